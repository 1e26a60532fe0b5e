package slp

import (
	"context"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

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
	ctx := &lazyDeadline{Context: context.Background(), at: began.Add(c.left - reserve)}
	defer ctx.release()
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
		(time.Since(last.Fix.Time) > e.cfg.Timers.Call || c.assignment(address).Since.After(last.Fix.Time)) {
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

// assign tells every node, and this one's next run, that t's address is t's.
func (c *storeCalls) assign(t Target, now time.Time) {
	if !isSubscriber(t.ID) || !t.Address.IsValid() {
		return
	}
	a := c.engine.subscribers.assign(t, now, now.Add(c.engine.cfg.Timers.Call))
	c.call(c.forRecord(), func(ctx context.Context, s Store) error { return s.SaveAssignment(ctx, a) })
}

// assignment returns what any node was last told of an address or, if the store
// cannot tell, what this one was.
func (c *storeCalls) assignment(address netip.Addr) Assignment {
	var stored Assignment
	c.call(c.forRecord(), func(ctx context.Context, s Store) error {
		a, found, err := s.Assignment(ctx, address)
		if found && err == nil {
			stored = a
		}
		return err
	})
	return c.engine.subscribers.latestAssignment(address, stored)
}

// reassigned reports whether t's address is now certainly another subscriber's.
// An identity of another kind may be t's own.
func (c *storeCalls) reassigned(t Target) bool {
	if !isSubscriber(t.ID) || !t.Address.IsValid() {
		return false
	}
	holder := c.assignment(t.Address).ID
	return holder.Kind == t.ID.Kind && holder != t.ID
}
