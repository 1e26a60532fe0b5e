package solve

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/sim"
)

// now is two seconds before a week's end.
const now = 2400*gnss.Week - 2*gnss.Second

var (
	nav    = gnss.NewNavigation(sim.Broadcast(now))
	caller = gnss.NewSite(geo.Point{Lat: 48, Lon: 11}, 520)
	near   = geo.Circle(caller.Point.Offset(21000, -21000), 30000, 90)
)

func throughLPP(epoch gnss.Epoch) gnss.Epoch { return measure.FromLPP(measure.ToLPP(epoch), now) }

func measured(change func(*gnss.Epoch)) gnss.Epoch {
	epoch := sim.Measure(nav, now, caller, gnss.Vector{})
	change(&epoch)
	return throughLPP(epoch)
}

func each(change func(m *gnss.Measurement)) func(*gnss.Epoch) {
	return func(e *gnss.Epoch) {
		for i := range e.Measurements {
			change(&e.Measurements[i])
		}
	}
}

func first(count int) func(*gnss.Epoch) {
	return func(e *gnss.Epoch) { e.Measurements = e.Measurements[:count] }
}

func TestTroublesAreOvercome(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*gnss.Epoch)
		near   geo.Fix
	}{
		"none":                 {func(*gnss.Epoch) {}, near},
		"70 km off":            {func(*gnss.Epoch) {}, geo.Circle(caller.Point.Offset(0, 70000), 1000, 90)},
		"no rough position":    {func(*gnss.Epoch) {}, geo.Fix{}},
		"wrong rough position": {func(*gnss.Epoch) {}, geo.Circle(geo.Point{Lat: 41, Lon: 2}, 1000, 90)},
		"time 40 ms out":       {func(e *gnss.Epoch) { e.Time += gnss.Seconds(0.04) }, near},
		"time 2 s out":         {func(e *gnss.Epoch) { e.Time += 2 * gnss.Second }, near},
		"time 20 s out":        {func(e *gnss.Epoch) { e.Time -= 20 * gnss.Second }, near},
		"stated coarse time":   {func(e *gnss.Epoch) { e.Time, e.TimeUncertainty = e.Time-3*gnss.Second, 4 }, near},
		"clock at the wrap":    {each(func(m *gnss.Measurement) { m.Range += 0.3 * gnss.Millisecond }), near},
		"mirrored code phase":  {each(func(m *gnss.Measurement) { m.Range, m.Rate = -m.Range, -m.Rate }), near},
		"system biases":        {each(func(m *gnss.Measurement) { m.Range += 700 * float64(m.Sat.System) }), near},
		"faulty satellites": {func(e *gnss.Epoch) {
			e.Measurements[0].Range += 120e3
			e.Measurements[9].Range -= 900
			e.Measurements[5].Rate += 300
		}, near},
		"reflections": {each(func(m *gnss.Measurement) {
			if m.Sat.Number%3 == 0 {
				m.Range, m.Strength = m.Range+20+2*float64(m.Sat.Number), m.Strength-15
			}
		}), near},
	} {
		s, err := Solve(nav, measured(c.change), c.near)
		if off := s.Site.Position.Plus(-1, caller.Position).Norm(); err != nil || off > 15 || s.Radius90() > 15 || !s.HasVelocity || s.Velocity.Norm() > 0.5 {
			t.Errorf("%s: %v; %.1f m off, radius %.1f m, velocity %.2f", name, err, off, s.Radius90(), s.Velocity)
		}
	}
}

func TestWeakEpochsAreHonest(t *testing.T) {
	cases := map[string]func(*gnss.Epoch){"three satellites": first(3), "four": first(4)}
	for i, name := range []string{"first", "second", "third", "fourth", "fifth"} {
		cases["the "+name+" of five is faulty"] = func(e *gnss.Epoch) { first(5)(e); e.Measurements[i].Range += 1500 }
	}
	for name, change := range cases {
		s, err := Solve(nav, measured(change), near)
		if off := s.Site.Point.DistanceTo(caller.Point); err == nil && off > 1.5*s.Radius90() || err != nil && !errors.Is(err, ErrInconsistent) {
			t.Errorf("%s: %v; %.0f m off, radius %.0f m", name, err, off, s.Radius90())
		}
	}
}

func TestNoPositionIsInvented(t *testing.T) {
	scramble := each(func(m *gnss.Measurement) { m.Range, m.HasRate = math.Sqrt(m.Range)*1e9, false })
	for _, c := range []struct {
		nav    *gnss.Navigation
		change func(*gnss.Epoch)
		near   geo.Fix
		want   error
	}{
		{nav, first(2), near, ErrFewSatellites},
		{gnss.NewNavigation(sim.Broadcast(now - gnss.Day)), first(9), near, ErrNoEphemeris},
		{nav, each(func(m *gnss.Measurement) { m.HasRate = false }), geo.Fix{}, ErrNoReference},
		{nav, scramble, near, ErrInconsistent},
		{nav, func(e *gnss.Epoch) { first(6)(e); scramble(e) }, near, ErrInconsistent},
	} {
		if s, err := Solve(c.nav, measured(c.change), c.near); !errors.Is(err, c.want) {
			t.Errorf("error %v and %+v, want %v", err, s.Site.Point, c.want)
		}
	}
}

func TestEverywhereOnEarth(t *testing.T) {
	const trials = 200
	held, heldHeight := 0, 0
	for i := range trials {
		site := gnss.NewSite(geo.Point{Lat: float64(i*37%179 - 89), Lon: float64(i*100%360 - 180)}, float64(i*i%4000-100))
		epoch := throughLPP(sim.Measure(nav, now+gnss.Time(i)*gnss.Second, site, gnss.Vector{}))
		s, err := Solve(nav, epoch, geo.Circle(site.Point.Toward(float64(i), 30000), 30000, 90))
		fix := s.Fix()
		if err != nil || fix.Centre.DistanceTo(site.Point) > 10 {
			t.Fatalf("%v: %v, %+v", site.Point, err, fix)
		}
		if fix.Contains(site.Point) {
			held++
		}
		if math.Abs(fix.Altitude.Metres-site.Height) <= fix.Altitude.Uncertainty {
			heldHeight++
		}
	}
	if min(held, heldHeight) < trials*85/100 {
		t.Errorf("of %d, the ellipse held %d and the height %d", trials, held, heldHeight)
	}
}

func TestWindowHelpsAtRestAndOnTheMove(t *testing.T) {
	for _, c := range []struct {
		velocity gnss.Vector
		doppler  bool
		gain     float64
	}{{gnss.Vector{}, false, 0.6}, {gnss.Vector{20, -15}, true, 0.5}, {gnss.Vector{20, -15}, false, 0.9}} {
		tracker := Tracker{Window: 10 * gnss.Second}
		var alone, joined float64
		for second := range 60 {
			site := caller.Moved(c.velocity.Scale(float64(second)))
			epoch := sim.Measure(nav, now+gnss.Time(second)*gnss.Second, site, c.velocity)
			epoch.Measurements = slices.DeleteFunc(epoch.Measurements, func(m gnss.Measurement) bool { return m.Sat.System != gnss.GPS })
			each(func(m *gnss.Measurement) { m.HasRate = c.doppler })(&epoch)
			single, _ := Solve(nav, throughLPP(epoch), near)
			tracked, _ := tracker.Add(nav, throughLPP(epoch), near)
			alone, joined = alone+single.Site.Point.DistanceTo(site.Point), joined+tracked.Site.Point.DistanceTo(site.Point)
		}
		if joined > c.gain*alone {
			t.Errorf("%+v: mean error %.1f m alone, %.1f m with a window", c, alone/60, joined/60)
		}
	}
}

func TestWindowBridgesAGapAndThenForgets(t *testing.T) {
	tracker := Tracker{Window: 10 * gnss.Second}
	fresh, _ := tracker.Add(nav, measured(func(*gnss.Epoch) {}), near)
	if bridged, err := tracker.Add(nav, gnss.Epoch{Time: now + 5*gnss.Second}, near); err != nil || bridged.Radius90() <= fresh.Radius90() {
		t.Errorf("%v; radius %.1f m after %.1f m", err, bridged.Radius90(), fresh.Radius90())
	}
	if _, err := tracker.Add(nav, gnss.Epoch{Time: now + 11*gnss.Second}, near); err == nil {
		t.Error("an epoch from before the window was used")
	}
}

func TestWindowOutvotesABlunder(t *testing.T) {
	const epochs = 6
	for _, wrong := range []int{0, 2, epochs - 1} {
		tracker := Tracker{Window: 10 * gnss.Second}
		var last Solution
		for second := range epochs {
			site := caller
			if second == wrong {
				site = caller.Moved(gnss.Vector{300, 200})
			}
			last, _ = tracker.Add(nav, throughLPP(sim.Measure(nav, now+gnss.Time(second)*gnss.Second, site, gnss.Vector{})), near)
		}
		if off := last.Site.Point.DistanceTo(caller.Point); off > min(last.Radius90(), 5) {
			t.Errorf("epoch %d wrong: %.1f m off, radius %.1f m", wrong, off, last.Radius90())
		}
	}
}
