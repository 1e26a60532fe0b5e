package geo_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/eslp/eslp/geo"
)

func points(mostLat float64) *rapid.Generator[geo.Point] {
	return rapid.Custom(func(t *rapid.T) geo.Point {
		return geo.Point{Lat: rapid.Float64Range(-mostLat, mostLat).Draw(t, "lat"), Lon: rapid.Float64Range(-180, 180).Draw(t, "lon")}
	})
}

func ExampleFix_AtConfidence() {
	reported := geo.Circle(geo.Point{Lat: 37.42, Lon: -122.08}, 10, 39)
	fmt.Printf("%.1f m\n", reported.AtConfidence(geo.DeliveryConfidence).SemiMajor)
	// Output: 21.6 m
}

func TestKnownDistances(t *testing.T) {
	// A degree of the equator, and of the meridian at 45°, on WGS 84.
	for want, pair := range map[float64][2]geo.Point{111319.5: {{Lon: 179.5}, {Lon: -179.5}}, 111131.8: {{Lat: 44.5}, {Lat: 45.5}}} {
		if got := pair[0].DistanceTo(pair[1]); math.Abs(got-want) > 0.1 {
			t.Errorf("%v: %.1f m, want %.1f m", pair, got, want)
		}
	}
	if _, _, z := (geo.Point{Lat: -90}).ECEF(0); math.Abs(z+6356752.314) > 0.001 {
		t.Errorf("the south pole is at %.3f", z)
	}
}

func TestGeodesyInverts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, height := points(90).Draw(t, "p"), rapid.Float64Range(-1000, 1e5).Draw(t, "height")
		if q, h := geo.FromECEF(p.ECEF(height)); p.DistanceTo(q) > 1e-3 || math.Abs(h-height) > 1e-3 {
			t.Fatalf("came back as %v, %g", q, h)
		}
		bearing, distance := rapid.Float64Range(1, 359).Draw(t, "bearing"), rapid.Float64Range(1, 20000).Draw(t, "distance")
		if q := p.Toward(bearing, distance); !q.Valid() || math.Abs(p.DistanceTo(q)-distance) > 0.1 || math.Abs(p.BearingTo(q)-bearing) > 1e-3 {
			t.Fatalf("%v is %g m away at %g°", q, p.DistanceTo(q), p.BearingTo(q))
		}
	})
}

func TestNinetyPercentHoldsNinetyPercent(t *testing.T) {
	const trials = 5000
	centre, random := geo.Point{Lat: -30, Lon: -60}, rand.New(rand.NewPCG(1, 2))
	// One standard deviation is 39% in two dimensions, and 68% in one.
	fix := geo.Ellipse(centre, 10, 30, 135, 39)
	fix.Altitude = geo.Altitude{Known: true, Uncertainty: 5, Confidence: 68}
	fix = fix.AtConfidence(90)
	var inside, between float64
	for range trials {
		if fix.Contains(centre.Toward(45, 30*random.NormFloat64()).Toward(135, 10*random.NormFloat64())) {
			inside++
		}
		if math.Abs(5*random.NormFloat64()) < fix.Altitude.Uncertainty {
			between++
		}
	}
	if math.Abs(inside/trials-0.9) > 0.015 || math.Abs(between/trials-0.9) > 0.015 {
		t.Errorf("the ellipse held %.3f, the altitude %.3f", inside/trials, between/trials)
	}
	if again := fix.Covariance().Fix(centre); math.Abs(again.SemiMajor-fix.SemiMajor)+math.Abs(again.SemiMinor-fix.SemiMinor)+math.Abs(again.Orientation-45) > 1e-6 {
		t.Errorf("through its covariance %+v became %+v", fix, again)
	}
	if unknown, assumed := geo.Circle(centre, 10, 0), geo.Circle(centre, 10, 68); unknown.Radius90() != assumed.Radius90() {
		t.Error("confidence 0 is not taken as 68%")
	}
}

func shapes(centre geo.Point) []geo.Fix {
	return []geo.Fix{
		geo.Circle(centre, 200, 0), geo.Ellipse(centre, 400, 100, 30, 68),
		{Shape: geo.ShapeArc, Centre: centre, Confidence: 68, Arc: geo.Arc{InnerRadius: 200, OuterRadius: 400, Start: 330, Sweep: 80}},
		geo.Polygon([]geo.Point{centre.Offset(0, 300), centre.Offset(300, -100), centre.Offset(-200, -100)}, 0),
	}
}

func TestConversionsEnclose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		centre := points(89).Draw(t, "centre")
		for _, f := range shapes(centre) {
			for i := range 40 {
				p := centre.Toward(float64(i*47)+0.5, float64(i*10)+1)
				for _, g := range []geo.Fix{f.AsCircle(), f.AsEllipse(), f.AsArc(), f.AsPolygon(), f.AtConfidence(90)} {
					if f.Contains(p) && !g.Contains(p) {
						t.Fatalf("%v is in the %s but not in %+v", p, f.Shape, g)
					}
				}
			}
		}
	})
}

func TestMeets(t *testing.T) {
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	fix := geo.Circle(geo.Point{}, 30, 68)
	fix.Time, fix.Altitude = now.Add(-time.Minute), geo.Altitude{Known: true, Uncertainty: 2}
	for qop, want := range map[geo.QoP]bool{
		{}: true, {Horizontal: 43}: true, {Horizontal: 42}: false, {Vertical: 3.4}: true, {Vertical: 3}: false, {MaxAge: time.Minute}: true, {MaxAge: time.Second}: false,
	} {
		if fix.Meets(qop, now) != want {
			t.Errorf("%+v: want %t", qop, want)
		}
	}
	if (geo.Fix{}).Meets(geo.QoP{}, now) || (geo.Fix{Shape: geo.ShapePoint}).Meets(geo.QoP{Horizontal: 1e9}, now) {
		t.Error("no position, or no uncertainty, met the QoP")
	}
}

func TestJSONKeepsEverything(t *testing.T) {
	type stored struct {
		Fixes []geo.Fix
		Heard geo.Observations
	}
	want := stored{shapes(geo.Point{Lat: 1, Lon: 2}), geo.Observations{AccessPoints: []geo.AccessPointMeasurement{{MAC: geo.MACFromUint64(0x02_1a2b3c4d5e)}}}}
	var got stored
	text, _ := json.Marshal(want)
	if err := json.Unmarshal(text, &got); err != nil || !cmp.Equal(want, got) {
		t.Errorf("%v\n%s", err, cmp.Diff(want, got))
	}
}

func TestIdentities(t *testing.T) {
	short, _ := geo.ParseNetwork("001-01")
	long, _ := geo.ParseNetwork("001001")
	if number := (geo.Network{MCC: 1, MNC: 1}); short.Matches(long) || !short.Matches(number) || !long.Matches(number) || long != geo.NetworkFromDigits([]uint8{0, 0, 1}, []uint8{0, 0, 1}) {
		t.Error("MNC 01 and 001 must differ, and both match 1")
	}
	cell := geo.CellMeasurement{Serving: true, Cell: geo.Cell{Radio: geo.RadioLTE, Network: long, Area: 2, ID: 3}}
	if got, _ := (geo.Observations{Cells: []geo.CellMeasurement{{Serving: true}, cell}}).Serving(); got.Cell.String() != "LTE 001-001 2 3" {
		t.Errorf("serving cell %v", got.Cell)
	}
	for _, bad := range []string{"", "1-1", "001-0001", "abc-de"} {
		if _, err := geo.ParseNetwork(bad); err == nil {
			t.Errorf("%q is a network", bad)
		}
	}
	if mac, err := geo.ParseMAC("FFFF.FFFF.FFFF"); err != nil || mac.Valid() {
		t.Errorf("the broadcast address: %v, valid %t", err, mac.Valid())
	}
}

func TestRanges(t *testing.T) {
	for want, got := range map[float64]geo.Range{
		553.5: geo.TimingAdvance(geo.RadioGSM, 1), 390.4: geo.TimingAdvance(geo.RadioWCDMA, 10), 780.7: geo.TimingAdvance(geo.RadioLTE, 10), 15: geo.RoundTrip(100, 0, 3),
	} {
		if !got.Known || math.Abs(got.Metres-want) > 0.1 {
			t.Errorf("got %+v, want %g m", got, want)
		}
	}
}

func FuzzIdentities(f *testing.F) {
	f.Add("001-01")
	f.Add("02:00:00:00:00:01")
	f.Fuzz(func(t *testing.T, text string) {
		if network, err := geo.ParseNetwork(text); err == nil {
			if again, _ := geo.ParseNetwork(network.String()); again != network {
				t.Errorf("%v came back as %v", network, again)
			}
		}
		if mac, err := geo.ParseMAC(text); err == nil {
			if again, _ := geo.ParseMAC(mac.String()); again != mac {
				t.Errorf("%v came back as %v", mac, again)
			}
		}
	})
}
