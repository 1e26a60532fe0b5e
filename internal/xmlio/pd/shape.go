package pd

import (
	"math"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

const (
	// MaxCorners is the most that MLP allows a polygon.
	MaxCorners = 15
	// widest is the largest length that is read: half-way round the Earth.
	widest = 20e6
)

var wgs84 = xmlio.Attr{Name: "srsName", Value: "www.epsg.org#4326"}

// WriteShape appends a shape element: that of f, or the box that encloses it.
func WriteShape(w *xmlio.Writer, f geo.Fix, box bool) {
	if len(f.Polygon) > MaxCorners {
		f = f.AsCircle()
	}
	w.Open("shape")
	switch {
	case box:
		writeBox(w, f.AsCircle())
	case f.Shape == geo.ShapeCircle:
		w.Open("CircularArea", wgs84)
		writeCoord(w, f.Centre)
		w.Int("radius", atLeast(f.SemiMajor))
		w.Close("CircularArea")
	case f.Shape == geo.ShapeEllipse:
		w.Open("EllipticalArea", wgs84)
		writeCoord(w, f.Centre)
		w.Int("angle", nearest(f.Orientation)%180)
		w.Int("semiMajor", atLeast(f.SemiMajor))
		w.Int("semiMinor", atLeast(f.SemiMinor))
		w.Close("EllipticalArea")
	case f.Shape == geo.ShapeArc:
		writeArc(w, f.Centre, f.Arc)
	case f.Shape == geo.ShapePolygon:
		writePolygon(w, f.Polygon)
	default:
		w.Open("Point", wgs84)
		writeCoord(w, f.Centre)
		w.Close("Point")
	}
	w.Close("shape")
}

func writeArc(w *xmlio.Writer, origin geo.Point, a geo.Arc) {
	start := math.Floor(a.Start)
	w.Open("CircularArcArea", wgs84)
	writeCoord(w, origin)
	w.Int("inRadius", int64(a.InnerRadius))
	w.Int("outRadius", atLeast(a.OuterRadius))
	w.Int("startAngle", int64(start)%360)
	// Despite its name, stopAngle is the angle between the two radii.
	w.Int("stopAngle", min(360, atLeast(a.Start+a.Sweep-start)))
	w.Close("CircularArcArea")
}

func writePolygon(w *xmlio.Writer, corners []geo.Point) {
	w.Open("Polygon", wgs84)
	w.Open("outerBoundaryIs")
	w.Open("LinearRing")
	for _, c := range corners {
		writeCoord(w, c)
	}
	// Closing the ring is optional in MLP, but readers made for GML need it.
	if n := len(corners); n > 0 && n < MaxCorners {
		writeCoord(w, corners[0])
	}
	w.Close("LinearRing")
	w.Close("outerBoundaryIs")
	w.Close("Polygon")
}

func writeBox(w *xmlio.Writer, circle geo.Fix) {
	c, r := circle.Centre, circle.SemiMajor
	w.Open("Box", wgs84)
	writeCoord(w, geo.Point{Lat: c.Offset(0, -r).Lat, Lon: c.Offset(-r, 0).Lon})
	writeCoord(w, geo.Point{Lat: c.Offset(0, r).Lat, Lon: c.Offset(r, 0).Lon})
	w.Close("Box")
}

// ReadShape returns the fix in a shape element, with no confidence.
func ReadShape(v *xmlio.Values, shape *xmlio.Element) geo.Fix {
	const want = "a Point, CircularArea, EllipticalArea, CircularArcArea, Polygon or Box"
	e := shape.First()
	if e == nil {
		v.Fail("shape", "", want)
		return geo.Fix{}
	}
	if srs := e.Attr("srsName"); srs != "" && !strings.HasSuffix(srs, "4326") {
		v.Fail("srsName", srs, "WGS 84 ("+wgs84.Value+")")
	}
	r := shapeReader{v, e}
	switch e.Name {
	case "Point":
		return geo.Fix{Shape: geo.ShapePoint, Centre: r.centre()}
	case "CircularArea":
		return geo.Circle(r.centre(), r.length("radius"), 0)
	case "EllipticalArea":
		return geo.Ellipse(r.centre(), r.length("semiMajor"), r.length("semiMinor"), r.angle("angle"), 0)
	case "CircularArcArea":
		return r.arc()
	case "Polygon":
		return r.polygon()
	case "Box":
		return r.box()
	}
	v.Fail("shape", e.Name, want)
	return geo.Fix{}
}

type shapeReader struct {
	*xmlio.Values
	shape *xmlio.Element
}

func (r shapeReader) centre() geo.Point { return readCoord(r.Values, r.shape.Child("coord")) }

func (r shapeReader) length(name string) float64 {
	switch unit := r.shape.Child("distanceUnit").Text(); strings.ToLower(unit) {
	case "", "m", "meter", "meters", "metre", "metres":
	default:
		r.Fail("distanceUnit", unit, "meter")
	}
	return r.Number(r.shape, name, 0, widest)
}

func (r shapeReader) angle(name string) float64 {
	switch unit := r.shape.Child("angularUnit").Text(); strings.ToLower(unit) {
	case "", "degree", "degrees":
	case "radian", "radians":
		return min(360, r.Number(r.shape, name, 0, 7)*180/math.Pi)
	default:
		r.Fail("angularUnit", unit, "Degrees or Radians")
	}
	return r.Number(r.shape, name, 0, 360)
}

func (r shapeReader) arc() geo.Fix {
	a := geo.Arc{
		InnerRadius: r.length("inRadius"), OuterRadius: r.length("outRadius"),
		Start: math.Mod(r.angle("startAngle"), 360), Sweep: r.angle("stopAngle"),
	}
	if a.OuterRadius < a.InnerRadius {
		r.Fail("outRadius", r.shape.Child("outRadius").Text(), "at least inRadius")
	}
	if a.Sweep == 0 {
		r.Fail("stopAngle", r.shape.Child("stopAngle").Text(), "an angle above 0")
	}
	return geo.Fix{Shape: geo.ShapeArc, Centre: r.centre(), Arc: a}
}

func (r shapeReader) coords(parent *xmlio.Element) (points []geo.Point) {
	for coord := range parent.Children() {
		points = append(points, readCoord(r.Values, coord))
	}
	return points
}

func (r shapeReader) polygon() geo.Fix {
	corners := r.coords(r.shape.Child("outerBoundaryIs").Child("LinearRing"))
	if last := len(corners) - 1; last >= 3 && corners[last] == corners[0] {
		corners = corners[:last]
	}
	if len(corners) < 3 || len(corners) > MaxCorners {
		r.Fail("LinearRing", "its list of coord", "3 to 15 corners")
		return geo.Fix{}
	}
	return geo.Polygon(corners, 0)
}

func (r shapeReader) box() geo.Fix {
	ends := r.coords(r.shape)
	if len(ends) != 2 {
		r.Fail("Box", "its list of coord", "two corners")
		return geo.Fix{}
	}
	a, b := ends[0], ends[1]
	return geo.Polygon([]geo.Point{a, {Lat: b.Lat, Lon: a.Lon}, b, {Lat: a.Lat, Lon: b.Lon}}, 0)
}
