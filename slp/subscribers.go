package slp

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// subscribers remembers which addresses are bound to whom, and how calls began.
type subscribers struct {
	mu       sync.Mutex
	operator map[ulp.Identity][]netip.Addr
	known    recent[ulp.Identity, subscriber]
	// assigned says whose each address was last said to be, as networks reassign them.
	assigned recent[netip.Addr, Assignment]
}

type subscriber struct {
	address    netip.Addr
	boundUntil time.Time
	// initial is the first position of the call, and latest the time of its last.
	initial *geo.Fix
	latest  time.Time
}

func newSubscribers(limit int) *subscribers {
	return &subscribers{known: recent[ulp.Identity, subscriber]{limit: limit}, assigned: recent[netip.Addr, Assignment]{limit: limit}}
}

func (s *subscribers) setBindings(bindings []Binding) {
	operator := make(map[ulp.Identity][]netip.Addr, len(bindings))
	for _, b := range bindings {
		operator[b.ID] = append(operator[b.ID], b.Address.Unmap())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.operator = operator
}

// assign takes an agent's word that an address is a subscriber's, and so no longer another's.
func (s *subscribers) assign(t Target, now, until time.Time) Assignment {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := Assignment{Address: t.Address, ID: t.ID, Since: now, Until: until}
	if before, _ := s.assigned.get(t.Address); before.ID == t.ID {
		a.Since = before.Since
	}
	s.assigned.put(t.Address, a)
	known, _ := s.known.get(t.ID)
	known.address, known.boundUntil = t.Address, until
	s.known.put(t.ID, known)
	return a
}

// latestAssignment returns the later of the assignment in memory and stored,
// which is zero if the store had none.
func (s *subscribers) latestAssignment(address netip.Addr, stored Assignment) Assignment {
	s.mu.Lock()
	defer s.mu.Unlock()
	if held, _ := s.assigned.get(address); stored.ID.IsZero() || stored.Until.Before(held.Until) {
		return held
	}
	s.assigned.put(address, stored)
	return stored
}

// address returns where to page a subscriber whose request names no address.
// An agent's earlier word will not do: another handset may have that address now.
func (s *subscribers) address(id ulp.Identity) netip.Addr {
	s.mu.Lock()
	defer s.mu.Unlock()
	if bound := s.operator[id]; len(bound) > 0 {
		return bound[0]
	}
	return netip.Addr{}
}

func (s *subscribers) isBound(t Target, now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, _ := s.known.get(t.ID)
	a, _ := s.assigned.get(t.Address)
	moved := known.address != t.Address && !known.boundUntil.Before(a.Until)
	byAgent := a.ID == t.ID && now.Before(a.Until) && !moved
	return t.Address.IsValid() && (byAgent || slices.Contains(s.operator[t.ID], t.Address))
}

// recall learns from the store what is newer there.
func (s *subscribers) recall(last *LastFix) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, _ := s.known.get(last.ID)
	if last.BoundUntil.After(known.boundUntil) {
		known.address, known.boundUntil = last.Address, last.BoundUntil
	}
	if last.Fix.Time.After(known.latest) {
		known.initial, known.latest = cmp.Or(last.Initial, &last.Fix), last.Fix.Time
	}
	s.known.put(last.ID, known)
}

// located notes a new position, and returns what to store, unless a later one is known.
func (s *subscribers) located(id ulp.Identity, fix geo.Fix, call time.Duration) (_ LastFix, isLatest bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, _ := s.known.get(id)
	if known.latest.Sub(fix.Time) > currentAge {
		return LastFix{}, false
	}
	last := LastFix{ID: id, Fix: fix, Address: known.address, BoundUntil: known.boundUntil}
	if known.initial != nil && fix.Time.Sub(known.latest) <= call {
		last.Initial = known.initial
	} else {
		known.initial = new(fix)
	}
	known.latest = fix.Time
	s.known.put(id, known)
	return last, true
}
