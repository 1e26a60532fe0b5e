package solve

import "math"

// maxUnknowns is a position, a time, a clock, and a bias for each other signal.
const maxUnknowns = 10

type unknowns [maxUnknowns]float64

// component is one normal part of an error's distribution.
type component struct{ share, mean, variance float64 }

// likelihood is proportional to the chance of an error that is seen through a
// prediction of some variance.
func (c component) likelihood(seen, variance float64) float64 {
	spread := variance + c.variance
	return c.share * math.Exp(-square(seen-c.mean)/(2*spread)) / math.Sqrt(spread)
}

// mixture is the distribution of an error. The first component is the error
// when nothing is wrong; those that are not used have no share.
type mixture [5]component

func normal(sigma float64) mixture { return mixture{{1, 0, sigma * sigma}} }

func (m *mixture) moments() (mean, variance float64) {
	for _, c := range m {
		mean += c.share * c.mean
		variance += c.share * (c.variance + c.mean*c.mean)
	}
	return mean, variance - mean*mean
}

// equation says that value is slope·unknowns plus an error.
type equation struct {
	slope  unknowns
	value  float64
	errors mixture
	// signal is the one measured, or nil for an equation that states prior knowledge.
	signal *signal
	// The normal distribution that stands in for errors, as its inverse variance
	// and that times its mean.
	weight, pull float64
}

func prior(unknown int, value float64, errors mixture) equation {
	e := equation{value: value, errors: errors}
	e.slope[unknown] = 1
	return e
}

// estimator solves linear equations whose errors are not normal, by expectation
// propagation (Minka, 2001): each equation in turn is judged by what all the
// others predict for it, and replaced by the normal one that has the same effect.
// The result is near the posterior mean, and its covariance includes the doubt
// about which signals are reflections.
type estimator struct {
	size       int
	equations  []equation
	mean       unknowns
	covariance [maxUnknowns]unknowns
}

// start solves by least squares. Each signal's variance is widened by slack².
func (s *estimator) start(slack float64) {
	for i := range s.equations {
		e := &s.equations[i]
		mean, variance := e.errors.moments()
		if e.signal != nil {
			variance += slack * slack
		}
		e.weight, e.pull = 1/variance, (e.value-mean)/variance
	}
	s.solve()
}

func (s *estimator) solve() {
	const vague = 1e-13 // keeps an unknown that nothing measures finite
	var sum unknowns
	a, n := &s.covariance, s.size
	*a = [maxUnknowns]unknowns{}
	for i := range s.equations {
		e := &s.equations[i]
		for j, slope := range e.slope[:n] {
			if slope != 0 {
				sum[j] += e.pull * slope
				addScaled(a[j][:n], e.weight*slope, &e.slope)
			}
		}
	}
	// Gauss-Jordan in place; a positive definite matrix needs no pivoting.
	for i := range n {
		pivot := 1 / (a[i][i] + vague)
		a[i][i] = 1
		for j := range n {
			a[i][j] *= pivot
		}
		for j := range n {
			if factor := a[j][i]; j != i {
				a[j][i] = 0
				addScaled(a[j][:n], -factor, &a[i])
			}
		}
	}
	for i := range n {
		s.mean[i] = dot(a[i][:n], &sum)
	}
}

func addScaled(to []float64, scale float64, v *unknowns) {
	for i, x := range v[:len(to)] {
		to[i] += scale * x
	}
}

func dot(a []float64, b *unknowns) (sum float64) {
	for i, x := range b[:len(a)] {
		sum += a[i] * x
	}
	return sum
}

// prediction is what the solution says of one equation's left side.
type prediction struct {
	// gain is the covariance of the unknowns with it.
	gain           unknowns
	mean, variance float64
	// redundancy, from 0 to 1, is how far the other equations determine it.
	redundancy float64
	// othersMean and othersVariance are what those alone say.
	othersMean, othersVariance float64
}

func (s *estimator) predict(e *equation) (p prediction) {
	n := s.size
	for j, slope := range e.slope[:n] {
		if slope != 0 {
			addScaled(p.gain[:n], slope, &s.covariance[j])
		}
	}
	p.mean, p.variance = dot(s.mean[:n], &e.slope), dot(p.gain[:n], &e.slope)
	p.redundancy = max(1-e.weight*p.variance, 1e-6)
	p.othersMean, p.othersVariance = (p.mean-p.variance*e.pull)/p.redundancy, p.variance/p.redundancy
	return p
}

// refine follows start, and returns the factor by which to scale the covariance.
//
// Receivers of equal strength differ in noise, and a noisy one's errors must not
// be taken for reflections. So the signals are judged by the noise that they show,
// as far as the sky is open; among walls, that would excuse the reflections.
func (s *estimator) refine() (scale float64) {
	const passes = 6
	open := 1.0
	for i := range s.equations {
		if signal := s.equations[i].signal; signal != nil {
			open *= 1 - signal.reflected
		}
	}
	squares, _ := s.misfit()
	shown := noiseShown(squares, float64(max(len(s.equations)-s.size, 0)))
	for range passes {
		assumed := 1 + open*(shown-1)
		var squares, freedom float64
		for i := range s.equations {
			e := &s.equations[i]
			if e.errors[1].share == 0 {
				continue
			}
			p, noise := s.predict(e), e.errors[0].variance
			if e.signal == nil {
				s.update(e, &p, 0)
				continue
			}
			say := p.redundancy * s.update(e, &p, (assumed-1)*noise)
			squares += say * assumed * square(e.value-p.othersMean) / (p.othersVariance + assumed*noise)
			freedom += say
		}
		shown = noiseShown(squares, freedom)
		scale = shown / assumed
	}
	return scale
}

// noiseShown returns the variance of a receiver's noise as a multiple of the model's.
func noiseShown(squares, freedom float64) float64 {
	return (trustedFreedom + squares) / (trustedFreedom + freedom)
}

// update matches e's stand-in to its mixture, whose variances grow by extra. It
// returns the chance that nothing is wrong with it.
func (s *estimator) update(e *equation, p *prediction, extra float64) (sound float64) {
	const damping, leastWeight = 0.7, 1e-7
	var total, shift, second float64
	for i, c := range e.errors {
		if c.share == 0 {
			break
		}
		c.variance += extra
		spread, miss := p.othersVariance+c.variance, e.value-c.mean-p.othersMean
		likelihood := c.likelihood(e.value-p.othersMean, p.othersVariance)
		moved := miss * p.othersVariance / spread
		total += likelihood
		shift += likelihood * moved
		second += likelihood * (moved*moved + p.othersVariance*c.variance/spread)
		if i == 0 {
			sound = likelihood
		}
	}
	if !(total > 0) {
		return 0
	}
	shift /= total
	weight := max(1/(second/total-shift*shift)-1/p.othersVariance, leastWeight)
	pull := weight*(p.othersMean+shift) + shift/p.othersVariance

	moreWeight, morePull := damping*(weight-e.weight), damping*(pull-e.pull)
	e.weight, e.pull = e.weight+moreWeight, e.pull+morePull
	scale := 1 / (1 + moreWeight*p.variance)
	addScaled(s.mean[:s.size], scale*(morePull-moreWeight*p.mean), &p.gain)
	for j := range s.size {
		addScaled(s.covariance[j][:s.size], -scale*moreWeight*p.gain[j], &p.gain)
	}
	return sound / total
}

func square(x float64) float64 { return x * x }
