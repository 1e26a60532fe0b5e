package solve

import (
	"math"
	"math/bits"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// sky is an epoch with its satellites' states.
type sky struct {
	time            gnss.Time
	timeUncertainty float64
	ionosphere      gnss.Klobuchar
	hasIonosphere   bool
	signals         []signal
}

// signal is a measurement with what is known of its satellite.
type signal struct {
	gnss.Measurement
	ephemeris *gnss.Ephemeris
	state     gnss.State
	// sight is from the latest trial position.
	sight gnss.Sight
	// reflected is the chance that it came only by way of a wall.
	reflected float64
	// left marks one that is faulty or too low.
	left bool
}

func newSky(nav *gnss.Navigation, epoch gnss.Epoch) (*sky, error) {
	s := &sky{time: epoch.Time, timeUncertainty: epoch.TimeUncertainty, signals: make([]signal, 0, len(epoch.Measurements))}
	model, ok := nav.Ionosphere(gnss.GPS, epoch.Time)
	if !ok { // BeiDou's terms describe the same shape closely enough
		model, ok = nav.Ionosphere(gnss.BeiDou, epoch.Time)
	}
	s.ionosphere, s.hasIonosphere = model.Klobuchar, ok
	for _, m := range epoch.Measurements {
		if e := nav.Find(m.Sat, epoch.Time); e != nil && e.Healthy() {
			s.signals = append(s.signals, signal{Measurement: m, ephemeris: e, state: e.State(epoch.Time)})
		}
	}
	switch {
	case countSatellites(s.signals) >= fewestSatellites:
		return s, nil
	case len(s.signals) < len(epoch.Measurements):
		return nil, ErrNoEphemeris
	}
	return nil, ErrFewSatellites
}

type satelliteSet [gnss.Systems]uint64

func (s *satelliteSet) add(sat gnss.Sat) { s[sat.System] |= 1 << (sat.Number - 1) }

func (s *satelliteSet) count() (count int) {
	for _, members := range s {
		count += bits.OnesCount64(members)
	}
	return count
}

func countSatellites(signals []signal) int {
	var set satelliteSet
	for i := range signals {
		if !signals[i].left {
			set.add(signals[i].Sat)
		}
	}
	return set.count()
}

// dopplerPosition finds where a receiver at rest would see the measured rates.
// That is good to some kilometres, and to some tens for one that moves slowly.
func (s *sky) dopplerPosition() (geo.Fix, bool) {
	const fewest, iterations, radius, rateSigma, longestStep = 5, 12, 100e3, 1, 2e6
	var measured []*signal
	var centre gnss.Vector
	for i := range s.signals {
		if signal := &s.signals[i]; signal.HasRate {
			measured, centre = append(measured, signal), centre.Plus(1, signal.state.Position)
		}
	}
	if len(measured) < fewest {
		return geo.Fix{}, false
	}
	site := gnss.SiteAt(centre)
	for range iterations {
		const shift = 1000 // the unknowns are in this unit, and then the clock's drift
		site = gnss.NewSite(site.Point, 0)
		east, north := site.Moved(gnss.Vector{shift}), site.Moved(gnss.Vector{1: shift})
		fit := estimator{size: 3}
		for _, m := range measured {
			rate := site.Sight(m.state).Rate
			fit.equations = append(fit.equations, equation{
				slope: unknowns{east.Sight(m.state).Rate - rate, north.Sight(m.state).Rate - rate, 1},
				value: m.Rate - rate, errors: normal(rateSigma),
			})
		}
		fit.start(0)
		step := gnss.Vector{fit.mean[0], fit.mean[1]}.Scale(shift)
		if step.Norm() < shift {
			return geo.Circle(site.Point, radius, geo.DeliveryConfidence), true
		}
		site = site.Moved(step.Scale(math.Min(1, longestStep/step.Norm())))
	}
	return geo.Fix{}, false
}
