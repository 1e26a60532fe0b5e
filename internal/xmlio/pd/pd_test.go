package pd

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
)

func write(f geo.Fix, style Style) string {
	var w xmlio.Writer
	Write(&w, f, style)
	return string(w.Buf)
}

func read(doc string) (geo.Fix, error) {
	root, err := xmlio.Parse([]byte(doc), "")
	v := xmlio.Values{Err: err}
	return Read(&v, root), v.Err
}

func shaped(shape string) string {
	return `<pd><time utc_off="+0130">20300102030405</time><shape>` + shape + `</shape></pd>`
}

func TestCoordinatesInEveryHemisphere(t *testing.T) {
	for p, want := range map[geo.Point][2]string{
		{Lat: 37.5, Lon: 2.25}:            {"37 30 00.000N", "2 15 00.000E"},
		{Lat: -33.8568, Lon: 151.2153}:    {"33 51 24.480S", "151 12 55.080E"},
		{Lat: 0.001, Lon: -0.5}:           {"0 00 03.600N", "0 30 00.000W"},
		{Lat: -0.25, Lon: -179.999999999}: {"0 15 00.000S", "180 00 00.000W"},
		{Lat: 9.99999999, Lon: -1e-9}:     {"10 00 00.000N", "0 00 00.000E"},
	} {
		xmltest.Contains(t, write(geo.Circle(p, 5, 90), Style{}), "<X>"+want[0]+"</X>", "<Y>"+want[1]+"</Y>")
	}
}

func TestCoordinatesAreReadInEachNotation(t *testing.T) {
	for _, x := range []string{"12 30 36.000S", "12 30.6S", "12.51s", "-12.51", " 12  30 36 S "} {
		f, err := read(shaped("<Point><coord><X>" + x + "</X><Y>1 00 00E</Y></coord></Point>"))
		if err != nil || math.Abs(f.Centre.Lat+12.51) > 1e-9 || !f.Time.Equal(time.Date(2030, 1, 2, 1, 34, 5, 0, time.UTC)) {
			t.Errorf("%q: %+v, %v", x, f, err)
		}
	}
}

func TestBadShapesNameTheElement(t *testing.T) {
	const coord = "<coord><X>1</X><Y>2</Y></coord>"
	for shape, element := range map[string]string{
		"": "shape",
		"<LineString>" + coord + coord + "</LineString>":                                               "shape",
		"<Point><coord><X>91</X><Y>2</Y></coord></Point>":                                              "X",
		"<Point><coord><X>1 00 00E</X><Y>2</Y></coord></Point>":                                        "X",
		"<Point><coord><X>1 75 00N</X><Y>2</Y></coord></Point>":                                        "X",
		"<Point><coord><X>1</X><Y>2,5</Y></coord></Point>":                                             "Y",
		`<Point srsName="www.epsg.org#27700">` + coord + "</Point>":                                    "srsName",
		"<CircularArea>" + coord + "<radius>-1</radius></CircularArea>":                                "radius",
		"<CircularArea>" + coord + "<radius>NaN</radius></CircularArea>":                               "radius",
		"<CircularArea>" + coord + "<distanceUnit>mile</distanceUnit></CircularArea>":                  "distanceUnit",
		"<EllipticalArea>" + coord + "<semiMajor>2</semiMajor></EllipticalArea>":                       "semiMinor",
		"<Polygon><outerBoundaryIs><LinearRing>" + coord + "</LinearRing></outerBoundaryIs></Polygon>": "LinearRing",
		"<Box>" + coord + "</Box>":                                                                     "Box",
	} {
		if _, err := read(shaped(shape)); err == nil || !strings.HasPrefix(err.Error(), element) {
			t.Errorf("%s: got %v, want an error about %s", shape, err, element)
		}
	}
}

func TestAFixSurvivesAndNeverShrinks(t *testing.T) {
	for _, f := range xmltest.Fixes(300) {
		got, err := read(write(f, Style{Pressure: true}))
		growth := got.AsCircle().SemiMajor - f.AsCircle().SemiMajor
		switch {
		case err != nil || got.Shape != f.Shape || got.Confidence != f.Confidence || !got.Time.Equal(f.Time):
		case got.Centre.DistanceTo(f.Centre) > 0.05 || growth < -0.05 || growth > 2+f.Arc.OuterRadius/50:
		case got.SemiMinor < f.SemiMinor || got.Altitude.Uncertainty < f.Altitude.Uncertainty:
		case got.Altitude.Known != f.Altitude.Known || math.Abs(got.Altitude.Metres-f.Altitude.Metres) > 0.5:
		case math.Abs(got.Pressure-f.Pressure) > 0.5 || math.Abs(got.Velocity.Speed-f.Velocity.Speed) > 0.5:
		default:
			continue
		}
		t.Fatalf("wrote %+v\nread %+v, %v", f, got, err)
	}
}

func TestABoxEnclosesItsCircle(t *testing.T) {
	circle := geo.Circle(geo.Point{Lat: -45, Lon: 170}, 200, 90)
	box, err := read(write(circle, Style{Box: true}))
	for bearing := 0.0; bearing < 360; bearing += 15 {
		if err != nil || !box.Contains(circle.Centre.Toward(bearing, 199)) || box.Contains(circle.Centre.Toward(bearing, 290)) {
			t.Fatalf("at %v°: %+v, %v", bearing, box, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, fix := range xmltest.Fixes(12) {
		f.Add(write(fix, Style{Pressure: true}))
	}
	f.Fuzz(func(t *testing.T, doc string) {
		if fix, err := read(doc); err == nil && !fix.Valid() {
			t.Errorf("no error, yet %+v", fix)
		}
	})
}
