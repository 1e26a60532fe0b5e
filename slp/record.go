package slp

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/eslp/eslp/geo"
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
