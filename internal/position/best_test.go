package position

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/slp"
)

func TestNothingIsInvented(t *testing.T) {
	d := must(New(Config{}))(t).Begin()
	d.Observe(noon, geo.Observations{Cells: []geo.CellMeasurement{serving}})
	if fix, ok := d.Best(); ok {
		t.Errorf("an unlisted cell gave %+v", fix)
	}
	d.Offer(noon, geo.Circle(mast, 900, 90), slp.FromVisited)
	if fix, _ := d.Best(); fix.Method != geo.MethodCell || fix.Centre != mast {
		t.Errorf("the visited network's answer became %+v", fix)
	}
}

func TestFixThatContradictsItsCell(t *testing.T) {
	far := mast.Offset(80000, 0)
	s := newSession(t, newPositioner(t, nil))
	s.Offer(noon, geo.Circle(far, 10, 68), slp.FromHandset)
	if fix, _ := s.Best(); !fix.Contradicted || fix.Centre != far || !fix.Contains(mast) || fix.Meets(geo.QoP{}, noon) {
		t.Errorf("got %+v, want it flagged and wide enough for the cell", fix)
	}

	s = newSession(t, newPositioner(t, nil))
	old := geo.Circle(far, 10, 68)
	old.Time = noon.Add(-time.Hour)
	s.Offer(noon, old, slp.FromHandset)
	if fix, _ := s.Best(); fix.Contradicted || fix.Method != geo.MethodCell {
		t.Errorf("an hour-old fix elsewhere gave %+v, want the cell", fix)
	}
}

func TestSatellitesAndWiFiAreFused(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.Observe(noon, geo.Observations{AccessPoints: []geo.AccessPointMeasurement{{MAC: geo.MAC{2, 0, 0, 0, 0, 1}, Strength: -60}}})
	wifi, _ := s.Best()
	own := geo.Circle(wifi.Centre.Offset(20, 0), wifi.Radius90(), 90)
	own.Method = geo.MethodGNSS
	s.Offer(noon, own, slp.FromHandset)
	fix, _ := s.Best()
	if east, _ := wifi.Centre.OffsetTo(fix.Centre); fix.Method != geo.MethodHybrid || math.Abs(east-10) > 0.1 || math.Abs(fix.Radius90()*math.Sqrt2-wifi.Radius90()) > 0.1 {
		t.Errorf("two equal fixes 20 m apart gave %+v", fix)
	}
}

func TestHeightsThatDisagreeWiden(t *testing.T) {
	height := func(metres, uncertainty float64) geo.Altitude {
		return geo.Altitude{Known: true, Metres: metres, Uncertainty: uncertainty}
	}
	if got := fuseAltitudes(height(10, 4), height(14, 4)); got.Metres != 12 || got.Uncertainty > 3 {
		t.Errorf("agreeing: %+v", got)
	}
	if got := fuseAltitudes(height(10, 4), height(110, 4)); got.Uncertainty < 50 {
		t.Errorf("disagreeing: %+v", got)
	}
}

func TestAmbiguousAltitudeNeedsAnotherHeight(t *testing.T) {
	precise := func(metres float64) geo.Altitude {
		return geo.Altitude{Known: true, Metres: metres, Uncertainty: 2, Confidence: 90}
	}
	rough := func(metres float64) geo.Altitude {
		return geo.Altitude{Known: true, Metres: metres, Uncertainty: 30, Confidence: 90}
	}
	ambiguous := precise(1250)
	ambiguous.Ambiguity = -1000
	for name, c := range map[string]struct {
		earlier, later, want geo.Altitude
		pressure             float64
	}{
		"as written":            {rough(1270), ambiguous, precise(1250), 0},
		"the other reading":     {rough(230), ambiguous, precise(250), 0},
		"neither":               {rough(700), ambiguous, rough(700), 0},
		"by pressure":           {geo.Altitude{}, ambiguous, precise(250), 100500},
		"nothing to judge by":   {geo.Altitude{}, ambiguous, geo.Altitude{}, 0},
		"a better fix has none": {rough(700), geo.Altitude{}, rough(700), 0},
	} {
		d := must(New(Config{}))(t).Begin()
		d.Observe(noon, geo.Observations{Pressure: c.pressure})
		earlier, later := geo.Circle(caller, 20, 90), geo.Circle(caller, 2, 90)
		earlier.Altitude, later.Altitude = c.earlier, c.later
		d.Offer(noon, earlier, slp.FromHandset)
		d.Offer(noon, later, slp.FromHandset)
		if fix, _ := d.Best(); fix.Altitude != c.want || fix.SemiMajor != 2 {
			t.Errorf("%s: got %+v, want %+v", name, fix.Altitude, c.want)
		}
	}
}

func TestBarometerSettings(t *testing.T) {
	for key, b := range map[string]Barometer{
		"reference_pressure": {ReferencePressure: 29.92}, "reference_height": {ReferenceHeight: 1e5},
		"temperature": {Temperature: new(288.0)}, "uncertainty": {Uncertainty: -1},
	} {
		if _, err := New(Config{Barometer: b}); err == nil || !strings.Contains(err.Error(), "barometer."+key) {
			t.Errorf("%s: error %v", key, err)
		}
	}
	d := must(New(Config{}))(t).Begin()
	d.Offer(noon, geo.Circle(caller, 10, 68), slp.FromHandset)
	d.Observe(noon, geo.Observations{Pressure: 99000})
	if fix, _ := d.Best(); fix.Pressure != 99000 || fix.Altitude.Known {
		t.Errorf("with no reference: pressure %g, altitude %+v", fix.Pressure, fix.Altitude)
	}
}

func TestReplay(t *testing.T) {
	nav, _ := sky.At(noon)
	replay := NewReplay(nav, caller.Offset(21000, -21000), 0)
	if solution := must(replay.Solve(sky.Receiver(caller, 40)(noon)))(t); solution.Site.Point.DistanceTo(caller) > 10 {
		t.Errorf("got %+v", solution.Site.Point)
	}
	if _, err := replay.Solve(gnss.Epoch{Time: gnss.FromUTC(noon)}); err == nil {
		t.Error("an empty epoch gave a position")
	}
}
