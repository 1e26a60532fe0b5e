package slp

import (
	"context"
	"crypto/rand"
	"net/netip"
	"sync"
	"time"

	"github.com/eslp/eslp/ulp"
)

// Engine runs sessions. Its methods may be called from any goroutine.
type Engine struct {
	cfg       Config
	addresses *addresses
	calls     calls
	guesses   *guesses

	mu       sync.Mutex
	closed   bool
	sessions map[SessionID]*session
	// shareable holds the newest network-initiated session for each target.
	shareable map[shareKey]*session
	expected  map[netip.Addr]int
	links     map[*link]struct{}

	setInitiated int
	requests     int
	// concluding counts the sessions that have ended but are not yet on record.
	concluding int
	// idle, if set, is closed when no work is left.
	idle chan struct{}
}

type shareKey struct {
	id         ulp.Identity
	service    Service
	noPosition bool
}

func (m *machine) shareKey() shareKey { return shareKey{m.target.ID, m.service, m.noPosition} }

// New returns an Engine, which has no goroutine of its own while it is idle.
func New(cfg Config) (*Engine, error) {
	cfg = cfg.withDefaults()
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	e := &Engine{
		cfg:       cfg,
		addresses: newAddresses(cfg.Limits.Subscribers, cfg.Timers.Call),
		calls:     calls{known: recent[ulp.Identity, call]{limit: cfg.Limits.Subscribers}},
		guesses:   newGuesses(cfg.Limits.GuessRate),
		sessions:  map[SessionID]*session{},
		shareable: map[shareKey]*session{},
		expected:  map[netip.Addr]int{},
		links:     map[*link]struct{}{},
	}
	e.SetBindings(cfg.Bindings)
	return e, nil
}

// Owns reports whether a network-initiated session with this id is live here.
func (e *Engine) Owns(id SessionID) bool { return e.paged(id) != nil }

func (e *Engine) paged(id SessionID) *session {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s := e.sessions[id]; s != nil && s.m.origin == NetworkInitiated {
		return s
	}
	return nil
}

// Expects reports whether an emergency SUPL INIT to addr awaits its answer, so
// that an overloaded listener can favour that handset's handshake.
func (e *Engine) Expects(addr netip.Addr) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return addr.IsValid() && e.expected[sourceOf(addr)] > 0
}

func (e *Engine) expect(addr netip.Addr, expected bool) {
	source := sourceOf(addr)
	e.mu.Lock()
	defer e.mu.Unlock()
	if expected {
		e.expected[source]++
	} else if e.expected[source]--; e.expected[source] == 0 {
		delete(e.expected, source)
	}
}

// SetBindings replaces the operator's bindings.
func (e *Engine) SetBindings(bindings []Binding) { e.addresses.setBindings(bindings) }

// Learn takes what other nodes, or an earlier run, gave to Store.SaveAssignment.
// The assignments of one call take effect together.
func (e *Engine) Learn(assignments []Assignment) { e.addresses.learn(assignments) }

// assign takes an agent's word that t's address is t's, if it names both.
func (e *Engine) assign(t Target, now time.Time) {
	if isSubscriber(t.ID) && t.Address.IsValid() {
		a := e.addresses.assign(t, now)
		e.guard(func() { e.cfg.Store.SaveAssignment(a) })
	}
}

// Stats is the engine's present load.
type Stats struct {
	NetworkInitiated int // sessions
	SETInitiated     int // sessions
	Requests         int
	Connections      int
}

// Stats returns the present load.
func (e *Engine) Stats() Stats {
	e.mu.Lock()
	defer e.mu.Unlock()
	return Stats{len(e.sessions) - e.setInitiated, e.setInitiated, e.requests, len(e.links)}
}

// A share is the part of Limits.Sessions that a kind of work may fill, in
// quarters. The rest is kept for work that matters more.
type share int

const (
	shareSheddable share = 2
	shareVerified  share = 3
	shareEmergency share = 4
)

func (e *Engine) hasRoomLocked(sh share) bool {
	return 4*len(e.sessions) < int(sh)*e.cfg.Limits.Sessions
}

// registerLocked gives s its id and a place, or says why there is none.
func (e *Engine) registerLocked(s *session, sh share) (refusal cause) {
	switch {
	case e.closed:
		return causeShutdown
	case !e.hasRoomLocked(sh):
		return causeOverloaded
	}
	for s.m.id == (SessionID{}) || e.sessions[s.m.id] != nil {
		_, _ = rand.Read(s.m.id[:]) // it never fails
	}
	e.sessions[s.m.id] = s
	if s.m.origin == SETInitiated {
		e.setInitiated++
	} else {
		e.shareable[s.m.shareKey()] = s
	}
	return ""
}

// forget frees an ended session's place.
func (e *Engine) forget(s *session) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.sessions, s.m.id)
	e.concluding++
	if key := s.m.shareKey(); s.m.origin == SETInitiated {
		e.setInitiated--
	} else if e.shareable[key] == s {
		delete(e.shareable, key)
	}
}

func (e *Engine) enter(counter *int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	*counter++
}

func (e *Engine) leave(counter *int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	*counter--
	e.signalIfIdleLocked()
}

func (e *Engine) signalIfIdleLocked() {
	if e.idle != nil && len(e.sessions)+len(e.links)+e.requests+e.concluding == 0 {
		close(e.idle)
		e.idle = nil
	}
}

func (e *Engine) whenIdle() <-chan struct{} {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.idle == nil {
		e.idle = make(chan struct{})
	}
	idle := e.idle
	e.signalIfIdleLocked()
	return idle
}

// Drain waits until no request, session or connection is left, or ctx ends, and
// then closes the engine. It refuses nothing meanwhile: stop the listeners
// first, or take the node out of its balancer.
func (e *Engine) Drain(ctx context.Context) error {
	defer e.Close()
	select {
	case <-e.whenIdle():
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close ends every session at once, answering with the best position so far.
// It returns when their records are saved, or after two seconds.
func (e *Engine) Close() {
	const patience = time.Second // for a handset to take its SUPL END, and again for the store
	var aborting sync.WaitGroup
	e.mu.Lock()
	e.closed = true
	for _, s := range e.sessions {
		aborting.Go(func() { s.dispatch(aborted{causeShutdown, ulp.StatusSystemFailure}, nil) })
	}
	e.mu.Unlock()

	impatient := time.AfterFunc(patience, e.closeLinks)
	aborting.Wait()
	impatient.Stop()
	e.closeLinks()
	select {
	case <-e.whenIdle():
	case <-time.After(patience):
	}
}

func (e *Engine) closeLinks() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for l := range e.links {
		go l.close() // closing TLS writes, and so can block
	}
}
