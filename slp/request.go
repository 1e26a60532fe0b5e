package slp

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// The reasons why a request has no answer. Test for them with errors.Is.
var (
	// ErrUnreachable means that no bearer reached the handset, or that it did
	// not connect in time.
	ErrUnreachable = errors.New("the handset could not be reached")
	// ErrNoPosition means that the session, or the store, gave no position.
	ErrNoPosition = errors.New("no position could be determined")
	// ErrDenied means that the user refused, or did not give, consent.
	ErrDenied = errors.New("the user did not consent")
	// ErrOverloaded means that there is no room for another session.
	ErrOverloaded = errors.New("the platform is overloaded")
	// ErrClosed means that the engine has been closed.
	ErrClosed = errors.New("the platform is shutting down")
	// ErrNoTarget means that the request names neither an identity nor an address.
	ErrNoTarget = errors.New("the request names no handset")
	// ErrUnknownURI means that a location URI was never issued, or has expired.
	ErrUnknownURI = errors.New("unknown or expired location URI")
	// ErrInternal means that the platform itself failed.
	ErrInternal = errors.New("internal failure")
)

// Target is the handset to locate. One of its fields is enough.
type Target struct {
	ID      ulp.Identity
	Address netip.Addr
}

// Service is the kind of location service that a request is for.
type Service uint8

// The services.
const (
	Emergency Service = iota
	Standard
)

// String returns "emergency" or "standard".
func (s Service) String() string {
	if s == Emergency {
		return "emergency"
	}
	return "standard"
}

// LocationType says which position is wanted, as MLP's loc_type does.
type LocationType uint8

// The location types.
const (
	// Current locates the handset, unless the QoP has a maximum age and a
	// previous position meets it.
	Current LocationType = iota
	// Last gives the previous position, however good or old.
	Last
	// CurrentOrLast falls back on the previous position.
	CurrentOrLast
	// LastOrCurrent gives the previous position if it meets the QoP.
	LastOrCurrent
	// Initial gives the first position of the call, locating if there is none.
	Initial
)

// Request asks for a handset's position. The caller has authenticated Agent.
type Request struct {
	Agent   string
	Service Service
	Target  Target
	Type    LocationType
	// QoP without a horizontal accuracy gets Config.Accuracy.
	QoP geo.QoP
	// Deadline is when the agent needs the answer; the engine answers slightly
	// before it. The earliest of this, the QoP's response time and the context's
	// deadline applies, or Timers.Response if there is none.
	Deadline time.Time
	// Radio and Position are location data that the agent supplied, or nil.
	Radio    *geo.Observations
	Position *geo.Fix
	// Reference is the agent's own name for the call, such as an ESRK. It is
	// only recorded.
	Reference string
	// Fresh allows no position from before the request, whatever QoP.MaxAge is.
	Fresh bool
}

// Result is the answer to a Request. Its fix is the best there is, and need not
// meet the QoP.
type Result struct {
	Fix geo.Fix
	// Previous is set if Fix is from an earlier session.
	Previous bool
	// Target is whose position it is.
	Target Target
	// RecordID is set even beside an error.
	RecordID string
	// Stale is set if the session found only a position older than was asked.
	Stale bool
}

// Origin says which side began a session.
type Origin uint8

// The origins.
const (
	NetworkInitiated Origin = iota
	SETInitiated
)

// String returns "network" or "set".
func (o Origin) String() string {
	if o == NetworkInitiated {
		return "network"
	}
	return "set"
}

// Proof says how a handset's identity is known. It is empty if it is not.
type Proof string

// The proofs.
const (
	ProofCertificate Proof = "certificate"
	ProofPSK         Proof = "psk"
	// ProofAddress is a connection from an address bound to the subscriber.
	ProofAddress Proof = "address"
	// ProofInit is an answer, with the right session id and hash, to a SUPL INIT
	// that was sent to the subscriber.
	ProofInit Proof = "supl_init"
)

// Peer is what the transport knows of a connection's other end.
type Peer struct {
	Address netip.AddrPort
	// Transport is "tls", "tcp" or "dtls".
	Transport string
	// Identities are those that a client certificate or a PSK proved, as Proof says.
	Identities []ulp.Identity
	Proof      Proof
	// Relayed marks a connection that another node passed on. It is never
	// passed on again.
	Relayed bool
}

// SessionID is the SLP's part of a ULP session id. It is random, and never zero.
type SessionID [4]byte

// String returns eight hexadecimal digits, or "" for the zero value.
func (id SessionID) String() string {
	if binary.BigEndian.Uint32(id[:]) == 0 {
		return ""
	}
	return hex.EncodeToString(id[:])
}

// Outcome is a Record's result in a word. It suits a metric's label.
type Outcome string

// The outcomes.
const (
	OutcomeLocated Outcome = "ok"
	OutcomeURI     Outcome = "uri_issued"
	// OutcomeAccepted is for a request whose answer will follow, with a Record of its own.
	OutcomeAccepted    Outcome = "accepted"
	OutcomeUnreachable Outcome = "unreachable"
	OutcomeNoPosition  Outcome = "no_position"
	OutcomeDenied      Outcome = "denied"
	OutcomeOverloaded  Outcome = "overloaded"
	OutcomeCancelled   Outcome = "cancelled"
	OutcomeFailed      Outcome = "failed"
)

// Record accounts for one request, or one SET-initiated session.
type Record struct {
	// ID is unique, and sorts by time.
	ID       string
	Time     time.Time
	Duration time.Duration
	Origin   Origin
	Service  Service
	// Agent and Reference are empty for a SET-initiated session.
	Agent     string
	Reference string
	// ByURI is set if the request dereferenced a location URI.
	ByURI bool
	// Target of a SET-initiated session is only a claim, unless Verified.
	Target   Target
	Verified bool
	Proof    Proof
	QoP      geo.QoP

	Outcome Outcome
	// Cause is Summary.Cause, or says why there was no session.
	Cause string
	// Fix is nil if there is no position.
	Fix      *geo.Fix
	MetQoP   bool
	Previous bool

	// Session is zero if none was needed. Shared is set if the request joined
	// one that another had started.
	Session SessionID
	Shared  bool
	// Bearer is the last route that took the SUPL INIT.
	Bearer string
	// Version is the major ULP version that the handset spoke, or zero.
	Version  uint8
	Protocol Protocol
	// Radio is what the handset last said of its cells, or nil.
	Radio   *geo.Observations
	Roaming bool
}
