package location

import (
	"errors"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/mc/profile"
)

// Policy is the service configuration, which clients' wishes are fitted to.
type Policy struct {
	// Normal is the reporting of a client that asks for none.
	Normal      Triggers      `key:"normal"`
	Emergency   Triggers      `key:"emergency"`
	MinPeriod   time.Duration `key:"min_period"`
	MaxPeriod   time.Duration `key:"max_period"`
	MinDistance float64       `key:"min_distance"`
	// Fresh is the age up to which a position will do in an emergency.
	Fresh time.Duration `key:"fresh"`
	// MaxContexts is how many contexts one user may have.
	MaxContexts int `key:"max_contexts"`
}

// Triggers is Reporting as an operator writes it.
type Triggers struct {
	Period     time.Duration `key:"period"`
	Distance   float64       `key:"distance"`
	CellChange bool          `key:"cell_change"`
}

// DefaultPolicy returns the service configuration that applies unless another is given.
func DefaultPolicy() Policy {
	return Policy{
		Normal:      Triggers{Period: time.Minute, Distance: 100, CellChange: true},
		Emergency:   Triggers{Period: 5 * time.Second, Distance: 10, CellChange: true},
		MinPeriod:   10 * time.Second,
		MaxPeriod:   time.Hour,
		MinDistance: 20,
		Fresh:       30 * time.Second,
		MaxContexts: 16,
	}
}

// Validate reports a policy that cannot work.
func (p Policy) Validate() error {
	const day, farthest = 24 * time.Hour, 20_000_000 // as far as Reporting can say
	switch {
	case p.MinPeriod < time.Second || p.MaxPeriod < p.MinPeriod || p.MaxPeriod > day:
		return errors.New("min_period and max_period must be in order, from 1s to 24h")
	case p.Emergency.Period < time.Second || p.Emergency.Period > day:
		return errors.New("emergency.period must be from 1s to 24h")
	case p.Normal.Period != 0 && p.Normal.Period < time.Second:
		return errors.New("normal.period must be 1s or more, or 0s for no periodic reports")
	case !(min(p.MinDistance, p.Normal.Distance, p.Emergency.Distance) >= 0) || max(p.MinDistance, p.Normal.Distance, p.Emergency.Distance) > farthest:
		return errors.New("a distance must be from 0 to 20000000 metres")
	case p.Fresh < time.Second:
		return errors.New("fresh must be 1s or more")
	case p.MaxContexts < 1:
		return errors.New("max_contexts must be 1 or more")
	}
	return nil
}

func seconds(d time.Duration) int { return int(d / time.Second) }

func (t Triggers) reporting() Reporting {
	return Reporting{Period: seconds(t.Period), Distance: t.Distance, CellChange: t.CellChange}
}

// grant fits a client's wishes to the policy and to its user's profile.
func (p Policy) grant(w Wishes, user *profile.User) granted {
	g := granted{Capabilities: slices.Compact(slices.Sorted(slices.Values(w.Capabilities))), Reporting: p.Normal.reporting()}
	if w.Reporting != nil {
		g.Reporting = *w.Reporting
	}
	if r := &g.Reporting; r.Period > 0 {
		r.Period = min(max(r.Period, seconds(p.MinPeriod)), seconds(p.MaxPeriod))
	}
	if r := &g.Reporting; r.Distance > 0 {
		r.Distance = max(r.Distance, p.MinDistance)
	}
	if g.NotifyAll = w.Notify == nil; !g.NotifyAll {
		g.Notify = granted{Notify: w.Notify.IDs}.notified(user.Notify)
	}
	return g
}

// inForce returns the reporting of a context in a mode. An emergency never
// makes a client report less than it did.
func (p Policy) inForce(g granted, mode Mode) Reporting {
	r := g.Reporting
	if mode == Emergency {
		e := p.Emergency.reporting()
		r = Reporting{tighter(r.Period, e.Period), tighter(r.Distance, e.Distance), r.CellChange || e.CellChange}
	}
	if !g.can(Periodic) {
		r.Period = 0
	}
	if !g.can(Distance) {
		r.Distance = 0
	}
	r.CellChange = r.CellChange && g.can(CellChange)
	return r
}

// tighter returns the smaller threshold, where zero is none at all.
func tighter[N int | float64](a, b N) N {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}
