package solve

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/sim"
)

// outcome gives the shares of epochs whose fix lay within a distance, and within
// its own uncertainty.
type outcome struct{ within, held, heldHeight float64 }

// overTheEarth solves, with solvedBy, epochs of at most eight GPS satellites that
// were measured under measuredBy in many places and then changed.
func overTheEarth(measuredBy, solvedBy *gnss.Navigation, metres float64, change func(*rand.Rand, *gnss.Epoch)) (o outcome) {
	const trials = 150
	random := rand.New(rand.NewPCG(1, 1))
	for i := range trials {
		site := gnss.NewSite(geo.Point{Lat: float64(i*37%121 - 60), Lon: float64(i*101%360 - 180)}, 30)
		epoch := sim.Measure(measuredBy, now+gnss.Time(i)*gnss.Second, site, gnss.Vector{})
		epoch.Measurements = slices.DeleteFunc(epoch.Measurements, func(m gnss.Measurement) bool { return m.Sat.System != gnss.GPS })
		first(min(8, len(epoch.Measurements)))(&epoch)
		change(random, &epoch)
		s, err := Solve(solvedBy, throughLPP(epoch), geo.Circle(site.Point.Toward(float64(i), 30000), 30000, 90))
		count := func(share *float64, met bool) {
			if met && err == nil {
				*share += 1.0 / trials
			}
		}
		off := s.Site.Point.DistanceTo(site.Point)
		count(&o.within, off <= metres)
		count(&o.held, off <= s.Radius90())
		count(&o.heldHeight, math.Abs(s.Site.Height-site.Height) <= s.Fix().Altitude.Uncertainty)
	}
	return o
}

func TestUncertaintyHoldsInTrouble(t *testing.T) {
	for name, c := range map[string]struct {
		change         func(*rand.Rand, *gnss.Epoch)
		metres, within float64
	}{
		"both signals of a satellite are faulty": {func(random *rand.Rand, e *gnss.Epoch) {
			e.Measurements[random.IntN(4)].Range += 3000
			for _, m := range e.Measurements[:4] {
				m.Band, m.Strength = gnss.L5, m.Strength-3
				e.Measurements = append(e.Measurements, m)
			}
		}, 30, 0.95},
		"two satellites of eight are faulty": {func(random *rand.Rand, e *gnss.Epoch) {
			e.Measurements[random.IntN(3)].Range += 3000
			e.Measurements[3+random.IntN(3)].Range -= 2000
		}, 30, 0.95},
		"no strengths": {func(random *rand.Rand, e *gnss.Epoch) {
			each(func(m *gnss.Measurement) { m.Range, m.Strength = m.Range+6*random.NormFloat64(), 0 })(e)
		}, 30, 0.95},
		"a time that is 200 ms out, and does not say so": {func(_ *rand.Rand, e *gnss.Epoch) { e.Time += gnss.Seconds(0.2) }, 30, 0.9},
	} {
		if o := overTheEarth(nav, nav, c.metres, c.change); o.within < c.within || o.held < 0.85 {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestHeightHoldsWithNoIonosphereModel(t *testing.T) {
	broadcast := sim.Broadcast(now)
	broadcast.Ionospheres[0].Klobuchar = gnss.Klobuchar{Alpha: [4]float64{25e-9}, Beta: [4]float64{2e5}} // a bright day
	bright := gnss.NewNavigation(broadcast)
	broadcast.Ionospheres = nil
	o := overTheEarth(bright, gnss.NewNavigation(broadcast), 30, func(*rand.Rand, *gnss.Epoch) {})
	if o.held < 0.85 || o.heldHeight < 0.85 {
		t.Errorf("%+v", o)
	}
}
