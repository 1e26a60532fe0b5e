package solve

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

// This file holds every figure that describes errors. They are one set, for all
// receivers and places.

const (
	// Tracking noise, with the multipath that comes with it, at 35 dB-Hz. It
	// doubles with each 6 dB less. L5's chips are a tenth as long as L1's.
	rangeNoiseL1, rangeNoiseL5, rateNoise = 6, 2, 0.1
	// rangeFloor and rateFloor are what the broadcast orbit and clock leave.
	rangeFloor, rateFloor = 1.0, 0.03
	// glonassFloor is larger, because each channel has its own delay in the receiver.
	glonassFloor = 4.0
	// delayL5 is the spread of the GPS L5 delays, which LNAV does not give.
	delayL5 = 1.5
	// Shares of the modelled delays that the models miss.
	ionosphereMissed, troposphereMissed = 0.3, 0.05
	// lowestElevation, as a sine, is 5°: below it the atmosphere is unpredictable.
	lowestElevation = 0.087

	// rangeSlack and rateSlack are errors that mixtures still describe. Several
	// times as much is a fault.
	rangeSlack, rateSlack = 15, 4
	// unseenShift, in each direction, is what moves a position and leaves no residual:
	// a slope in the ionosphere, or a vehicle's travel while its receiver smooths.
	unseenShift = 2
	// unmodelledLift is how far the ionosphere raises a position when there is no
	// model of it, as with RTCM alone. It delays low satellites most.
	unmodelledLift = 10
	// trustedFreedom is the weight of the figures above against what an epoch's
	// own residuals show, in degrees of freedom.
	trustedFreedom = 6
)

// noise scales a figure for 35 dB-Hz to a strength.
func noise(at35, strength float64) float64 { return at35 * math.Exp((35-strength)*math.Ln10/20) }

// levelled returns a signal's strength as if it came from overhead. The longer
// path and the antenna's pattern cost 8 dB at the horizon.
func (s *signal) levelled() float64 { return s.Strength + 8*square(1-s.sight.Direction[2]) }

// judgeReflections sets each signal's chance of arriving only by way of a wall.
// A reflection costs 10 to 20 dB against the clear sky, which the strongest
// signal shows, unless even that is weak. Where some signals are much weakened
// there are walls, and all are more suspect.
func judgeReflections(signals []signal) {
	const weakestClear, even, perDecibels, most = 40, 16, 4, 0.85
	clear := float64(weakestClear)
	var sum, measured float64
	for i := range signals {
		if s := &signals[i]; s.Strength > 0 {
			clear, sum, measured = max(clear, s.levelled()), sum+s.levelled(), measured+1
		}
	}
	for i := range signals {
		if s := &signals[i]; s.Strength > 0 {
			loss := clear - sum/measured
			odds := math.Exp((clear - s.levelled() + (loss - 10) - even) / perDecibels)
			s.reflected = most * odds / (1 + odds)
		} else {
			s.judgeByElevation()
		}
	}
}

// judgeByElevation takes a signal of unknown strength for that of a phone in a town.
func (s *signal) judgeByElevation() {
	const atHorizon, overhead, reflectedAtHorizon = 28, 38, 0.5
	up := max(s.sight.Direction[2], 0)
	s.Strength, s.reflected = atHorizon+(overhead-atHorizon)*up, reflectedAtHorizon*(1-up)
}

// rangeErrors describes a pseudorange's error. A reflection only ever lengthens
// the path: by the width of a street, or of a block.
func rangeErrors(s *signal, ionosphere, troposphere float64) mixture {
	const rough, stray = 0.04, 0.001
	tracking, floor := noise(rangeNoiseL1, s.Strength), rangeFloor
	if s.Band == gnss.L5 {
		tracking = noise(rangeNoiseL5, s.Strength)
	}
	switch {
	case s.Sat.System == gnss.GLONASS:
		floor = glonassFloor
	case s.Sat.System == gnss.GPS && s.Band == gnss.L5:
		floor = math.Hypot(floor, delayL5)
	}
	// Satellites promise 2 to 3 m and do much better; one that promises less means it.
	floor = max(floor, s.ephemeris.Accuracy-3)
	variance := square(max(tracking, s.Error)) + square(floor) + square(ionosphereMissed*ionosphere) + square(troposphereMissed*troposphere)
	indirect := s.reflected
	direct := 1 - indirect - stray
	return mixture{
		{direct * (1 - rough), 0, variance},
		{direct * rough, 0, 6 * variance},
		{indirect / 2, 15, variance + square(10)},
		{indirect / 2, 50, variance + square(30)},
		{stray, 0, variance + square(80)},
	}
}

// rateErrors describes a Doppler's error. A reflection reaches a moving receiver
// from another direction, and so errs by up to the receiver's speed.
func rateErrors(s *signal) mixture {
	const rough, stray = 0.15, 0.01
	variance := square(noise(rateNoise, s.Strength)) + square(rateFloor)
	indirect := s.reflected/2 + stray
	return mixture{
		{(1 - indirect) * (1 - rough), 0, variance},
		{(1 - indirect) * rough, 0, 9 * variance},
		{indirect, 0, variance + square(4)},
	}
}

// What is known before any measurement.
var (
	// How far the ellipsoid lies above a caller: near a coast, inland, or high up.
	heightPrior = mixture{{0.4, -15, square(50)}, {0.4, -280, square(170)}, {0.2, -1500, square(1000)}}
	// A receiver's bias between signals is calibrated away, or is up to microseconds.
	biasPrior = mixture{{0.7, 0, square(10)}, {0.3, 0, square(3000)}}
	// A receiver that has read the time from a satellite lets its clock wander by
	// milliseconds, the unit here.
	timePrior = mixture{{0.99, 0, square(2)}, {0.01, 0, square(30)}}
)

const (
	// coarseTime is the error, in seconds, of a time that came from the network.
	coarseTime = 3
	// Speeds, in metres a second, that cover a train and a steep road.
	fastest, fastestClimb = 50, 2
)
