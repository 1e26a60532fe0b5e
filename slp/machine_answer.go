package slp

import (
	"cmp"
	"slices"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// join adds a request to a session that is under way. An old session takes no
// more, or an agent's retries could keep one with a dead handset for ever.
func (m *machine) join(w *waiter) bool {
	age := m.now.Sub(m.start)
	switch {
	case age >= m.cfg.Timers.Response, m.state == paging && (age >= m.st2() || m.pager.wrongHash):
		return false
	case len(m.waiters) >= m.cfg.Limits.SharedRequests:
		w.answer = *refused(causeOverloaded)
		m.out.accepted, m.out.incident = true, IncidentShed
		m.out.answered = append(m.out.answered, w)
		return false
	}
	w.answer.shared = true
	m.admit(w)
	return true
}

func (m *machine) admit(w *waiter) {
	m.out.accepted = true
	m.waiters = append(m.waiters, w)
	w.giveUp = m.now.Add(m.st2())
	if m.noPosition || w.radio == nil && w.position == nil {
		return
	}
	if w.radio != nil {
		m.observe(*w.radio)
	}
	if w.position != nil {
		m.offer(*w.position, FromAgent)
		m.supplied = append(m.supplied, w.position.Centre)
	}
	m.refreshBest()
}

// goal is the strictest QoP and the latest deadline of those who wait.
func (m *machine) goal() Goal {
	var g Goal
	for _, w := range m.waiters {
		g.QoP.Horizontal = strictest(g.QoP.Horizontal, w.qop.Horizontal)
		g.QoP.Vertical = strictest(g.QoP.Vertical, w.qop.Vertical)
		if w.qop.MaxAge > 0 {
			g.QoP.MaxAge = strictest(g.QoP.MaxAge, w.qop.MaxAge+m.now.Sub(w.since))
		}
		if w.deadline.After(g.Deadline) {
			g.Deadline = w.deadline
		}
	}
	g.QoP.Delay = max(0, g.Deadline.Sub(m.now))
	return g
}

func strictest[T ~float64 | ~int64](a, b T) T {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}

// satisfied never stops at an agent's own position: it asked in order to learn more.
func (m *machine) satisfied(w *waiter) bool {
	return !m.bestIsSupplied() && w.satisfiedBy(m.best, currentAge)
}

func (m *machine) bestIsSupplied() bool { return slices.Contains(m.supplied, m.best.Centre) }

// answerSatisfied answers each request whose QoP is met, and ends the session
// if that was all of them.
func (m *machine) answerSatisfied() {
	m.answerIf(causeCompleted, m.satisfied)
	if len(m.waiters) == 0 {
		m.end(causeCompleted, status{})
	}
}

func (m *machine) endIfUnwanted(c cause) {
	if len(m.waiters) == 0 {
		m.end(c, failure(ulp.StatusUnspecified))
	}
}

func (m *machine) answerIf(c cause, ready func(*waiter) bool) {
	m.waiters = slices.DeleteFunc(m.waiters, func(w *waiter) bool {
		if !ready(w) {
			return false
		}
		w.answer = m.answerFor(w, c)
		m.out.answered = append(m.out.answered, w)
		return true
	})
}

func (m *machine) answerFor(w *waiter, c cause) answer {
	a := answer{
		cause: c, consent: m.consented(c), session: m.id, shared: w.answer.shared, bearer: m.pager.bearer,
		proof: m.proof, version: m.version, protocol: m.protocol, radio: m.radio, roaming: m.roaming.active,
	}
	switch {
	case a.consent && w.previous != nil:
		a.fix, a.previous = *w.previous, true
	case a.consent && m.best.Valid():
		a.fix, a.fresh = m.best, m.version != 0 && !m.bestIsSupplied()
		a.stale = w.since.Sub(m.best.Time) > cmp.Or(w.qop.MaxAge, currentAge)
	case !a.consent && (m.pager.refused || c == causeST2 || c == causeDeadline || c == causeHandsetEnded):
		a.err = ErrDenied
	case c == causeDeadline && m.state == paging:
		a.err = ErrUnreachable
	default:
		a.err = c.err()
	}
	return a
}

// consented reports whether policy and the user let a position go to the agent.
func (m *machine) consented(c cause) bool {
	if m.origin == SETInitiated {
		return true
	}
	return c != causeDenied && (m.pager.granted || !m.pager.refused && m.cfg.notification(m.service) != VerifyDenyUnanswered)
}

// finish ends the session, after the visited network's answer if that is worth
// waiting for. A handset that asked for the position waits with the session.
func (m *machine) finish(c cause, s status) {
	if !m.awaitsVisited() {
		m.end(c, s)
		return
	}
	m.state, m.cause, m.status = settling, c, s
	m.timeout = earliest(m.timeout, m.now.Add(m.cfg.Timers.Reply))
	if m.origin == NetworkInitiated {
		m.hangUp(&ulp.SUPLEND{StatusCode: s})
	}
}

// end answers everyone with the best there is.
func (m *machine) end(c cause, s status) {
	m.answerIf(c, func(*waiter) bool { return true })
	end := &ulp.SUPLEND{StatusCode: s}
	if c == causeNoProtocol && !m.best.Valid() {
		end.StatusCode = failure(ulp.StatusPosProtocolMismatch)
	}
	if m.origin == SETInitiated && !m.wantsURI && (!s.Present || s.Value == ulp.StatusUnspecified) {
		end.Position = m.positionForHandset()
	}
	m.hangUp(end)
	m.state, m.cause, m.out.over = ended, c, true
}

func (m *machine) positionForHandset() *ulp.Position {
	if len(m.out.answered) == 0 {
		return nil
	}
	return ulp.NewPosition(m.out.answered[0].answer.fix.AtConfidence(geo.DeliveryConfidence))
}

// hangUp gives up the handset's connection, with a SUPL END unless it is nil.
func (m *machine) hangUp(end *ulp.SUPLEND) {
	if m.connected {
		m.connected, m.out.release, m.out.end = false, true, end
	}
}
