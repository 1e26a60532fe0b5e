package solve

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

// addVelocity solves the Doppler measurements, if enough of them agree.
func (a *attempt) addVelocity(solution *Solution) {
	const unknownDrift, fewest = 3, 4
	fit := estimator{size: unknownDrift + 1, equations: a.fit.equations[:0]}
	sign := a.dopplerSign()
	for i := range a.signals {
		if s := &a.signals[i]; s.HasRate && !s.left {
			toward := s.sight.Direction
			fit.equations = append(fit.equations, equation{
				slope: unknowns{-toward[0], -toward[1], -toward[2], unknownDrift: 1},
				value: sign*s.Rate - s.sight.Rate, errors: rateErrors(s), signal: s,
			})
		}
	}
	spare := len(fit.equations) - fewest
	if spare < 0 {
		return
	}
	fit.equations = append(fit.equations, prior(0, 0, normal(fastest)), prior(1, 0, normal(fastest)), prior(unknownUp, 0, normal(fastestClimb)))
	fit.start(rateSlack)
	if v, _ := fit.screen((fit.satellites() + fewest + 1) / 2); !(v.squares < faultPenalty+2*float64(spare)) {
		return
	}
	fit.start(0)
	scale := fit.refine()
	solution.Velocity, solution.HasVelocity = gnss.Vector(fit.mean[:3]), true
	solution.Speed = fit.uncertainty(scale)
}

// dopplerSign returns -1 for a handset that reports the rate of the range where
// its opposite is meant. Satellites move much faster than it does, so that shows.
func (a *attempt) dopplerSign() float64 {
	var count, measured, predicted, product float64
	for i := range a.signals {
		if s := &a.signals[i]; s.HasRate && !s.left {
			count, measured, predicted, product = count+1, measured+s.Rate, predicted+s.sight.Rate, product+s.Rate*s.sight.Rate
		}
	}
	return math.Copysign(1, count*product-measured*predicted)
}
