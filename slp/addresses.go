package slp

import (
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/eslp/eslp/ulp"
)

// addresses knows whose each address is, by the operator's word and by agents'.
type addresses struct {
	// lifetime is how long an agent's word proves anything.
	lifetime time.Duration

	mu       sync.Mutex
	operator map[ulp.Identity][]netip.Addr
	// An agent's word holds while it is the latest on both the address and the
	// subscriber. So a forgotten one verifies nobody.
	byAddress    recent[netip.Addr, holder]
	bySubscriber recent[ulp.Identity, Assignment]
}

type holder struct {
	Assignment
	// changed is when the address last went to another identity.
	changed time.Time
	// earlier has the latest of each other kind of identity.
	earlier []Assignment
}

// keepEarlier notes an assignment that is not the latest.
func (h *holder) keepEarlier(a Assignment) {
	switch i := slices.IndexFunc(h.earlier, func(e Assignment) bool { return e.ID.Kind == a.ID.Kind }); {
	case a.ID.IsZero() || a.ID.Kind == h.ID.Kind:
	case i < 0:
		h.earlier = append(h.earlier, a)
	case a.Time.After(h.earlier[i].Time):
		h.earlier[i] = a
	}
}

func newAddresses(limit int, lifetime time.Duration) *addresses {
	as := &addresses{lifetime: lifetime}
	as.byAddress.limit, as.bySubscriber.limit = limit, limit
	return as
}

func (as *addresses) setBindings(bindings []Binding) {
	operator := make(map[ulp.Identity][]netip.Addr, len(bindings))
	for _, b := range bindings {
		operator[b.ID] = append(operator[b.ID], b.Address.Unmap())
	}
	as.mu.Lock()
	defer as.mu.Unlock()
	as.operator = operator
}

// assign takes an agent's word, which is the latest whatever other nodes' clocks say.
func (as *addresses) assign(t Target, now time.Time) Assignment {
	as.mu.Lock()
	defer as.mu.Unlock()
	h, _ := as.byAddress.get(t.Address)
	before, _ := as.bySubscriber.get(t.ID)
	a := Assignment{Address: t.Address, ID: t.ID, Time: latest(now, latest(h.Time, before.Time).Add(time.Nanosecond))}
	as.learnLocked(a)
	return a
}

// learn takes assignments in any order.
func (as *addresses) learn(assignments []Assignment) {
	as.mu.Lock()
	defer as.mu.Unlock()
	for _, a := range assignments {
		as.learnLocked(a)
	}
}

func (as *addresses) learnLocked(a Assignment) {
	h, _ := as.byAddress.get(a.Address)
	if h.ID != a.ID {
		h.changed = latest(h.Time, a.Time)
	}
	superseded := a
	if a.Time.After(h.Time) {
		superseded, h.Assignment = h.Assignment, a
	}
	h.keepEarlier(superseded)
	as.byAddress.put(a.Address, h)
	if before, _ := as.bySubscriber.get(a.ID); a.Time.After(before.Time) {
		as.bySubscriber.put(a.ID, a)
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func (as *addresses) isBound(t Target, now time.Time) bool {
	as.mu.Lock()
	defer as.mu.Unlock()
	h, _ := as.byAddress.get(t.Address)
	own, _ := as.bySubscriber.get(t.ID)
	byAgent := h.ID == t.ID && own.Address == t.Address && now.Sub(own.Time) < as.lifetime
	return t.Address.IsValid() && (byAgent || slices.Contains(as.operator[t.ID], t.Address))
}

// changedHands reports whether an address went to someone new after some time.
func (as *addresses) changedHands(address netip.Addr, after time.Time) bool {
	as.mu.Lock()
	defer as.mu.Unlock()
	h, _ := as.byAddress.get(address)
	return h.changed.After(after)
}

// fixed returns where to page a subscriber whose request names no address.
// An agent's earlier word will not do: another handset may have that address now.
func (as *addresses) fixed(id ulp.Identity) netip.Addr {
	as.mu.Lock()
	defer as.mu.Unlock()
	if bound := as.operator[id]; len(bound) > 0 {
		return bound[0]
	}
	return netip.Addr{}
}

// follow brings the address that t had at some time up to date. It returns none
// if that has gone to another subscriber, who would pass for t by answering.
func (as *addresses) follow(t Target, since time.Time) netip.Addr {
	as.mu.Lock()
	defer as.mu.Unlock()
	if own, _ := as.bySubscriber.get(t.ID); own.Time.After(since) {
		t.Address, since = own.Address, own.Time
	}
	ends := func(a Assignment) bool { return a.Time.After(since) && areRivals(a.ID, t.ID) }
	if h, _ := as.byAddress.get(t.Address); ends(h.Assignment) || slices.ContainsFunc(h.earlier, ends) {
		return netip.Addr{}
	}
	return t.Address
}

// areRivals reports whether a and b must be two subscribers. One subscriber has
// identities of several kinds, and a number has a national form.
func areRivals(a, b ulp.Identity) bool {
	const shortestNationalNumber = 6
	if !isTelephoneNumber(a) || !isTelephoneNumber(b) {
		return a.Kind == b.Kind && a != b
	}
	long, short := strings.TrimLeft(a.Value, "0"), strings.TrimLeft(b.Value, "0")
	if len(long) < len(short) {
		long, short = short, long
	}
	return long != short && (len(short) < shortestNationalNumber || !strings.HasSuffix(long, short))
}

func isTelephoneNumber(id ulp.Identity) bool {
	return id.Kind == ulp.KindMSISDN || id.Kind == ulp.KindMDN
}
