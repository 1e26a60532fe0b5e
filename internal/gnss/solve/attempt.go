package solve

import (
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// The unknowns: east, north and up, then these.
const (
	unknownUp    = 2
	unknownTime  = 3 // milliseconds by which the true time is later
	unknownClock = 4 // of the first kind of signal; each other kind has a bias after it
)

// Costs, in the units of a sum of squares.
const (
	faultPenalty   = 25 // a residual of five standard deviations
	unusualPenalty = 15
	rivalMargin    = 4.4 // odds of one to nine
)

// attempt is the solution under one reading.
type attempt struct {
	reading
	sky
	fit estimator
	// site, late and clock are the trial solution, to which fit gives corrections.
	site        gnss.Site
	late, clock float64
	// statesLate is the value of late for which the satellites' states hold.
	statesLate float64
	// biasOf gives the unknown of each kind of signal, or 0 for none.
	biasOf [gnss.Systems][gnss.Bands]int

	verdict
	// rival is where another choice of faults would move the solution.
	rival gnss.Vector
}

// attempt returns nil for a reading that the measurements cannot bear out.
func (s *sky) attempt(r reading) *attempt {
	const iterations, settled = 8, 200 // metres; the error of linearising is then millimetres
	a := &attempt{reading: r, sky: *s, site: gnss.NewSite(r.near.Centre, 0)}
	a.signals = slices.Clone(s.signals)
	a.fit.equations = make([]equation, 0, len(a.signals)+maxUnknowns)
	a.restoreMilliseconds()
	judgeReflections(a.signals)
	for range iterations {
		if !a.linearise() {
			return nil
		}
		a.screen()
		step := gnss.Vector(a.fit.mean[:3])
		if step.Norm()+math.Abs(a.fit.mean[unknownTime]) < settled {
			if a.credible() {
				return a
			}
			return nil
		}
		a.advance()
	}
	return nil
}

// restoreMilliseconds gives each range the whole milliseconds that bring it
// closest to its prediction. What the ranges then miss by is the same clock
// error for all, give or take the error of the rough position, so it is their
// mean on the circle of one millisecond.
func (a *attempt) restoreMilliseconds() {
	const turn = 2 * math.Pi / gnss.Millisecond
	var sumSin, sumCos float64
	for i := range a.signals {
		s := &a.signals[i]
		if s.sight = a.site.Sight(s.state); a.mirrored {
			s.Range = -s.Range
		}
		sin, cos := math.Sincos((s.Range - s.sight.Range) * turn)
		sumSin, sumCos = sumSin+sin, sumCos+cos
	}
	a.clock = math.Atan2(sumSin, sumCos) / turn
	for i := range a.signals {
		s := &a.signals[i]
		s.Range += gnss.Millisecond * math.Round((s.sight.Range+a.clock-s.Range)/gnss.Millisecond)
	}
}

// linearise sets up the equations about the trial solution, and reports whether
// there are enough. Faults are judged afresh each time.
func (a *attempt) linearise() bool {
	a.fit.equations, a.fit.size, a.biasOf = a.fit.equations[:0], unknownClock, [gnss.Systems][gnss.Bands]int{}
	for i := range a.signals {
		s := &a.signals[i]
		s.sight = a.site.Sight(s.state.Ahead(a.late - a.statesLate))
		if s.left = s.sight.Direction[2] < lowestElevation; !s.left {
			a.fit.equations = append(a.fit.equations, a.rangeEquation(s))
		}
	}
	a.addPriors()
	return countSatellites(a.signals) >= fewestSatellites
}

func (a *attempt) rangeEquation(s *signal) equation {
	ionosphere := a.ionosphere.Delay(a.time, &a.site, s.sight) * s.ephemeris.Dispersion(s.Band)
	troposphere := a.site.Troposphere(s.sight)
	toward := s.sight.Direction
	e := equation{
		slope:  unknowns{-toward[0], -toward[1], -toward[2], unknownTime: s.sight.Rate / 1000, unknownClock: 1},
		value:  s.Range - s.sight.Range - a.clock - ionosphere - troposphere - geo.SpeedOfLight*s.ephemeris.Delay(s.Band),
		errors: rangeErrors(s, ionosphere, troposphere), signal: s,
	}
	bias := &a.biasOf[s.Sat.System][s.Band]
	if *bias == 0 {
		*bias = a.fit.size
		a.fit.size++
	}
	e.slope[*bias] = 1
	return e
}

func (a *attempt) addPriors() {
	const leastDoubt = 20e3 // a cell list may be wrong by more than it says
	near := a.site.Local(gnss.NewSite(a.near.Centre, 0).Position.Plus(-1, a.site.Position))
	doubt := normal(min(max(a.near.Radius90(), leastDoubt), gnss.Millisecond))
	timeErrors := timePrior
	if a.coarse {
		timeErrors = normal(1000 * max(coarseTime, a.timeUncertainty))
	} else if stated := 1000 * a.timeUncertainty; square(stated) > timePrior[0].variance {
		timeErrors = normal(stated)
	}
	a.fit.equations = append(a.fit.equations,
		prior(0, near[0], doubt), prior(1, near[1], doubt), prior(unknownUp, -a.site.Height, heightPrior),
		// A clock that is ahead makes the ranges long and the time stamp late.
		prior(unknownTime, -1000*a.late-a.clock/gnss.Millisecond, timeErrors),
	)
	for bias := unknownClock + 1; bias < a.fit.size; bias++ {
		a.fit.equations = append(a.fit.equations, prior(bias, 0, biasPrior))
	}
}

// redundancy is how many more signals there are than unknowns that need them.
func (a *attempt) redundancy() int {
	priors, needed := a.fit.size-1, a.fit.size-1
	if a.timeIsCoarse() {
		needed++
	}
	return len(a.fit.equations) - priors - needed
}

// spare is how many more satellites there are than the unknowns need. A second
// signal adds nothing to the geometry, and so cannot check it.
func (a *attempt) spare() int {
	needed := 3
	for _, biases := range a.biasOf {
		if biases != [gnss.Bands]int{} {
			needed++
		}
	}
	if a.timeIsCoarse() {
		needed++
	}
	return countSatellites(a.signals) - needed
}

func (a *attempt) timeIsCoarse() bool { return a.coarse || a.timeUncertainty > 0.1 }

// screen leaves out faulty signals, for as long as the rest can still be checked
// against each other.
func (a *attempt) screen() {
	a.fit.start(rangeSlack)
	a.verdict, a.rival = a.fit.screen(countSatellites(a.signals) - max(a.spare()-1, 0))
	a.cost += a.penalty()
}

func (a *attempt) consistent() bool {
	return a.squares < faultPenalty+2*float64(max(a.redundancy(), 0))
}

// credible rejects what fits only because so much was assumed or left out.
func (a *attempt) credible() bool {
	left := a.spare()
	switch {
	case len(a.faults) > a.redundancy()+2:
		return false
	case a.guessed || a.coarse:
		return a.consistent() && left >= 1
	case a.mirrored:
		return a.consistent() && left >= 0
	}
	return true
}

func (a *attempt) advance() {
	const straightFor = 0.5 // seconds in which an orbit is a straight line
	a.site = a.site.Moved(gnss.Vector(a.fit.mean[:3]))
	a.late += a.fit.mean[unknownTime] / 1000
	a.clock += a.fit.mean[unknownClock]
	if math.Abs(a.late-a.statesLate) > straightFor && math.Abs(a.late) < gnss.Hour.Seconds() {
		a.statesLate = a.late
		for i := range a.signals {
			a.signals[i].state = a.signals[i].ephemeris.State(a.time + gnss.Seconds(a.late))
		}
	}
}

// finish weighs the signals that passed the screen. If a fault is among them
// that could not be told from the rest, the uncertainty grows to cover it.
func (a *attempt) finish() Solution {
	const hiddenFault = 9 // a fault moves the position more than it shows in residuals
	scale := hiddenFault * a.squares / float64(max(a.redundancy(), 1))
	if a.consistent() {
		a.fit.start(0)
		scale = a.fit.refine()
	}
	solution := Solution{
		Time: a.time, Site: a.site.Moved(gnss.Vector(a.fit.mean[:3])),
		Position: a.fit.uncertainty(scale), Satellites: countSatellites(a.signals),
	}
	solution.Position.add(a.rival, 0.5) // at 90% that reaches a little past it
	if !a.hasIonosphere {
		solution.Position.Vertical += square(unmodelledLift)
	}
	return solution
}
