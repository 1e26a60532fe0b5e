package position

import (
	"cmp"
	"slices"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/radio"
	"github.com/eslp/eslp/slp"
)

// The most that one session remembers. The oldest go first.
const (
	maxCells        = 96
	maxAccessPoints = 256
	maxCandidates   = 8
)

// hintRadius is how far off a position of unknown quality is taken to be.
const hintRadius = 30000

// evidence is all that a session has learnt of where the handset is.
type evidence struct {
	positioner *Positioner
	// now is the time of the latest event.
	now  time.Time
	goal slp.Goal

	// observed has the latest reports first.
	observed   geo.Observations
	observedAt time.Time
	// estimate is what observed gives; nil until it is needed.
	estimate   *radio.Estimate
	candidates []candidate
}

// candidate is a position that did not come from the radio lists.
type candidate struct {
	fix    geo.Fix
	origin origin
	// valid is when the position held, by our clock.
	valid time.Time
}

type origin uint8

const (
	// fromHandset is the handset's own estimate.
	fromHandset origin = iota
	// fromSatellites is our solution of the handset's GNSS measurements.
	fromSatellites
	// fromHint is a position of the handset's that is fit only to choose assistance.
	fromHint
	fromAgent
	fromVisited
)

// Observe implements slp.Dialogue.
func (e *evidence) Observe(now time.Time, o geo.Observations) {
	e.now = now
	e.observed.Pressure = cmp.Or(o.Pressure, e.observed.Pressure)
	if len(o.Cells)+len(o.AccessPoints)+len(o.TimeDifferences) == 0 {
		return
	}
	e.observedAt, e.estimate = now, nil
	e.observed.Cells = latestFirst(o.Cells, e.observed.Cells, maxCells)
	superseded := func(old geo.AccessPointMeasurement) bool {
		return slices.ContainsFunc(o.AccessPoints, func(m geo.AccessPointMeasurement) bool {
			return m.MAC == old.MAC && (m.Range.Known || !old.Range.Known)
		})
	}
	e.observed.AccessPoints = latestFirst(o.AccessPoints, slices.DeleteFunc(e.observed.AccessPoints, superseded), maxAccessPoints)
	if len(o.TimeDifferences) > 0 {
		e.observed.TimeDifferences = slices.Clone(o.TimeDifferences)
	}
}

func latestFirst[T any](latest, earlier []T, limit int) []T {
	if len(latest) == 0 {
		return earlier
	}
	latest = latest[:min(len(latest), limit)]
	return slices.Concat(latest, earlier[:min(len(earlier), limit-len(latest))])
}

// Offer implements slp.Dialogue.
func (e *evidence) Offer(now time.Time, fix geo.Fix, from slp.Source) {
	e.now = now
	c := candidate{fix: fix, valid: fix.Time}
	switch {
	case from == slp.FromVisited:
		c.origin, c.valid, c.fix.Method = fromVisited, now, cmp.Or(fix.Method, geo.MethodCell)
	case from == slp.FromAgent:
		c.origin = fromAgent
	case fix.Shape == geo.ShapePoint:
		c.origin = fromHint
	default:
		c.origin, c.fix.Method = fromHandset, cmp.Or(fix.Method, geo.MethodHandset)
	}
	e.add(c)
}

// add keeps c if it holds a position. No time may lie in the future.
func (e *evidence) add(c candidate) {
	if !c.fix.Valid() {
		return
	}
	if c.fix.Time.IsZero() || c.fix.Time.After(e.now) {
		c.fix.Time = e.now
	}
	if c.valid.IsZero() || c.valid.After(e.now) {
		c.valid = e.now
	}
	if c.fix.Radius90() == 0 {
		const finestStep = 1 // a code of 0 means less than this, not certainty
		c.fix = withCircle(c.fix, c.fix.Centre, finestStep)
	}
	if c.fix.Altitude.Ambiguity != 0 {
		c.fix.Altitude = e.settledAltitude(c.fix.Altitude)
	}
	if c.origin == fromSatellites { // each solution builds on the one before
		e.candidates = slices.DeleteFunc(e.candidates, func(old candidate) bool { return old.origin == fromSatellites })
	}
	if len(e.candidates) == maxCandidates {
		oldest := slices.IndexFunc(e.candidates, func(old candidate) bool { return old.origin == c.origin })
		e.candidates = slices.Delete(e.candidates, max(oldest, 0), max(oldest, 0)+1)
	}
	e.candidates = append(e.candidates, c)
}

func (e *evidence) radioEstimate() *radio.Estimate {
	if e.estimate == nil {
		estimate := e.positioner.radio.Estimate(e.observed)
		if estimate.Fix.Valid() {
			estimate.Fix.Time = e.observedAt
		}
		e.estimate = &estimate
	}
	return e.estimate
}

// satisfied reports whether the goal is met.
func (e *evidence) satisfied() bool {
	fix, _ := e.Best()
	return fix.Meets(e.goal.QoP, e.now)
}

// reference returns where the handset roughly is, to choose assistance and to
// start a solution from. It is zero if nothing is known.
func (e *evidence) reference() geo.Fix {
	fix, ok := e.Best()
	for _, c := range e.candidates {
		if !ok && c.origin == fromHint {
			fix = c.fix
		}
	}
	switch {
	case fix.Shape == geo.ShapePoint:
		return withCircle(fix, fix.Centre, hintRadius)
	case fix.Valid() && e.now.Sub(fix.Time) > freshFor:
		fix = fix.AsCircle()
		return withCircle(fix, fix.Centre, fix.Radius90()+min(driftSpeed*e.now.Sub(fix.Time).Seconds(), hintRadius))
	}
	return fix
}
