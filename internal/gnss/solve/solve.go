// Package solve computes positions from a handset's satellite measurements.
//
// The whole milliseconds of each pseudorange are restored from a rough position.
// Faulty signals are then screened out by least squares, and the rest weighed by
// a model of noise and reflections. A [Tracker] joins several epochs.
package solve

import (
	"errors"
	"math"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// Why an epoch gives no position.
var (
	ErrNoEphemeris   = errors.New("too few of the satellites have a fresh and healthy ephemeris")
	ErrFewSatellites = errors.New("too few satellites")
	ErrNoReference   = errors.New("no rough position to resolve the code phases from")
	ErrInconsistent  = errors.New("the measurements fit no position")
)

const (
	// fewestSatellites give a position with the help of a guess at the height.
	fewestSatellites = 3
	// uselessSigma is the uncertainty at which a solution is no better than a cell.
	uselessSigma = 5000
)

// Solution is a position at one epoch.
type Solution struct {
	Time gnss.Time
	Site gnss.Site
	// Position is the uncertainty of Site.
	Position Uncertainty
	// Velocity points east, north and up. It is known if HasVelocity.
	Velocity    gnss.Vector
	Speed       Uncertainty
	HasVelocity bool
	// Satellites is how many were used.
	Satellites int
}

// Uncertainty is the covariance of a position or a velocity.
type Uncertainty struct {
	Horizontal geo.Covariance
	Vertical   float64
}

func (s *estimator) uncertainty(scale float64) Uncertainty {
	c := &s.covariance
	return Uncertainty{geo.Covariance{East: scale * c[0][0], North: scale * c[1][1], EastNorth: scale * c[0][1]}, scale * c[2][2]}
}

func (u Uncertainty) sigma() float64 { return math.Sqrt(u.Horizontal.East + u.Horizontal.North) }

// Fix returns s with its uncertainty at 90% confidence.
func (s *Solution) Fix() geo.Fix {
	const sigmas90 = 1.645 // in one dimension
	u := s.Position
	for _, axis := range [...]gnss.Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}} {
		u.add(axis, square(unseenShift))
	}
	f := u.Horizontal.Fix(s.Site.Point)
	f.Time, f.Method = s.Time.UTC(), geo.MethodAssistedGNSS
	f.Altitude = geo.Altitude{Known: true, Metres: s.Site.Height, Uncertainty: sigmas90 * math.Sqrt(u.Vertical), Confidence: geo.DeliveryConfidence}
	if v := s.Velocity; s.HasVelocity {
		f.Velocity = geo.Velocity{
			Known: true, Speed: math.Hypot(v[0], v[1]), Bearing: gnss.Sight{Direction: v}.Azimuth() * 180 / math.Pi,
			Uncertainty: sigmas90 * s.Speed.sigma(),
		}
	}
	return f
}

// Radius90 returns the radius of the circle that holds the position with 90%
// confidence. It is less than the major axis of the ellipse that does.
func (s *Solution) Radius90() float64 {
	f := s.Fix()
	roundness := square(f.SemiMinor / f.SemiMajor)
	// Within 1% of the exact quantile, from a line (1.645 σ) to a circle (2.146 σ).
	return f.SemiMajor * (1.645 + roundness*(0.36+0.141*roundness)) / 2.146
}

// Solve computes the position at one epoch. near may be some 70 km off. If it
// is more, or zero, Doppler has to stand in for it.
func Solve(nav *gnss.Navigation, epoch gnss.Epoch, near geo.Fix) (Solution, error) {
	sky, err := newSky(nav, epoch)
	if err != nil {
		return Solution{}, err
	}
	best := sky.search(near)
	if best == nil {
		if !near.Valid() {
			return Solution{}, ErrNoReference
		}
		return Solution{}, ErrInconsistent
	}
	solution := best.finish()
	if !(solution.Position.sigma() < uselessSigma) {
		return Solution{}, ErrInconsistent
	}
	best.addVelocity(&solution)
	return solution, nil
}

// search tries the plain reading of the measurements and, unless that fits them
// all, the others that handsets make necessary. It returns the best, or nil.
func (s *sky) search(near geo.Fix) (best *attempt) {
	try := func(r reading) bool {
		if a := s.attempt(r); a != nil && (best == nil || a.cost < best.cost) {
			best = a
		}
		return best != nil && len(best.faults) == 0 && best.consistent()
	}
	around := func(near geo.Fix, guessed bool) bool {
		r := reading{near: near, guessed: guessed}
		mirrored := reading{near: near, guessed: guessed, mirrored: true}
		return try(r) || try(r.withCoarseTime()) || try(mirrored) || try(mirrored.withCoarseTime())
	}
	if near.Valid() && around(near, false) {
		return best
	}
	if guess, ok := s.dopplerPosition(); ok {
		around(guess, true)
	}
	return best
}

// reading is one way to understand an epoch.
type reading struct {
	near geo.Fix
	// guessed says that near came from Doppler.
	guessed bool
	// coarse distrusts the receiver's time.
	coarse bool
	// mirrored takes code phase to fall as the range grows. It is the phase of the
	// arriving code, and handsets read the standards both ways.
	mirrored bool
}

func (r reading) withCoarseTime() reading {
	r.coarse = true
	return r
}

// penalty is how unlikely a reading is, in the units of a sum of squares.
func (r reading) penalty() (penalty float64) {
	for _, unusual := range [...]bool{r.guessed, r.coarse, r.mirrored} {
		if unusual {
			penalty += unusualPenalty
		}
	}
	return penalty
}
