package slp

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// Locate answers req by its deadline, with the best position there is by then.
func (e *Engine) Locate(ctx context.Context, req Request) (Result, error) {
	e.enter(&e.requests)
	defer e.leave(&e.requests)
	in := e.newInquiry(req)
	e.assign(in.Target, in.since)
	return in.close(in.resolve(ctx))
}

// An inquiry is a request on its way through the engine.
type inquiry struct {
	Request
	engine *Engine
	since  time.Time
	store  storeCalls
	byURI  bool
	// claimed is set if Target is only what a handset said of itself.
	claimed bool
}

func (e *Engine) newInquiry(req Request) *inquiry {
	req.Target = req.Target.normalised()
	req.QoP.Horizontal = cmp.Or(req.QoP.Horizontal, e.cfg.Accuracy)
	if req.Fresh {
		const timestampSlack = 3 * time.Second // handsets give whole seconds, by their own clocks
		req.QoP.MaxAge = timestampSlack
	}
	return &inquiry{Request: req, engine: e, since: time.Now(), store: e.newStoreCalls()}
}

// normalised names a target that has only an address by that address.
func (t Target) normalised() Target {
	if !t.Address.IsValid() && t.ID.Kind == ulp.KindIP {
		t.Address, _ = netip.ParseAddr(t.ID.Value)
	}
	t.Address = t.Address.Unmap().WithZone("")
	if t.ID.IsZero() && t.Address.IsValid() {
		t.ID = ulp.AddressIdentity(t.Address)
	}
	return t
}

func (in *inquiry) resolve(ctx context.Context) *answer {
	if in.Target.ID.IsZero() {
		return refused(causeNoTarget)
	}
	w := in.newWaiter(ctx)
	var last *LastFix
	if in.Type == Last || in.Type == LastOrCurrent || in.Type == Initial || in.QoP.MaxAge > 0 && !in.Fresh {
		last = in.store.lastFix(in.Target.ID)
		w.previous = in.choosePrevious(w, last)
	}
	switch {
	case w.previous != nil && !in.engine.cfg.notification(in.Service).involvesUser():
		return previousAnswer(w.previous)
	case w.previous == nil && in.Type == Last:
		return refused(causeNoPrevious)
	}
	a := in.await(ctx, w)
	if a.err == nil || !a.consent || in.Type != CurrentOrLast && in.Type != LastOrCurrent {
		return a
	}
	if last == nil {
		last = in.store.lastFix(in.Target.ID)
	}
	if last != nil {
		a.fix, a.previous, a.err = last.Fix, true, nil
	}
	return a
}

func previousAnswer(fix *geo.Fix) *answer {
	return &answer{fix: *fix, previous: true, cause: causePrevious}
}

func (in *inquiry) choosePrevious(w *waiter, last *LastFix) *geo.Fix {
	timers := &in.engine.cfg.Timers
	switch {
	case last == nil:
		return nil
	case in.Type == Last:
		return &last.Fix
	case in.Type == Initial && in.since.Sub(last.Fix.Time) <= timers.Call:
		return cmp.Or(last.Initial, &last.Fix)
	case in.Type != Initial && w.satisfiedBy(last.Fix, timers.PreviousAge):
		return &last.Fix
	}
	return nil
}

func (in *inquiry) newWaiter(ctx context.Context) *waiter {
	deadline, _ := ctx.Deadline()
	return &waiter{
		qop: in.QoP, since: in.since, radio: in.Radio, position: in.Position,
		deadline: in.engine.cfg.answerBy(in.since, earliest(deadline, in.Deadline), in.QoP),
	}
}

// answerBy returns when positioning must stop for the answer to be recorded and
// sent in time.
func (c *Config) answerBy(since, deadline time.Time, qop geo.QoP) time.Time {
	const transit = 160 * time.Millisecond
	if qop.Delay > 0 {
		deadline = earliest(deadline, since.Add(qop.Delay))
	}
	span := c.Timers.Response
	if !deadline.IsZero() {
		span = max(0, deadline.Sub(since))
	}
	span = min(span, c.Timers.MaxResponse)
	return since.Add(span - min(c.Limits.StoreWait+transit, span/4))
}

// await puts w in a session and waits for its answer.
func (in *inquiry) await(ctx context.Context, w *waiter) *answer {
	e := in.engine
	w.done = make(chan struct{})
	s, refusal := in.enrol(w)
	if s == nil {
		if refusal == causeOverloaded {
			e.incident(IncidentShed)
		}
		a := refused(refusal)
		a.consent = !e.cfg.notification(in.Service).involvesUser()
		return a
	}
	select {
	case <-w.done:
		return &w.answer
	case <-ctx.Done():
	}
	go s.dispatch(left{w}, nil)
	<-w.done
	if w.answer.cause == causeCancelled && w.answer.err != nil {
		w.answer.err = ctx.Err()
	}
	return &w.answer
}

// enrol has w join the target's session, or a new one if that will not take it.
func (in *inquiry) enrol(w *waiter) (*session, cause) {
	for full := (*session)(nil); ; {
		s, refusal := in.findSession(w.previous != nil, full)
		if s == nil || s.dispatch(joined{w}, nil).accepted {
			return s, refusal
		}
		full = s
	}
}

func (in *inquiry) findSession(noPosition bool, except *session) (*session, cause) {
	e := in.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	// The same number at another address may be another handset.
	s := e.shareable[shareKey{in.Target.ID, in.Service, noPosition}]
	if s != nil && s != except && (!in.Target.Address.IsValid() || in.Target.Address == s.m.target.Address) {
		return s, ""
	}
	s = &session{engine: e, m: machine{
		cfg: &e.cfg, origin: NetworkInitiated, service: in.Service, target: in.Target, noPosition: noPosition, start: time.Now(),
	}}
	if !in.Target.Address.IsValid() {
		s.m.target.Address = e.addresses.fixed(in.Target.ID)
	}
	room := shareEmergency
	if in.Service != Emergency {
		room = shareSheddable
	}
	if refusal := e.registerLocked(s, room); refusal != "" {
		return nil, refusal
	}
	return s, ""
}

// close puts the answer on record, and returns it.
func (in *inquiry) close(a *answer) (Result, error) {
	if a.fresh {
		in.store.saveLastFix(in.Target.ID, a.fix)
	}
	r := a.record(in.since, in.QoP)
	r.Service, r.Agent, r.Reference, r.ByURI = in.Service, in.Agent, in.Reference, in.byURI
	r.Target, r.Verified = in.Target, !in.claimed
	in.store.saveRecord(&r)
	result := Result{Fix: a.fix, Previous: a.previous, Stale: a.stale, Target: in.Target, RecordID: r.ID}
	if in.claimed {
		result.Target = Target{}
	}
	return result, a.err
}
