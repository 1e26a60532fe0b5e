package slp

import (
	"context"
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
		(time.Since(last.Fix.Time) > e.cfg.Timers.Call || e.addresses.changedHands(address, last.Fix.Time)) {
		return nil // the address may be another handset's by now
	}
	e.calls.recall(&last)
	return &last
}

func (c *storeCalls) saveLastFix(id ulp.Identity, fix geo.Fix) {
	if last, isLatest := c.engine.calls.located(id, fix, c.engine.cfg.Timers.Call); isLatest {
		c.call(c.forRecord(), func(ctx context.Context, s Store) error { return s.SaveLastFix(ctx, last) })
	}
}
