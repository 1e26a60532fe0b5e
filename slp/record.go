package slp

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

func (a *answer) record(since time.Time, qop geo.QoP) Record {
	r := Record{
		ID: newRecordID(since), Time: since, Duration: time.Since(since), QoP: qop,
		Outcome: a.outcome(), Cause: string(a.cause), Previous: a.previous,
		Session: a.session, Shared: a.shared, Bearer: a.bearer, Proof: a.proof,
		Version: a.version, Protocol: a.protocol, Radio: a.radio, Roaming: a.roaming,
	}
	if a.fix.Valid() {
		r.Fix, r.MetQoP = new(a.fix), a.fix.Meets(qop, since)
	}
	return r
}

func (a *answer) outcome() Outcome {
	switch {
	case a.err == nil && a.cause == causeURI:
		return OutcomeURI
	case a.err == nil:
		return OutcomeLocated
	case a.cause == causeCancelled:
		return OutcomeCancelled
	case errors.Is(a.err, ErrUnreachable):
		return OutcomeUnreachable
	case errors.Is(a.err, ErrNoPosition):
		return OutcomeNoPosition
	case errors.Is(a.err, ErrDenied):
		return OutcomeDenied
	case errors.Is(a.err, ErrOverloaded):
		return OutcomeOverloaded
	}
	return OutcomeFailed
}

func newRecordID(t time.Time) string {
	var id [12]byte // six octets of milliseconds, and six random ones
	binary.BigEndian.PutUint64(id[4:], rand.Uint64())
	binary.BigEndian.PutUint16(id[:], uint16(t.UnixMilli()>>32))
	binary.BigEndian.PutUint32(id[2:], uint32(t.UnixMilli()))
	return hex.EncodeToString(id[:])
}

// storeCalls are one request's calls to the Store, which share Limits.StoreWait.
// A request that was cancelled is still recorded, so they take no context.
type storeCalls struct {
	engine *Engine
	left   time.Duration
}

func (e *Engine) newStoreCalls() storeCalls { return storeCalls{e, e.cfg.Limits.StoreWait} }

// call gives f the time that is left, less a reserve, and reports its success.
func (c *storeCalls) call(reserve time.Duration, f func(context.Context, Store) error) bool {
	e, began := c.engine, time.Now()
	ctx, cancel := context.WithDeadline(context.Background(), began.Add(c.left-reserve))
	defer cancel()
	var err error
	ok := e.guard(func() { err = f(ctx, e.cfg.Store) }) && err == nil
	c.left -= time.Since(began)
	if !ok {
		e.incident(IncidentStore)
	}
	return ok
}

// forRecord is the time that other calls leave for saving the record.
func (c *storeCalls) forRecord() time.Duration { return c.engine.cfg.Limits.StoreWait / 3 }

func (c *storeCalls) saveRecord(r *Record) {
	c.call(0, func(ctx context.Context, s Store) error { return s.SaveRecord(ctx, *r) })
	if o := c.engine.cfg.Observer; o != nil {
		c.engine.guard(func() { o.Recorded(*r) })
	}
}

// lastFix returns nil if there is none, or the store cannot tell.
func (c *storeCalls) lastFix(id ulp.Identity) *LastFix {
	var last LastFix
	var found bool
	ok := c.call(c.forRecord(), func(ctx context.Context, s Store) (err error) {
		last, found, err = s.LastFix(ctx, id)
		return err
	})
	if !ok || !found || !last.Fix.Valid() {
		return nil
	}
	e := c.engine
	if address := (Target{ID: id}).normalised().Address; address.IsValid() &&
		(time.Since(last.Fix.Time) > e.cfg.Timers.Call || e.subscribers.changedHands(address, last.Fix.Time)) {
		return nil // the address may be another handset's by now
	}
	e.subscribers.recall(&last)
	return &last
}

func (c *storeCalls) saveLastFix(id ulp.Identity, fix geo.Fix) {
	if last, isLatest := c.engine.subscribers.located(id, fix, c.engine.cfg.Timers.Call); isLatest {
		c.call(c.forRecord(), func(ctx context.Context, s Store) error { return s.SaveLastFix(ctx, last) })
	}
}
