// Package handset simulates a SET: the handset's side of a SUPL session, with
// the LPP or RRLP inside it.
package handset

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

// The ways in which a session fails on the handset's side.
var (
	ErrUT1        = errors.New("UT1 expired: no answer to SUPL START")
	ErrUT2        = errors.New("UT2 expired: no answer to SUPL POS INIT")
	ErrUT3        = errors.New("UT3 expired: no answer to SUPL POS")
	ErrRepeated   = errors.New("that SUPL INIT was answered already")
	ErrNotInit    = errors.New("not a SUPL INIT")
	ErrUnexpected = errors.New("unexpected message")
)

// Handset is one simulated SET. Only Dial is required. Sessions may run at
// once; the fields must not change while any does.
type Handset struct {
	// ID is zero for a handset with no SIM.
	ID ulp.Identity
	// Version is the highest major ULP version: 1, 2 (the default) or 3. Version
	// 1 has RRLP in place of LPP, and names only GSM, WCDMA and CDMA cells.
	Version  uint8
	Protocol Protocol
	Mode     Mode

	Radio geo.Observations
	// Position is what a SET-based handset reports; with none it reports failure.
	Position geo.Fix
	// EarlyPosition puts Position in SUPL POS INIT.
	EarlyPosition bool
	// Receiver measures for a SET-assisted handset.
	Receiver       Receiver
	WantAssistance bool
	// QoP is asked for in SUPL START.
	QoP geo.QoP

	Consent Consent
	Fault   Fault
	Timers  Timers

	Dial func(ctx context.Context) (net.Conn, error)
	// Trace, if set, sees each PDU, which is valid only during the call.
	Trace func(sent bool, pdu []byte)

	mu sync.Mutex
	// sessions counts them, and answered holds the hashes of the latest SUPL INITs.
	sessions uint16
	answered [16]ulp.Ver
}

// Protocol is the positioning protocol that a handset has.
type Protocol uint8

// The protocols. A TIA-801 handset only names its protocol, and never speaks it.
const (
	LPP Protocol = iota
	RRLP
	TIA801
)

// Mode is how a handset positions.
type Mode uint8

// The modes.
const (
	SETBased Mode = iota
	SETAssisted
	ECIDOnly
)

// Consent is what the user does when asked.
type Consent uint8

// The user's choices. After Ignore, the handset does as SUPL INIT says for no answer.
const (
	Grant Consent = iota
	Deny
	Ignore
)

// Fault is a way of misbehaving.
type Fault uint8

// The faults.
const (
	NoFault Fault = iota
	WrongHash
	NoHash
	// Silent never connects.
	Silent
	// Stall sends nothing after SUPL POS INIT, and waits for SUPL END with no timer.
	Stall
)

// Timers are the handset's. Each is 10 s by default, the least seen on real chipsets.
type Timers struct {
	// UT1 runs from SUPL START to SUPL RESPONSE.
	UT1 time.Duration
	// UT2 runs from SUPL POS INIT to the first reply.
	UT2 time.Duration
	// UT3 runs from the last SUPL POS to SUPL END.
	UT3 time.Duration
}

func orDefault(timer time.Duration) time.Duration { return cmp.Or(timer, 10*time.Second) }

// Receiver is a GNSS receiver, which gives its next measurements in either protocol.
type Receiver interface {
	LPP(now time.Time) (*lpp.GNSSSignalMeasurementInformation, error)
	RRLP(now time.Time) (*rrlp.GPSMeasureInfo, error)
}

// Outcome is how a session ended.
type Outcome struct {
	// Status is that of the SUPL END which ended it, whichever side sent that.
	Status asn1per.Opt[ulp.StatusCode]
	// Position is the one in the server's SUPL END.
	Position geo.Fix
	// Reported is the handset's own fix, as it was coded on the wire.
	Reported geo.Fix
	URI      string
	Expires  time.Time
	// Assistance counts the messages of assistance data that came.
	Assistance int
}

func (h *Handset) version() uint8 { return cmp.Or(h.Version, 2) }

// report returns Position, dated now unless it has a time.
func (h *Handset) report(now time.Time) geo.Fix {
	fix := h.Position
	if fix.Time.IsZero() {
		fix.Time = now
	}
	return fix
}
