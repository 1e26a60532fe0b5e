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
	// holders says whose each address was last said to be, as networks reassign them.
	holders recent[netip.Addr, holder]
}

// A holder has at most one identity of each kind: an agent may ask by MSISDN and by IMSI.
type holder struct {
	bindings []binding
	// changed is when a new identity was last bound to the address.
	changed time.Time
}

type binding struct {
	id    ulp.Identity
	until time.Time
}

func (h holder) indexOf(kind ulp.IdentityKind) int {
	return slices.IndexFunc(h.bindings, func(b binding) bool { return b.id.Kind == kind })
}

// holdLocked notes a binding, unless a later one is known.
func (s *subscribers) holdLocked(address netip.Addr, b binding, now time.Time) {
	h, _ := s.holders.get(address)
	switch i := h.indexOf(b.id.Kind); {
	case i < 0:
		h.bindings, h.changed = append(h.bindings, b), now
	case !b.until.Before(h.bindings[i].until):
		if h.bindings[i].id != b.id {
			h.changed = now
		}
		h.bindings[i] = b
	}
	s.holders.put(address, h)
}

// changedHands reports whether an address was bound to someone new after some time.
func (s *subscribers) changedHands(address netip.Addr, after time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	h, _ := s.holders.get(address)
	return h.changed.After(after)
}

type subscriber struct {
	address    netip.Addr
	boundUntil time.Time
	// initial is the first position of the call, and latest the time of its last.
	initial *geo.Fix
	latest  time.Time
}

func newSubscribers(limit int) *subscribers {
	return &subscribers{known: recent[ulp.Identity, subscriber]{limit: limit}, holders: recent[netip.Addr, holder]{limit: limit}}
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

// bind takes an agent's word that an address is a subscriber's.
func (s *subscribers) bind(t Target, now, until time.Time) {
	if !isSubscriber(t.ID) || !t.Address.IsValid() {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known, _ := s.known.get(t.ID)
	known.address, known.boundUntil = t.Address, until
	s.known.put(t.ID, known)
	s.holdLocked(t.Address, binding{t.ID, until}, now)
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
	h, _ := s.holders.get(t.Address)
	i := h.indexOf(t.ID.Kind)
	byAgent := known.address == t.Address && now.Before(known.boundUntil) && (i < 0 || h.bindings[i].id == t.ID)
	return t.Address.IsValid() && (byAgent || slices.Contains(s.operator[t.ID], t.Address))
}

// recall learns from the store what is newer there.
func (s *subscribers) recall(last *LastFix) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, _ := s.known.get(last.ID)
	if last.BoundUntil.After(known.boundUntil) {
		known.address, known.boundUntil = last.Address, last.BoundUntil
		s.holdLocked(last.Address, binding{last.ID, last.BoundUntil}, last.Fix.Time)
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
