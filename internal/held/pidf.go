package held

import (
	"crypto/rand"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

var (
	flat    = attr("srsName", "urn:ogc:def:crs:EPSG::4326")
	solid   = attr("srsName", "urn:ogc:def:crs:EPSG::4979")
	metres  = attr("uom", "urn:ogc:def:uom:EPSG::9001")
	degrees = attr("uom", "urn:ogc:def:uom:EPSG::9102")

	// methods holds the tokens that PIDF-LO has for our methods.
	methods = map[geo.Method]string{
		geo.MethodCell: "Cell", geo.MethodECID: "Cell", geo.MethodOTDOA: "Triangulation",
		geo.MethodWiFi: "802.11", geo.MethodWiFiRTT: "802.11",
		geo.MethodGNSS: "GPS", geo.MethodAssistedGNSS: "A-GPS",
	}
)

// The size of a 90% region, in standard deviations of a normal error. The
// confidence of a PIDF-LO is that of the whole shape, so an ellipsoid is larger
// than the ellipse and the height range that each have 90% alone.
const (
	sigmas1D = 1.64485
	sigmas2D = 2.14597
	sigmas3D = 2.50028
)

// writePresence appends a PIDF-LO. Its entity is a new pseudonym each time: a
// location URI does not reveal whose it is.
func writePresence(w *xmlio.Writer, fix geo.Fix) {
	w.Open("presence",
		attr("xmlns", "urn:ietf:params:xml:ns:pidf"),
		attr("xmlns:gp", "urn:ietf:params:xml:ns:pidf:geopriv10"),
		attr("xmlns:gml", "http://www.opengis.net/gml"),
		attr("xmlns:gs", "http://www.opengis.net/pidflo/1.0"),
		attr("xmlns:con", "urn:ietf:params:xml:ns:geopriv:conf"),
		attr("entity", "pres:"+rand.Text()+"@anonymous.invalid"))
	w.Open("tuple", attr("id", "location"))
	w.Open("status")
	w.Open("gp:geopriv")
	w.Open("gp:location-info")
	writeLocation(w, fix.AtConfidence(geo.DeliveryConfidence))
	w.Close("gp:location-info")
	w.Empty("gp:usage-rules")
	w.OptionalText("gp:method", methods[fix.Method])
	w.Close("gp:geopriv")
	w.Close("status")
	if !fix.Time.IsZero() {
		w.Text("timestamp", fix.Time.UTC().Format(time.RFC3339))
	}
	w.Close("tuple")
	w.Close("presence")
}

func writeLocation(w *xmlio.Writer, f geo.Fix) {
	distribution := "normal"
	if f.Shape == geo.ShapeArc || f.Shape == geo.ShapePolygon {
		distribution = "unknown"
	}
	switch {
	case f.Shape == geo.ShapePoint:
		writePoint(w, f)
		return // with no size there is no confidence
	case f.Altitude.Known && f.Altitude.Uncertainty > 0:
		writeEllipsoid(w, f.AsEllipse())
	case f.Shape == geo.ShapeCircle:
		w.Open("gs:Circle", flat)
		w.Text("gml:pos", coordinates(f.Centre))
		writeLength(w, "gs:radius", f.SemiMajor)
		w.Close("gs:Circle")
	case f.Shape == geo.ShapeEllipse:
		w.Open("gs:Ellipse", flat)
		w.Text("gml:pos", coordinates(f.Centre))
		writeLength(w, "gs:semiMajorAxis", f.SemiMajor)
		writeLength(w, "gs:semiMinorAxis", f.SemiMinor)
		w.Text("gs:orientation", tenths(f.Orientation), degrees)
		w.Close("gs:Ellipse")
	case f.Shape == geo.ShapeArc:
		writeArc(w, f.Centre, f.Arc)
	default:
		writePolygon(w, f)
	}
	w.Int("con:confidence", int64(f.Confidence), attr("pdf", distribution))
}

func writePoint(w *xmlio.Writer, f geo.Fix) {
	system, pos := flat, coordinates(f.Centre)
	if f.Altitude.Known {
		system, pos = solid, pos+" "+tenths(f.Altitude.Metres)
	}
	w.Open("gml:Point", system)
	w.Text("gml:pos", pos)
	w.Close("gml:Point")
}

func writeEllipsoid(w *xmlio.Writer, f geo.Fix) {
	w.Open("gs:Ellipsoid", solid)
	w.Text("gml:pos", coordinates(f.Centre)+" "+tenths(f.Altitude.Metres))
	writeLength(w, "gs:semiMajorAxis", f.SemiMajor*sigmas3D/sigmas2D)
	writeLength(w, "gs:semiMinorAxis", f.SemiMinor*sigmas3D/sigmas2D)
	writeLength(w, "gs:verticalAxis", f.Altitude.Uncertainty*sigmas3D/sigmas1D)
	w.Text("gs:orientation", tenths(f.Orientation), degrees)
	w.Close("gs:Ellipsoid")
}

func writeArc(w *xmlio.Writer, origin geo.Point, a geo.Arc) {
	w.Open("gs:ArcBand", flat)
	w.Text("gml:pos", coordinates(origin))
	w.Text("gs:innerRadius", tenths(a.InnerRadius), metres)
	writeLength(w, "gs:outerRadius", a.OuterRadius)
	w.Text("gs:startAngle", tenths(a.Start), degrees)
	w.Text("gs:openingAngle", tenths(a.Sweep), degrees)
	w.Close("gs:ArcBand")
}

// writePolygon closes the ring and runs it anticlockwise, as GML requires.
func writePolygon(w *xmlio.Writer, f geo.Fix) {
	ring := slices.Concat(f.Polygon, f.Polygon[:1])
	var area float64
	for i := range f.Polygon {
		e1, n1 := f.Centre.OffsetTo(ring[i])
		e2, n2 := f.Centre.OffsetTo(ring[i+1])
		area += e1*n2 - e2*n1
	}
	if area < 0 {
		slices.Reverse(ring)
	}
	w.Open("gml:Polygon", flat)
	w.Open("gml:exterior")
	w.Open("gml:LinearRing")
	for _, corner := range ring {
		w.Text("gml:pos", coordinates(corner))
	}
	w.Close("gml:LinearRing")
	w.Close("gml:exterior")
	w.Close("gml:Polygon")
}

// writeLength rounds up, so that an area never looks smaller than it is.
func writeLength(w *xmlio.Writer, name string, length float64) {
	w.Text(name, tenths(max(1, math.Ceil(length*10-1e-6))/10), metres)
}

func coordinates(p geo.Point) string {
	return strconv.FormatFloat(p.Lat, 'f', 7, 64) + " " + strconv.FormatFloat(p.Lon, 'f', 7, 64)
}

func tenths(n float64) string { return strconv.FormatFloat(n, 'f', 1, 64) }
