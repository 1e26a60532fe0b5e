package slp

import (
	"cmp"
	"sync"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// calls remembers how each subscriber's call began.
type calls struct {
	mu    sync.Mutex
	known recent[ulp.Identity, call]
}

type call struct {
	// initial is the first position of the call, and latest the time of its last.
	initial *geo.Fix
	latest  time.Time
}

// recall learns from the store what is newer there.
func (cs *calls) recall(last *LastFix) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if known, _ := cs.known.get(last.ID); last.Fix.Time.After(known.latest) {
		cs.known.put(last.ID, call{cmp.Or(last.Initial, &last.Fix), last.Fix.Time})
	}
}

// located notes a new position, and returns what to store, unless a later one is
// known. After a gap of more than pause, it begins a new call.
func (cs *calls) located(id ulp.Identity, fix geo.Fix, pause time.Duration) (_ LastFix, isLatest bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	known, _ := cs.known.get(id)
	if known.latest.Sub(fix.Time) > currentAge {
		return LastFix{}, false
	}
	last := LastFix{ID: id, Fix: fix}
	if known.initial != nil && fix.Time.Sub(known.latest) <= pause {
		last.Initial = known.initial
	} else {
		known.initial = new(fix)
	}
	known.latest = fix.Time
	cs.known.put(id, known)
	return last, true
}
