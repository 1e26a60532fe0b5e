package solve

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

// filter is a Kalman filter of position and speed along one axis.
type filter struct {
	position, speed float64
	// The variances of those, and their covariance.
	pp, ps, ss    float64
	logLikelihood float64
	// Of the positions taken in: how many, the sum of their inverse variances, and
	// of their squared surprises.
	count, information, squares float64
	// lead is by how many the positions that bore the track out outnumber the rest.
	lead int
}

// mostSurprise is three standard deviations, squared.
const mostSurprise = 9

// follow runs a filter over the epochs and on to a time. Positions count from origin.
func follow(epochs []Solution, origin *gnss.Site, axis gnss.Vector, m motion, until gnss.Time) filter {
	const anywhere, gradient = 1e10, 0.2
	if axis[2] != 0 {
		m.speed, m.agility = gradient*m.speed, gradient*m.agility
	}
	f := filter{pp: anywhere, ss: square(m.speed)}
	now := epochs[0].Time
	for i := range epochs {
		e := &epochs[i]
		f.advance((e.Time - now).Seconds(), m.agility)
		if now = e.Time; e.HasVelocity {
			f.take(e.Velocity.Dot(axis)-f.speed, e.Speed.along(axis), f.ps, f.ss, f.ss)
		}
		variance := e.Position.along(axis)
		miss := origin.Local(e.Site.Position.Plus(-1, origin.Position)).Dot(axis) - f.position
		f.vote(miss, variance)
		f.squares += f.take(miss, variance, f.pp, f.ps, f.pp)
		f.count, f.information = f.count+1, f.information+1/variance
	}
	f.advance((until - now).Seconds(), m.agility)
	return f
}

func (f *filter) advance(seconds, agility float64) {
	q := square(agility) * seconds
	f.position += seconds * f.speed
	f.pp += seconds*(2*f.ps+seconds*f.ss) + q*seconds*seconds/3
	f.ps += seconds*f.ss + q*seconds/2
	f.ss += q
}

// vote gives up a track that more positions contradict than bear out. Otherwise a
// blunder that came first would hold off all that follow.
func (f *filter) vote(miss, variance float64) {
	if square(miss) <= mostSurprise*(f.pp+variance) {
		f.lead++
	} else if f.lead--; f.lead < 0 {
		f.pp, f.lead = f.pp+square(miss), 1
	}
}

// take adds a measurement of position or speed, given the covariances of its
// prediction with each and with itself. It returns the squared surprise. Past
// mostSurprise a measurement counts for ever less.
func (f *filter) take(miss, variance, withPosition, withSpeed, predicted float64) float64 {
	spread := max(predicted+variance, square(miss)/mostSurprise)
	f.logLikelihood -= (square(miss)/spread + math.Log(spread)) / 2
	f.position += miss * withPosition / spread
	f.speed += miss * withSpeed / spread
	f.pp -= withPosition * withPosition / spread
	f.ps -= withPosition * withSpeed / spread
	f.ss -= withSpeed * withSpeed / spread
	return square(miss) / spread
}

// variance allows for errors that last, such as a reflection's, which averaging
// does not reduce. They are the part of each epoch's variance that fails to show
// as scatter between epochs, less a little, since a quiet receiver shows little too.
func (f *filter) variance() float64 {
	const leastLasting, presumed = 0.12, 2
	scatter := (f.squares + presumed*0.5) / (f.count - 1 + presumed)
	single := f.count / f.information
	return max(f.pp, scatter*f.pp+max(math.Pow(max(1-scatter, 0), 1.5), leastLasting)*single)
}
