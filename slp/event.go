package slp

import (
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// An event is something that happens to a machine.
type event interface{ isEvent() }

type (
	// joined is an agent's request for the session's target.
	joined struct{ waiter *waiter }
	// left is a request that its agent gave up.
	left struct{ waiter *waiter }
	// received is a PDU from a handset. It is valid only during the step.
	received struct {
		pdu  *ulp.PDU
		more *supl3.Additions
		peer *Peer
		// stranger is set if it came on a connection that is not the session's.
		stranger bool
	}
	// delivered is how an attempt to send SUPL INIT went.
	delivered struct {
		page page
		ok   bool
	}
	// translated is the visited network's answer; the zero Fix if it had none.
	translated struct{ fix geo.Fix }
	// ticked says that a timer may have run out.
	ticked struct{}
	// disconnected is the end of the handset's connection.
	disconnected struct{}
	// aborted ends the session at once.
	aborted struct {
		cause  cause
		status ulp.StatusCode
	}
)

func (joined) isEvent()       {}
func (left) isEvent()         {}
func (received) isEvent()     {}
func (delivered) isEvent()    {}
func (translated) isEvent()   {}
func (ticked) isEvent()       {}
func (disconnected) isEvent() {}
func (aborted) isEvent()      {}

// A step is what a machine wants done after an event.
type step struct {
	// accepted is set if the request joined, or the stranger became the handset.
	accepted bool
	// refusal is the status to turn a stranger away with.
	refusal status
	// release gives up the handset's connection; end, if set, is sent first.
	release bool
	end     *ulp.SUPLEND

	send     []ulp.Message
	page     *page
	ask      *VisitedQuery
	answered []*waiter
	incident Incident
	// over is set in the one step that ends the session.
	over bool
}

// status is that of a SUPL END; a session that ends well has none.
type status = asn1per.Opt[ulp.StatusCode]

func failure(code ulp.StatusCode) status { return asn1per.Some(code) }

// A waiter is one party's wish for a position: an agent's request or, in a
// SET-initiated session, the handset's own.
type waiter struct {
	qop      geo.QoP
	since    time.Time
	deadline time.Time
	radio    *geo.Observations
	position *geo.Fix
	// previous is a stored position that only waits for the user to be told.
	previous *geo.Fix

	// giveUp is when ST2 expires for this request.
	giveUp time.Time
	answer answer
	// done, if set, is closed once answer is final.
	done chan struct{}
}

// currentAge is the oldest that a position from the handset counts as the
// present one, unless the request says. ULP's times may lack their seconds.
const currentAge = time.Minute

// satisfiedBy counts a position's age from when the request was made, so that
// one measured since is never too old.
func (w *waiter) satisfiedBy(fix geo.Fix, defaultAge time.Duration) bool {
	q := w.qop
	if q.MaxAge == 0 {
		q.MaxAge = defaultAge
	}
	return fix.Meets(q, w.since)
}

// An answer is what a session tells a waiter. It has a fix or an error.
type answer struct {
	fix      geo.Fix
	err      error
	cause    cause
	previous bool
	// stale is set if fix, though not a stored one, is older than was asked.
	stale bool
	// fresh is set if the handset took part in finding fix.
	fresh bool
	// consent is clear if policy forbids giving the agent any position.
	consent bool

	session  SessionID
	shared   bool
	bearer   string
	proof    Proof
	version  uint8
	protocol Protocol
	radio    *geo.Observations
	roaming  bool
}

// A cause says why a session ended, or why there was none.
type cause string

const (
	causeCompleted    cause = "completed"
	causePrevious     cause = "previous position"
	causeNoPrevious   cause = "no previous position"
	causeURI          cause = "location URI"
	causeDeadline     cause = "deadline"
	causeST1          cause = "ST1 expired"
	causeST2          cause = "ST2 expired"
	causeReply        cause = "reply timer expired"
	causeNoBearer     cause = "no bearer"
	causeWrongHash    cause = "wrong hash"
	causeVersion      cause = "no common version"
	causeDenied       cause = "consent denied"
	causeHandsetEnded cause = "ended by handset"
	causeDisconnected cause = "connection lost"
	causeUnexpected   cause = "unexpected message"
	causeUndecodable  cause = "undecodable message"
	causeBadPayload   cause = "bad positioning payload"
	causeNoProtocol   cause = "no common protocol"
	causeRoundTrips   cause = "too many round trips"
	causeCancelled    cause = "cancelled"
	causeOverloaded   cause = "overloaded"
	causeNoTarget     cause = "no target"
	causeShutdown     cause = "shutting down"
	causeInternal     cause = "internal failure"
)

// err is what a request gets that ends for this cause with no position.
func (c cause) err() error {
	switch c {
	case causeST2, causeNoBearer:
		return ErrUnreachable
	case causeDenied:
		return ErrDenied
	case causeOverloaded:
		return ErrOverloaded
	case causeNoTarget:
		return ErrNoTarget
	case causeShutdown:
		return ErrClosed
	case causeInternal:
		return ErrInternal
	}
	return ErrNoPosition
}

// refused is the answer to a request that got no session.
func refused(c cause) *answer { return &answer{cause: c, err: c.err()} }
