package slp

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/eslp/eslp/ulp"
)

// recent is a map of at most limit entries, which forgets the older half when
// it is full. It needs no timer, and no list through its entries.
type recent[K comparable, V any] struct {
	limit      int
	young, old map[K]V
}

func (r *recent[K, V]) get(key K) (V, bool) {
	if v, ok := r.young[key]; ok {
		return v, true
	}
	v, ok := r.old[key]
	return v, ok
}

func (r *recent[K, V]) put(key K, v V) {
	if _, present := r.young[key]; !present && (r.young == nil || 2*len(r.young) >= r.limit) {
		r.old, r.young = r.young, map[K]V{}
	}
	r.young[key] = v
}

// guesses limits how often each source may name a session that does not exist.
type guesses struct {
	cost time.Duration
	mu   sync.Mutex
	// paidUntil holds when each source's guesses so far will be forgiven.
	paidUntil recent[netip.Addr, time.Time]
}

func newGuesses(rate int) *guesses {
	const maxSources = 1 << 16
	return &guesses{cost: time.Second / time.Duration(rate), paidUntil: recent[netip.Addr, time.Time]{limit: maxSources}}
}

// guessBurst is how much of its allowance a source may use at once.
const guessBurst = 10 * time.Second

// debtLocked returns what source would owe after one more guess.
func (g *guesses) debtLocked(source netip.Addr, now time.Time) time.Duration {
	until, _ := g.paidUntil.get(source)
	return max(0, until.Sub(now)) + g.cost
}

func (g *guesses) exhausted(from netip.Addr, now time.Time) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.debtLocked(sourceOf(from), now) > guessBurst
}

// allow counts a guess, unless it is over the limit.
func (g *guesses) allow(from netip.Addr, now time.Time) bool {
	source := sourceOf(from)
	g.mu.Lock()
	defer g.mu.Unlock()
	debt := g.debtLocked(source, now)
	if debt <= guessBurst {
		g.paidUntil.put(source, now.Add(debt))
	}
	return debt <= guessBurst
}

// sourceOf returns the unit that limits count by: a handset owns a whole IPv6 /64.
func sourceOf(addr netip.Addr) netip.Addr {
	if addr = addr.Unmap(); addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return addr
}

// memoryStore is the Store of an engine that was given none. It keeps no records.
type memoryStore struct {
	mu    sync.Mutex
	fixes recent[ulp.Identity, LastFix]
	uris  recent[string, URI]
}

func newMemoryStore(limit int) *memoryStore {
	return &memoryStore{fixes: recent[ulp.Identity, LastFix]{limit: limit}, uris: recent[string, URI]{limit: limit}}
}

func (*memoryStore) SaveRecord(context.Context, Record) error { return nil }
func (*memoryStore) SaveAssignment(Assignment)                {}

func (s *memoryStore) SaveLastFix(_ context.Context, f LastFix) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fixes.put(f.ID, f)
	return nil
}

func (s *memoryStore) LastFix(_ context.Context, id ulp.Identity) (LastFix, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f, found := s.fixes.get(id)
	return f, found, nil
}

func (s *memoryStore) SaveURI(_ context.Context, u URI) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.uris.put(u.Token, u)
	return nil
}

func (s *memoryStore) URI(_ context.Context, token string) (URI, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	u, found := s.uris.get(token)
	return u, found, nil
}
