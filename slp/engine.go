// Package slp runs the sessions of a SUPL location platform.
package slp

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
)

// Engine runs sessions. Its methods may be called from any goroutine.
type Engine struct{ cfg Config }

// New returns an Engine, which has no goroutine of its own while it is idle.
func New(cfg Config) (*Engine, error) {
	cfg = cfg.withDefaults()
	return &Engine{cfg}, cfg.validate()
}

// Locate answers req by its deadline, with the best position there is by then.
func (e *Engine) Locate(ctx context.Context, req Request) (Result, error) {
	return Result{}, ErrClosed
}

// IssueURI returns a location URI for req's target, and when it expires.
func (e *Engine) IssueURI(ctx context.Context, req Request) (uri string, expires time.Time, err error) {
	return "", time.Time{}, ErrClosed
}

// Dereference answers for the location URI that ends in token. Use Current for
// dispatch quality and LastOrCurrent for routing.
func (e *Engine) Dereference(ctx context.Context, token string, kind LocationType, qop geo.QoP) (Result, error) {
	return Result{}, ErrClosed
}

// ServeConn speaks ULP on conn, a byte stream, until it or ctx ends, and closes it.
func (e *Engine) ServeConn(ctx context.Context, conn net.Conn, peer Peer) { conn.Close() }

// Owns reports whether a network-initiated session with this id is live here.
func (e *Engine) Owns(id SessionID) bool { return false }

// Expects reports whether an emergency SUPL INIT to addr awaits its answer, so
// that an overloaded listener can favour that handset's handshake.
func (e *Engine) Expects(addr netip.Addr) bool { return false }

// SetBindings replaces the operator's bindings.
func (e *Engine) SetBindings(bindings []Binding) {}

// Stats is the engine's present load.
type Stats struct {
	NetworkInitiated int // sessions
	SETInitiated     int // sessions
	Requests         int
	Connections      int
}

// Stats returns the present load.
func (e *Engine) Stats() Stats { return Stats{} }

// Drain waits until no request, session or connection is left, or ctx ends, and
// then closes the engine. It refuses nothing meanwhile: stop the listeners
// first, or take the node out of its balancer.
func (e *Engine) Drain(ctx context.Context) error { return nil }

// Close ends every session at once, answering with the best position so far.
func (e *Engine) Close() {}
