package slp

import (
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// Positioner turns what a handset reports into a position. It owns everything
// inside SUPL POS.
type Positioner interface {
	// Begin returns the positioning state of one new session. It should be
	// cheap: many sessions wait, and some never exchange a payload.
	Begin() Dialogue
}

// Dialogue is one session's positioning. It does no I/O and reads no clock.
// Calls never overlap. Observe, Offer and Best may come at any time, also
// before Start and after a Turn that is Done.
type Dialogue interface {
	// Observe adds cells and access points, from the handset or the agent.
	Observe(now time.Time, radio geo.Observations)
	// Offer adds a position that was computed elsewhere.
	Offer(now time.Time, fix geo.Fix, from Source)
	// Start opens the exchange of payloads. It is called at most once.
	Start(now time.Time, goal Goal, setup Setup) (Turn, error)
	// Receive takes the payloads of one SUPL POS, which are valid only during
	// the call. An error ends the session with protocolError; Best still counts.
	Receive(now time.Time, goal Goal, payloads [][]byte) (Turn, error)
	// Best returns the best position so far, with its true uncertainty.
	Best() (fix geo.Fix, ok bool)
}

// Source says where an offered position came from.
type Source uint8

// The sources.
const (
	// FromHandset is a position in SUPL START, POS INIT or END. One with no
	// uncertainty is only a hint for choosing assistance.
	FromHandset Source = iota
	// FromAgent is a position supplied with the request.
	FromAgent
	// FromVisited is the visited network's translation of the serving cell.
	FromVisited
)

// Goal is what a session is to achieve. It changes when requests join.
type Goal struct {
	QoP geo.QoP
	// Deadline is when the engine takes Best and ends the session.
	Deadline time.Time
}

// Protocol is a positioning protocol.
type Protocol uint8

// The protocols. A handset with neither LPP nor RRLP has NoProtocol: its
// Dialogue is never started.
const (
	NoProtocol Protocol = iota
	LPP
	RRLP
)

// String returns "LPP", "RRLP" or "".
func (p Protocol) String() string {
	switch p {
	case LPP:
		return "LPP"
	case RRLP:
		return "RRLP"
	}
	return ""
}

// Setup is what SUPL POS INIT said. All that it refers to is valid only during
// Dialogue.Start.
type Setup struct {
	Protocol Protocol
	Origin   Origin
	// Capabilities is never nil. Assistance is nil if none was asked for.
	Capabilities *ulp.SETCapabilities
	Assistance   *ulp.RequestedAssistData
	// Payloads came inside SUPL POS INIT.
	Payloads [][]byte
}

// Turn is a Dialogue's reply.
type Turn struct {
	// Send holds payloads for the handset, in order, each of at most MaxLPPPayload
	// or MaxRRLPPayload bytes. The engine packs them into SUPL POS messages
	// without changing them, so they may be shared between sessions.
	//
	// A handset's timers run until it is answered: after a Turn that sends
	// nothing, it has only Timers.Reply to send more.
	Send [][]byte
	// Done ends the exchange after Send.
	Done bool
}

// The largest payloads. They keep each PDU under 16 KiB, which is all that
// some handsets can read.
const (
	MaxLPPPayload  = 15000
	MaxRRLPPayload = 8192
)
