package slp

import (
	"context"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// A session runs a machine: it feeds it events, from whichever goroutine they
// happen on, and does what each step asks. Nothing blocks under its lock.
type session struct {
	engine *Engine
	// caller is whom a SET-initiated session is for.
	caller *caller

	mu    sync.Mutex
	m     machine
	link  *link
	timer *time.Timer
	wake  time.Time
	// ctx ends with the session, and with it the deliveries and questions under way.
	ctx      context.Context
	cancel   context.CancelFunc
	expected bool
}

// dispatch gives the machine an event. from is the connection that a received
// event came on, and nil for others.
func (s *session) dispatch(ev event, from *link) step {
	s.mu.Lock()
	if r, ok := ev.(received); ok {
		r.stranger = from != s.link
		ev = r
	}
	out := s.advance(ev)
	if out.accepted && from != nil {
		s.link = from
		from.hold(s)
	}
	l := s.link
	s.begin(&out)
	if s.caller == nil || !out.over {
		s.queueEnd(&out, nil)
	}
	s.mu.Unlock()

	if out.over {
		s.conclude(&out)
	}
	if l != nil && (len(out.send) > 0 || out.release) {
		if _, isAgent := ev.(joined); isAgent {
			go l.flush() // a slow handset must not hold up an agent
		} else {
			l.flush()
		}
	}
	return out
}

// advance turns a panic, which is most likely the Positioner's, into the end of
// this one session.
func (s *session) advance(ev event) (out step) {
	if !s.engine.guard(func() { out = s.m.handle(time.Now(), ev) }) {
		s.m.out.send = nil
		out = s.m.handle(time.Now(), aborted{causeInternal, ulp.StatusSystemFailure})
	}
	return out
}

// begin does the parts of a step that cannot block.
func (s *session) begin(out *step) {
	e := s.engine
	if out.incident != "" {
		e.incident(out.incident)
	}
	for _, msg := range out.send {
		var more *supl3.Additions
		if msg.SUPLRESPONSE != nil {
			more = capabilities()
		}
		s.queue(msg, more)
	}
	if out.over {
		e.forget(s)
		if s.cancel != nil {
			s.cancel()
		}
	} else {
		s.startWork(out)
	}
	if expected := s.m.state == paging && s.m.service == Emergency; expected != s.expected {
		s.expected = expected
		e.expect(s.m.target.Address, expected)
	}
	s.setTimer(s.m.wake())
	for _, w := range out.answered {
		if w.done != nil {
			close(w.done)
		}
	}
}

func (s *session) startWork(out *step) {
	if out.page == nil && out.ask == nil {
		return
	}
	if s.ctx == nil {
		s.ctx, s.cancel = context.WithCancel(context.Background())
	}
	if p := out.page; p != nil {
		via := s.engine.cfg.Routes[p.route].Name
		s.engine.observe(Message{Session: s.m.id, ID: s.m.target.ID, Name: "SUPL INIT", Via: via, PDU: p.init})
		go s.deliver(*p)
	}
	if out.ask != nil {
		go s.ask(*out.ask)
	}
}

func (s *session) setTimer(wake time.Time) {
	switch {
	case wake.Equal(s.wake):
	case wake.IsZero():
		s.timer.Stop()
	case s.timer == nil:
		s.timer = time.AfterFunc(time.Until(wake), s.tick)
	default:
		s.timer.Reset(time.Until(wake))
	}
	s.wake = wake
}

func (s *session) tick() {
	s.mu.Lock()
	s.wake = time.Time{}
	s.mu.Unlock()
	s.dispatch(ticked{}, nil)
}

func (s *session) queue(msg ulp.Message, more *supl3.Additions) {
	pdu := s.m.header(s.m.version)
	pdu.Message = msg
	s.link.queue(&pdu, more, s)
}

// queueEnd is called with the lock held.
func (s *session) queueEnd(out *step, more *supl3.Additions) {
	if out.end != nil {
		s.queue(ulp.Message{SUPLEND: out.end}, more)
	}
	if out.release {
		s.link.release(s)
	}
}

// conclude follows the last step. A SET-initiated session is on record before
// its handset is answered.
func (s *session) conclude(out *step) {
	e := s.engine
	defer e.leave(&e.concluding)
	if s.caller != nil {
		more := e.settle(s.caller, s.m.wantsURI, out.end)
		s.mu.Lock()
		s.queueEnd(out, more)
		s.mu.Unlock()
	}
	e.sessionEnded(Summary{
		Session: s.m.id, ID: s.m.target.ID, Origin: s.m.origin,
		Start: s.m.start, Duration: time.Since(s.m.start), Cause: string(s.m.cause),
	})
}

func (s *session) deliver(p page) {
	e, ok := s.engine, false
	route := &e.cfg.Routes[p.route]
	e.guard(func() {
		err := route.Bearer.Deliver(s.ctx, s.m.target, p.init)
		if ok = err == nil; !ok && s.ctx.Err() == nil {
			e.incident(IncidentBearer)
			e.cfg.Logger.Debug("SUPL INIT was not sent", "session", s.m.id, "route", route.Name, "error", err)
		}
	})
	s.dispatch(delivered{p, ok}, nil)
}

func (s *session) ask(q VisitedQuery) {
	e := s.engine
	ctx, cancel := context.WithTimeout(s.ctx, e.cfg.Timers.Visited)
	defer cancel()
	var result translated
	e.guard(func() {
		fix, err := e.cfg.Visited.Translate(ctx, q)
		if err == nil {
			result.fix = fix
		} else if s.ctx.Err() == nil {
			e.incident(IncidentVisited)
			e.cfg.Logger.Debug("the visited network gave no position", "session", s.m.id, "error", err)
		}
	})
	s.dispatch(result, nil)
}
