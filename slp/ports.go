package slp

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// Bearer carries SUPL INIT to a handset.
type Bearer interface {
	// Deliver returns once init is on its way, or ctx ends. After an error,
	// such as for a target that it has no address for, the next Route is tried
	// at once. Deliver must not change init.
	Deliver(ctx context.Context, to Target, init []byte) error
}

// Route is one Bearer's place in the order in which they are tried.
type Route struct {
	Name   string
	Bearer Bearer
	// Retransmit is the time until SUPL INIT is sent again; it doubles with
	// each repeat. Zero sends once, which suits a reliable bearer.
	Retransmit time.Duration
	// Wait is how long the handset has to connect before the next route is
	// tried as well. The default is 3 s, and the most is nine tenths of ST2.
	Wait time.Duration
}

// Visited asks other networks' location platforms to translate their cells.
type Visited interface {
	// Translate returns when ctx ends at the latest. It fails at once for a
	// network that it has no peer for.
	Translate(ctx context.Context, q VisitedQuery) (geo.Fix, error)
}

// VisitedQuery is what a visited platform is asked.
type VisitedQuery struct {
	Network geo.Network
	ID      ulp.Identity
	Radio   geo.Observations
	QoP     geo.QoP
	// Emergency is set for a network-initiated emergency session (ERLIR), and
	// clear for all others (SRLIR).
	Emergency bool
}

// Store keeps what outlives a session. The calls made for one request share
// Limits.StoreWait, after which the engine goes on without them. A Save method
// that runs out of time should queue its write and catch up later.
type Store interface {
	// SaveRecord is called before the request is answered.
	SaveRecord(ctx context.Context, r Record) error
	// SaveLastFix is given only positions of verified subscribers.
	SaveLastFix(ctx context.Context, f LastFix) error
	LastFix(ctx context.Context, id ulp.Identity) (f LastFix, found bool, err error)
	SaveURI(ctx context.Context, u URI) error
	URI(ctx context.Context, token string) (u URI, found bool, err error)
	// SaveAssignment keeps a for Timers.AssignmentRetention, for other nodes and
	// this one's next run to pass to Engine.Learn. It must not wait: the handset
	// is paged after it.
	SaveAssignment(a Assignment)
}

// Assignment is an agent's word that an address was a subscriber's at some time.
type Assignment struct {
	Address netip.Addr
	ID      ulp.Identity
	Time    time.Time
}

// LastFix is a subscriber's latest position.
type LastFix struct {
	ID  ulp.Identity
	Fix geo.Fix
	// Initial is the first position of the same call, if Fix is a later one.
	Initial *geo.Fix
}

// URI is what a location URI refers to.
type URI struct {
	// Token is the unguessable last part of the URI.
	Token           string
	Issued, Expires time.Time
	Agent           string
	Service         Service
	Target          Target
	// Snapshot is set for an unverified handset. It is all that such a URI ever
	// gives: Target is then a mere claim.
	Snapshot *geo.Fix
}

// Reporter is told how each SET-initiated session ended, to push it to an agent.
type Reporter interface {
	// Report must not wait for the agent.
	Report(r Record)
}

// Cluster finds the node that owns a session which this one does not know.
type Cluster interface {
	// Dial returns a byte stream to the node whose Engine.Owns(id) is true. That
	// node passes its end, and peer with Relayed set, to Engine.ServeConn. ctx
	// bounds the search, not the stream.
	Dial(ctx context.Context, id SessionID, peer Peer) (net.Conn, error)
}

// Observer follows the engine's work. Its methods are called from many
// goroutines, some with a session locked: they must return quickly and must not
// call the Engine.
type Observer interface {
	// Message is called for each PDU sent or received, in each session's order.
	Message(m Message)
	// Recorded is called for each Record. For a network-initiated session it
	// may come before or after SessionEnded.
	Recorded(r Record)
	// SessionEnded is called once for each session, after its last Message.
	SessionEnded(s Summary)
	// Incident counts something refused or gone wrong.
	Incident(i Incident)
}

// Message is one PDU on its way in or out.
type Message struct {
	Time time.Time
	// Session is zero for a PDU that belongs to no session.
	Session SessionID
	// ID is the session's target, or the identity that the handset gave.
	ID          ulp.Identity
	FromHandset bool
	// Name is the message's name, such as "SUPL POS INIT", or "undecodable".
	Name string
	// Via is Peer.Transport or, for SUPL INIT, Route.Name.
	Via     string
	Handset netip.AddrPort
	// PDU is valid only during the call.
	PDU []byte
}

// Summary describes a session that has ended.
type Summary struct {
	Session  SessionID
	ID       ulp.Identity
	Origin   Origin
	Start    time.Time
	Duration time.Duration
	// Cause says why it ended, in one of a few fixed phrases, such as
	// "completed" or "ST2 expired".
	Cause string
}

// Incident names something refused or gone wrong. It suits a metric's label.
type Incident string

// The incidents.
const (
	IncidentShed           Incident = "shed"
	IncidentUndecodable    Incident = "undecodable"
	IncidentUnexpected     Incident = "unexpected_message"
	IncidentVersion        Incident = "unsupported_version"
	IncidentUnknownSession Incident = "unknown_session"
	IncidentGuessLimit     Incident = "guess_limit"
	IncidentWrongHash      Incident = "wrong_hash"
	IncidentWrongHandset   Incident = "wrong_handset"
	IncidentRoundTrips     Incident = "round_trip_limit"
	IncidentIdle           Incident = "idle"
	IncidentBearer         Incident = "bearer_failed"
	IncidentVisited        Incident = "visited_failed"
	IncidentStore          Incident = "store_failed"
	IncidentPanic          Incident = "panic"
)
