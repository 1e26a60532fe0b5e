package geo_test

import (
	"bytes"
	"encoding/hex"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/eslp/eslp/geo"
)

func TestHemispheres(t *testing.T) {
	for want, p := range map[string]geo.Point{
		"00400000400000": {Lat: 45, Lon: 90}, "00c00000400000": {Lat: -45, Lon: 90}, "00400000c00000": {Lat: 45, Lon: -90},
		"00c00000c00000": {Lat: -45, Lon: -90}, "007fffff800000": {Lat: 90, Lon: 180},
	} {
		if got := hex.EncodeToString(geo.Fix{Shape: geo.ShapePoint, Centre: p}.AppendGAD(nil)); got != want {
			t.Errorf("%v: %s, want %s", p, got, want)
		}
	}
}

func TestScales(t *testing.T) {
	for scale, want := range map[geo.Scale][2]float64{geo.ScaleHorizontal: {20, 57.3}, geo.ScaleAltitude: {127, 990.5}, geo.ScaleHighAccuracy: {255, 46.5}, geo.ScaleExtended: {254, 200}} {
		if got := scale.Metres(uint8(want[0])); math.Abs(got/want[1]-1) > 0.005 {
			t.Errorf("scale %d: code %g is %.1f m", scale, want[0], got)
		}
		for code := range uint8(127) {
			if metres := scale.Metres(code); scale.Code(metres) != code || scale.Code(metres+0.001) != code+1 {
				t.Errorf("scale %d: %g m has code %d, want %d", scale, metres, scale.Code(metres), code)
			}
		}
	}
}

func TestAreaDescriptionsNeverShrink(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		centre := points(89).Draw(t, "centre")
		if geo.PointFromHighAccuracy(centre.CodedHighAccuracy()).DistanceTo(centre) > 0.02 {
			t.Fatal("the high-accuracy code is off")
		}
		high := geo.Ellipse(centre, 20, 10, 179, 90)
		high.Altitude = geo.Altitude{Known: true, Metres: -42, Uncertainty: 7}
		for _, want := range append(shapes(centre), high, geo.Fix{Shape: geo.ShapePoint, Centre: centre, Altitude: geo.Altitude{Known: true, Metres: 8848}}) {
			got, err := geo.ParseGAD(want.AppendGAD(nil))
			if err != nil || got.Shape != want.Shape || got.Centre.DistanceTo(want.Centre) > 3 || got.Confidence != want.Confidence ||
				got.Radius90() < want.Radius90()-5 || got.Radius90() > 1.2*want.Radius90() || got.Altitude.Metres != want.Altitude.Metres || got.Altitude.Uncertainty < want.Altitude.Uncertainty {
				t.Fatalf("%v: %+v came back as %+v", err, want, got)
			}
		}
	})
}

func TestHighAccuracyEllipsoid(t *testing.T) {
	coded, _ := hex.DecodeString("c0" + "c0000000" + "40000000" + "3fff80" + "6432" + "1e44" + "645f")
	f, err := geo.ParseGAD(coded)
	if err != nil || f.Centre != (geo.Point{Lat: -45, Lon: 90}) || f.Altitude.Metres != -1 || f.Altitude.Confidence != 95 || math.Abs(f.SemiMajor-1.87) > 0.01 || f.Orientation != 30 {
		t.Errorf("%v: %+v", err, f)
	}
}

func TestVelocity(t *testing.T) {
	v := geo.Velocity{Known: true, Speed: 10, Bearing: 300, Uncertainty: 5, HasVertical: true, Vertical: -2.5, VerticalUncertainty: 2.5}
	coded := v.AppendGAD(nil)
	if got, err := geo.ParseVelocity(coded); err != nil || hex.EncodeToString(coded) != "332c0024091209" || got.Coded() != v.Coded() {
		t.Errorf("%v: %x, %+v", err, coded, got)
	}
}

func FuzzOctets(f *testing.F) {
	for _, shape := range shapes(geo.Point{Lat: 1, Lon: 1}) {
		f.Add(shape.AppendGAD(nil))
	}
	f.Add([]byte{0x10, 1, 0, 9, 3})
	f.Fuzz(func(t *testing.T, octets []byte) {
		if fix, err := geo.ParseGAD(octets); err == nil {
			if _, err := geo.ParseGAD(fix.AppendGAD(nil)); err != nil || !fix.Valid() || math.IsNaN(fix.Radius90()) {
				t.Errorf("%v: %+v", err, fix)
			}
		}
		if v, err := geo.ParseVelocity(octets); err == nil {
			if again, err := geo.ParseVelocity(v.AppendGAD(nil)); err != nil || !bytes.Equal(again.AppendGAD(nil)[1:4], v.AppendGAD(nil)[1:4]) {
				t.Errorf("%v: %+v came back as %+v", err, v, again)
			}
		}
	})
}
