package solve

import (
	"cmp"
	"math"
	"slices"

	"github.com/eslp/eslp/internal/gnss"
)

// suspect is what may be at fault: the equation of one signal, given twice, or
// those of both signals of a satellite, which would vouch for each other.
type suspect struct {
	equations [2]int
	// excess is by how many variances it differs from what the rest say.
	excess float64
}

// verdict is one way to explain an epoch's faults.
type verdict struct {
	faults []suspect
	// squares is what remains without them, and cost adds how unlikely they are.
	squares, cost float64
	solution      gnss.Vector
}

// screening is a search for the likeliest verdict.
type screening struct {
	*estimator
	// fewest is how many satellites must remain.
	fewest   int
	faults   []suspect
	verdicts []verdict
	cheapest float64
}

// screen follows start, and solves again without the faults. At least fewest
// satellites stay. If other faults explain the measurements about as well, rival is
// how far from the solution the farthest of those explanations lies.
func (s *estimator) screen(fewest int) (best verdict, rival gnss.Vector) {
	search := screening{estimator: s, fewest: fewest, cheapest: math.Inf(1)}
	search.visit(false)
	best = slices.MinFunc(search.verdicts, func(a, b verdict) int { return cmp.Compare(a.cost, b.cost) })
	for _, v := range search.verdicts {
		if apart := v.solution.Plus(-1, best.solution); v.cost < best.cost+rivalMargin && apart.Norm() > rival.Norm() {
			rival = apart
		}
	}
	for _, fault := range best.faults {
		for _, i := range fault.equations {
			s.equations[i].signal.left = true
		}
	}
	if len(search.verdicts) > 1 || len(best.faults) > 0 {
		s.equations = slices.DeleteFunc(s.equations, func(e equation) bool { return e.signal != nil && e.signal.left })
		s.solve()
	}
	return best, rival
}

// visit leaves out the worst suspect, and so on until none remains. Among few
// satellites the worst is often a sound one, so the next worst are tried too, for
// a verdict of few faults. That bounds the work that nonsense can cause.
func (s *screening) visit(detour bool) {
	const fewSatellites, fewFaults, branches = 12, 2, 4
	squares, suspects := s.misfit()
	cost, tried := faultPenalty*float64(len(s.faults)), 0
	if detour && len(s.faults) == fewFaults || cost+faultPenalty >= s.cheapest+rivalMargin {
		suspects = nil
	}
	for _, fault := range suspects {
		a, b := &s.equations[fault.equations[0]], &s.equations[fault.equations[1]]
		savedA, savedB := *a, *b
		a.weight, a.pull, b.weight, b.pull = 0, 0, 0, 0
		remaining := s.satellites()
		if remaining >= s.fewest {
			s.faults = append(s.faults, fault)
			s.solve()
			s.visit(detour || tried > 0)
			s.faults, tried = s.faults[:len(s.faults)-1], tried+1
		}
		*a, *b = savedA, savedB
		if tried == branches || tried > 0 && (remaining >= fewSatellites || len(s.faults) >= fewFaults) {
			break
		}
	}
	if tried == 0 {
		cost += squares + s.priorSurprise()
		s.verdicts = append(s.verdicts, verdict{slices.Clone(s.faults), squares, cost, gnss.Vector(s.mean[:3])})
		s.cheapest = min(s.cheapest, cost)
	}
}

// satellites counts those that still have a say.
func (s *estimator) satellites() int {
	var set satelliteSet
	for i := range s.equations {
		if e := &s.equations[i]; e.signal != nil && e.weight > 0 {
			set.add(e.signal.Sat)
		}
	}
	return set.count()
}

// misfit returns the weighted sum of squared residuals, and the suspects, worst first.
func (s *estimator) misfit() (sum float64, suspects []suspect) {
	// test asks whether a weighted residual is too large for its variance.
	test := func(i, j int, pull, variance, weight float64) {
		if variance > 1e-3*weight && square(pull) >= faultPenalty*variance {
			suspects = append(suspects, suspect{[2]int{i, j}, square(pull) / variance})
		}
	}
	for i := range s.equations {
		e := &s.equations[i]
		if e.weight == 0 {
			continue
		}
		p := s.predict(e)
		pull, variance := e.pull-e.weight*p.mean, e.weight*p.redundancy
		if sum += square(pull) / e.weight; e.signal == nil {
			continue
		}
		test(i, i, pull, variance, e.weight)
		if j := s.twin(e); j >= 0 {
			twin := &s.equations[j]
			q := s.predict(twin)
			shared := e.weight * twin.weight * dot(p.gain[:s.size], &twin.slope)
			test(i, j, pull+twin.pull-twin.weight*q.mean, variance+twin.weight*q.redundancy-2*shared, e.weight+twin.weight)
		}
	}
	slices.SortFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.excess, a.excess) })
	return sum, suspects
}

// twin returns, for an equation of L5, that of the same satellite's L1; or -1.
func (s *estimator) twin(e *equation) int {
	for i := 0; i < len(s.equations) && e.signal.Band == gnss.L5; i++ {
		if other := &s.equations[i]; other.signal != nil && other.signal.Sat == e.signal.Sat && other.signal.Band == gnss.L1 && other.weight > 0 {
			return i
		}
	}
	return -1
}

// priorSurprise is what the priors' own shapes add to a sum of squares, which
// knows only their variances: a place far below the sea is no likely answer.
func (s *estimator) priorSurprise() (sum float64) {
	for i := range s.equations {
		if e := &s.equations[i]; e.signal == nil && e.errors[1].share > 0 {
			p := s.predict(e)
			mean, variance := e.errors.moments()
			var mixed float64
			for _, c := range e.errors {
				mixed += c.likelihood(e.value-p.othersMean, p.othersVariance)
			}
			const least = 1e-200
			sum += 2 * math.Log((component{1, mean, variance}.likelihood(e.value-p.othersMean, p.othersVariance)+least)/(mixed+least))
		}
	}
	return sum
}
