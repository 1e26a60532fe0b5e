package slp

import (
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// The states of a session:
//
//	        request               SUPL START
//	   +------------- created --------------+
//	   v                 |                  v
//	paging (ST2)         | previous     responded (ST1)
//	   |                 | position,        |
//	   | SUPL POS INIT   | location URI     | SUPL POS INIT
//	   |  right hash     |                  |
//	   +-----------------|--> exchanging <--+
//	                     |     |    ^ |
//	                     |     |    +-+ SUPL POS
//	                     v     v
//	                     settling    only while a visited network's
//	                         |       answer is due, and would help
//	                         v
//	                       ended
//
// SUPL END, a fault, a lost connection or a timer ends a session from any state.
type state uint8

const (
	created state = iota
	paging
	responded
	exchanging
	settling
	ended
)

// A machine is one session's logic. It does no I/O and reads no clock.
type machine struct {
	cfg     *Config
	id      SessionID
	origin  Origin
	service Service
	target  Target
	proof   Proof
	// noPosition marks a session that only tells or asks the user.
	noPosition bool
	start      time.Time

	state   state
	now     time.Time
	out     step
	waiters []*waiter
	pager   pager
	// timeout is when ST1 or the reply timer expires; zero if neither runs.
	timeout time.Time
	// cause and status are how the session ends, once that is known.
	cause  cause
	status status

	// version is zero until the handset has spoken.
	version   uint8
	setID     *ulp.SETSessionID
	connected bool
	wantsURI  bool

	dialogue   Dialogue
	protocol   Protocol
	roundTrips int
	best       geo.Fix
	// supplied has the centre of each position that came with a request.
	supplied []geo.Point
	radio    *geo.Observations
	roaming  roaming
}

// handle takes the machine one step.
func (m *machine) handle(now time.Time, ev event) step {
	m.now = now
	if m.state == ended {
		m.whenEnded(ev)
	} else if !m.inAnyState(ev) {
		switch m.state {
		case created:
			m.whenCreated(ev)
		case paging:
			m.whenPaging(ev)
		case responded:
			m.whenResponded(ev)
		case exchanging:
			m.whenExchanging(ev)
		case settling:
			m.whenSettling(ev)
		}
	}
	out := m.out
	m.out = step{}
	return out
}

// inAnyState handles the events that mean the same in every live state.
func (m *machine) inAnyState(ev event) (handled bool) {
	switch ev := ev.(type) {
	case aborted:
		m.end(ev.cause, failure(ev.status))
	case left:
		m.answerIf(causeCancelled, func(w *waiter) bool { return w == ev.waiter })
		m.endIfUnwanted(causeCancelled)
	case translated:
		m.onTranslated(ev.fix)
	case disconnected:
		m.hangUp(nil)
		if m.state != settling {
			m.finish(causeDisconnected, status{})
		}
	case ticked:
		m.answerIf(causeDeadline, func(w *waiter) bool { return m.due(w.deadline) })
		m.endIfUnwanted(causeDeadline)
		return m.state == ended
	case received:
		if !ev.stranger || m.state == paging {
			return false
		}
		m.refuse(ulp.StatusUnexpectedMessage, IncidentUnexpected)
	default:
		return false
	}
	return true
}

func (m *machine) whenCreated(ev event) {
	switch ev := ev.(type) {
	case joined:
		m.state = paging
		m.admit(ev.waiter)
		m.beginPaging(m.cfg.InitVersion)
	case received:
		m.onStart(ev)
	}
}

func (m *machine) whenPaging(ev event) {
	switch ev := ev.(type) {
	case joined:
		if m.join(ev.waiter) {
			m.pageSoon()
		}
	case delivered:
		m.onDelivered(ev)
	case ticked:
		m.onPagingTimers()
	case received:
		m.onAnswerToInit(ev)
	}
}

func (m *machine) whenResponded(ev event) {
	switch ev := ev.(type) {
	case ticked:
		if m.due(m.timeout) {
			m.end(causeST1, failure(ulp.StatusUnspecified))
		}
	case received:
		if posInit := ev.pdu.Message.SUPLPOSINIT; posInit != nil {
			m.onPosInit(posInit)
		} else {
			m.onEndOrUnexpected(&ev.pdu.Message)
		}
	}
}

func (m *machine) whenExchanging(ev event) {
	switch ev := ev.(type) {
	case joined:
		if m.join(ev.waiter) {
			m.answerSatisfied()
		}
	case ticked:
		if m.due(m.timeout) {
			m.end(causeReply, status{})
		}
	case received:
		if pos := ev.pdu.Message.SUPLPOS; pos != nil {
			m.onPos(pos)
		} else {
			m.onEndOrUnexpected(&ev.pdu.Message)
		}
	}
}

func (m *machine) whenSettling(ev event) {
	switch ev := ev.(type) {
	case ticked:
		if m.due(m.timeout) {
			m.end(m.cause, m.status)
		}
	case received:
		if ev.pdu.Message.SUPLEND != nil {
			m.hangUp(nil)
		}
	}
}

func (m *machine) whenEnded(ev event) {
	if ev, ok := ev.(received); ok && ev.stranger {
		m.refuse(ulp.StatusInvalidSessionID, IncidentUnknownSession)
	}
}

func (m *machine) due(t time.Time) bool { return !t.IsZero() && !m.now.Before(t) }

// wake returns when the machine next needs a tick, or zero for never.
func (m *machine) wake() time.Time {
	if m.state == ended {
		return time.Time{}
	}
	next := m.timeout
	for _, w := range m.waiters {
		if next = earliest(next, w.deadline); m.state == paging {
			next = earliest(next, w.giveUp)
		}
	}
	if m.state == paging {
		next = earliest(next, m.pager.wake())
	}
	return next
}

// earliest takes the zero time to mean never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// refuse turns a stranger away, and leaves the session as it was.
func (m *machine) refuse(code ulp.StatusCode, why Incident) {
	m.out.refusal, m.out.incident = failure(code), why
}
