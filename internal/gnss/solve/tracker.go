package solve

import (
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// maxEpochs bounds the work of one fix: a minute at ten epochs a second.
const maxEpochs = 600

// Tracker improves each epoch's solution with those before it.
type Tracker struct {
	// Window is how far back it looks. With 0, each epoch stands alone.
	Window gnss.Time
	epochs []Solution
}

// Add returns the position at an epoch. An epoch that is not later than those
// before it replaces them.
func (t *Tracker) Add(nav *gnss.Navigation, epoch gnss.Epoch, near geo.Fix) (Solution, error) {
	const jitter = gnss.Second / 50 // in the receiver's time stamps
	t.epochs = slices.DeleteFunc(t.epochs, func(s Solution) bool {
		return t.Window == 0 || s.Time >= epoch.Time || epoch.Time-s.Time > t.Window+jitter
	})
	solution, err := Solve(nav, epoch, near)
	if err == nil {
		t.epochs = append(t.epochs[max(0, len(t.epochs)+1-maxEpochs):], solution)
	}
	switch {
	case len(t.epochs) == 0:
		return Solution{}, err
	case err == nil && len(t.epochs) == 1:
		return solution, nil
	}
	return smooth(t.epochs, epoch.Time), nil
}

// motion is a way in which a caller may move.
type motion struct {
	share float64
	// speed is in metres a second, and agility is how much it changes in one.
	speed, agility float64
}

var motions = [...]motion{
	{0.4, 0.03, 0.01}, // at rest
	{0.2, 1, 0.3},     // on foot
	{0.4, 15, 1.2},    // in a vehicle
}

// smooth filters the track under each motion, and weighs the results by how well
// each explains it. The three axes of the last solution's error are filtered
// apart: the satellites hardly move in a window, so the others share them.
func smooth(epochs []Solution, at gnss.Time) Solution {
	out := epochs[len(epochs)-1]
	h := out.Position.Horizontal
	sin, cos := math.Sincos(math.Atan2(2*h.EastNorth, h.East-h.North) / 2)
	axes := [3]gnss.Vector{{cos, sin, 0}, {-sin, cos, 0}, {0, 0, 1}}

	var filters [len(motions)][len(axes)]filter
	var weights [len(motions)]float64
	for m, motion := range motions {
		for i, axis := range axes {
			filters[m][i] = follow(epochs, &out.Site, axis, motion, at)
			weights[m] += filters[m][i].logLikelihood
		}
	}
	best, total := slices.Max(weights[:]), 0.0
	for m := range weights {
		weights[m] = motions[m].share * math.Exp(weights[m]-best)
		total += weights[m]
	}
	var shift gnss.Vector
	out.Position = Uncertainty{}
	for i, axis := range axes {
		var mean, second float64
		for m, weight := range weights {
			f := &filters[m][i]
			mean, second = mean+weight/total*f.position, second+weight/total*(f.variance()+square(f.position))
		}
		shift = shift.Plus(mean, axis)
		out.Position.add(axis, second-square(mean))
	}
	out.Time, out.Site = at, out.Site.Moved(shift)
	return out
}

// along returns the variance in a direction.
func (u Uncertainty) along(v gnss.Vector) float64 {
	h := u.Horizontal
	return h.East*v[0]*v[0] + 2*h.EastNorth*v[0]*v[1] + h.North*v[1]*v[1] + u.Vertical*v[2]*v[2]
}

func (u *Uncertainty) add(v gnss.Vector, variance float64) {
	u.Horizontal.East += variance * v[0] * v[0]
	u.Horizontal.North += variance * v[1] * v[1]
	u.Horizontal.EastNorth += variance * v[0] * v[1]
	u.Vertical += variance * v[2] * v[2]
}
