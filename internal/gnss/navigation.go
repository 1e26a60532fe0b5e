package gnss

import (
	"cmp"
	"slices"
	"time"
)

// Source supplies navigation data. Its method may be called from any goroutine.
type Source interface {
	// At returns the data in use, and the GPS time to use it for.
	At(now time.Time) (*Navigation, Time)
}

// Broadcast is what one file or stream held.
type Broadcast struct {
	Ephemerides []*Ephemeris
	Ionospheres []Ionosphere
	UTCOffsets  []UTCOffset
}

// Ionosphere is a system's model at one time. Galileo's three NeQuick terms are
// the first of Alpha.
type Ionosphere struct {
	System System
	Time   Time
	Klobuchar
}

// UTCOffset is how far a system's time is ahead of UTC, leap seconds aside.
type UTCOffset struct {
	System      System
	Time        Time
	Bias, Drift float64
}

// modelLifetime is how long an ionosphere model or a UTC offset is of use.
const modelLifetime = 2 * Week

// Navigation is navigation data arranged for look-up. It never changes. The
// zero value is empty.
type Navigation struct {
	// orbits are in order of Toe.
	orbits      [Systems][MaxNumber][]*Ephemeris
	ionospheres []Ionosphere
	utcOffsets  []UTCOffset
}

// NewNavigation joins broadcasts, whose ephemerides must have passed Check.
func NewNavigation(broadcasts ...Broadcast) *Navigation {
	n := &Navigation{}
	for _, b := range broadcasts {
		for _, e := range b.Ephemerides {
			list := &n.orbits[e.Sat.System][e.Sat.Number-1]
			*list = append(*list, e)
		}
		n.ionospheres, n.utcOffsets = append(n.ionospheres, b.Ionospheres...), append(n.utcOffsets, b.UTCOffsets...)
	}
	for system := range Systems {
		for _, list := range n.orbits[system] {
			slices.SortStableFunc(list, func(a, b *Ephemeris) int { return cmp.Or(cmp.Compare(a.Toe, b.Toe), cmp.Compare(a.Sent, b.Sent)) })
		}
	}
	return n
}

// Find returns the ephemeris to use at t, or nil if none is fresh. It is an
// unhealthy one if the satellite's last word was that.
func (n *Navigation) Find(sat Sat, t Time) *Ephemeris {
	if !sat.Valid() {
		return nil
	}
	life, list := lifetimes[sat.System], n.orbits[sat.System][sat.Number-1]
	first, _ := slices.BinarySearchFunc(list, t-life.after, func(e *Ephemeris, t Time) int { return cmp.Compare(e.Toe, t) })
	var best, latest *Ephemeris
	for _, e := range list[first:] {
		if !e.Covers(t) {
			break
		}
		if best == nil || e.staleness(t) <= best.staleness(t) {
			best = e
		}
		if e.Sent <= t && (latest == nil || e.Sent > latest.Sent || e.Sent == latest.Sent && !e.Healthy()) {
			latest = e
		}
	}
	if latest != nil && !latest.Healthy() {
		return latest
	}
	return best
}

// staleness ranks the ephemerides that cover t. Galileo's I/NAV is the one that
// an E1 receiver would decode for itself.
func (e *Ephemeris) staleness(t Time) Time {
	age := t - e.Toe
	if life := lifetimes[e.Sat.System]; age < 0 {
		age *= -life.after / life.before
	}
	if e.FNAV {
		age += Hour
	}
	return age
}

// Fresh returns what Find gives for each satellite of a system, in order.
func (n *Navigation) Fresh(system System, t Time) (healthy, unhealthy []*Ephemeris) {
	for number := range uint8(MaxNumber) {
		switch e := n.Find(Sat{system, number + 1}, t); {
		case e == nil:
		case e.Healthy():
			healthy = append(healthy, e)
		default:
			unhealthy = append(unhealthy, e)
		}
	}
	return healthy, unhealthy
}

// Age returns how long before t a system's latest ephemeris was broadcast.
func (n *Navigation) Age(system System, t Time) (age Time, known bool) {
	for _, list := range n.orbits[system] {
		for _, e := range list {
			if since := max(t-e.Sent, 0); (e.Sent <= t || e.Covers(t)) && (!known || since < age) {
				age, known = since, true
			}
		}
	}
	return age, known
}

// Ionosphere returns a system's model for t.
func (n *Navigation) Ionosphere(system System, t Time) (Ionosphere, bool) {
	return nearest(n.ionospheres, t, func(m Ionosphere) (Time, bool) { return m.Time, m.System == system })
}

// UTCOffset returns a system's offset for t.
func (n *Navigation) UTCOffset(system System, t Time) (UTCOffset, bool) {
	return nearest(n.utcOffsets, t, func(m UTCOffset) (Time, bool) { return m.Time, m.System == system })
}

func nearest[Model any](models []Model, t Time, timeOf func(Model) (Time, bool)) (best Model, found bool) {
	least := modelLifetime
	for _, m := range models {
		if at, ok := timeOf(m); ok && (at-t).Abs() <= least {
			best, found, least = m, true, (at - t).Abs()
		}
	}
	return best, found
}

// At implements [Source], for data that is never replaced.
func (n *Navigation) At(now time.Time) (*Navigation, Time) { return n, FromUTC(now) }

// SetSent records when e was broadcast. Sources often leave that blank or give
// their own time instead; then Toe stands in.
func (e *Ephemeris) SetSent(t Time) {
	if e.Sent = t; !e.Covers(t) {
		e.Sent = e.Toe
	}
}
