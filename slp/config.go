package slp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// Config sets up an Engine. Only FQDN and Positioner are required; a zero value
// elsewhere gives the default, or turns the part off.
type Config struct {
	// FQDN is the E-SLP's address, and the key of the SUPL INIT hash.
	FQDN string
	// HashKeys are other keys to accept that hash under, for handsets that use
	// their home platform's name.
	HashKeys []string
	// HomeNetworks are those whose cells are not roaming. With none, no cell is.
	HomeNetworks []geo.Network
	// Accuracy is the horizontal accuracy, in metres, to aim for when a request
	// names none. The default is 50.
	Accuracy float64
	// EmergencyNotification and StandardNotification are each service's policy.
	EmergencyNotification Notification
	StandardNotification  Notification
	// Version3 turns on the provisional SUPL 3.0 additions.
	Version3 bool
	// InitVersion is the major version of the first SUPL INIT: 1, 2 (the default)
	// or, with Version3, 3. A handset that refuses it is sent an older one.
	InitVersion uint8
	// URIPrefix and a token make a location URI, as in "https://lis.example.net/held/".
	// Without it no URI is issued.
	URIPrefix string
	// Bindings are the operator's. Engine.SetBindings replaces them.
	Bindings []Binding

	Timers Timers
	Limits Limits

	Routes     []Route
	Positioner Positioner
	Visited    Visited
	// Store, if nil, is one in memory that keeps last fixes and URIs, but no records.
	Store    Store
	Reporter Reporter
	Cluster  Cluster
	Observer Observer
	// Logger is never given a position or an identity.
	Logger *slog.Logger

	address ulp.SLPAddress
}

// Binding is the operator's word that an address belongs to a subscriber.
type Binding struct {
	ID      ulp.Identity
	Address netip.Addr
}

// Notification is what the user is told, or asked, before being located.
type Notification uint8

// The notification policies.
const (
	NotifyNone Notification = iota
	NotifyOnly
	// VerifyAllowUnanswered asks the user, and takes silence as consent.
	VerifyAllowUnanswered
	// VerifyDenyUnanswered asks the user, and takes silence as refusal.
	VerifyDenyUnanswered
	// PrivacyOverride tells the handset to leave no trace of the request.
	PrivacyOverride
)

func notificationNames() []string {
	return []string{"none", "notify", "verify_allow", "verify_deny", "override"}
}

// String returns "none", "notify", "verify_allow", "verify_deny" or "override".
func (n Notification) String() string {
	if n > PrivacyOverride {
		return "unknown"
	}
	return notificationNames()[n]
}

// UnmarshalText reads what String returns.
func (n *Notification) UnmarshalText(text []byte) error {
	i := slices.Index(notificationNames(), string(text))
	if i < 0 {
		return fmt.Errorf("unknown notification policy %q (want one of %v)", text, notificationNames())
	}
	*n = Notification(i)
	return nil
}

// involvesUser reports whether even a previous position needs a session.
func (n Notification) involvesUser() bool { return n == NotifyOnly || n.verifies() }

func (n Notification) verifies() bool {
	return n == VerifyAllowUnanswered || n == VerifyDenyUnanswered
}

// Timers are the engine's durations.
type Timers struct {
	// ST1 runs from SUPL RESPONSE to SUPL POS INIT. The default is 10 s.
	ST1 time.Duration
	// ST2 runs from SUPL INIT to the handset's answer. The default is 10 s.
	ST2 time.Duration
	// Verification is added to ST2 when the user is asked. The default is 15 s.
	Verification time.Duration
	// Reply is the longest that a handset's message goes unanswered. It must be
	// shorter than the handsets' UT2 and UT3. The default is 8 s.
	Reply time.Duration
	// Response is the deadline of a request or SET-initiated session that names
	// none. The default is 30 s.
	Response time.Duration
	// MaxResponse caps every deadline. The default is 130 s.
	MaxResponse time.Duration
	// Visited is how long a visited platform has to answer. The default is 5 s.
	Visited time.Duration
	// PreviousAge is the oldest previous position that meets a QoP which names
	// no age. The default is 5 min.
	PreviousAge time.Duration
	// Call is how long after a position the next belongs to the same call, and
	// how long an agent's binding of an address lasts. The default is 30 min.
	Call time.Duration
	// URI is a location URI's lifetime. The default is 30 min.
	URI time.Duration
}

// Limits bound what handsets and agents can make the engine do.
type Limits struct {
	// Sessions is the most at once. Standard and unverified SET-initiated ones
	// are refused from half of it, and verified SET-initiated ones from three
	// quarters. The default is 40,000.
	Sessions int
	// SharedRequests is the most requests waiting on one session. The default is 1,000.
	SharedRequests int
	// RoundTrips is the most SUPL POS messages from one handset. The default is 64.
	RoundTrips int
	// Idle is how long a connection may take to send its first PDU, to finish a
	// PDU that it began, or to accept one. The default is 10 s.
	Idle time.Duration
	// GuessRate is how many unknown session ids one source may name each second,
	// after a burst of ten seconds' worth. The default is 10.
	GuessRate int
	// Subscribers is how many agents' bindings, and how many calls' first
	// positions, are remembered. The default is 50,000.
	Subscribers int
	// StoreWait is the most that the Store can delay one request. The default is 90 ms.
	StoreWait time.Duration
}

func (t Timers) withDefaults() Timers {
	return Timers{
		ST1:          cmp.Or(t.ST1, 10*time.Second),
		ST2:          cmp.Or(t.ST2, 10*time.Second),
		Verification: cmp.Or(t.Verification, 15*time.Second),
		Reply:        cmp.Or(t.Reply, 8*time.Second),
		Response:     cmp.Or(t.Response, 30*time.Second),
		MaxResponse:  cmp.Or(t.MaxResponse, 130*time.Second),
		Visited:      cmp.Or(t.Visited, 5*time.Second),
		PreviousAge:  cmp.Or(t.PreviousAge, 5*time.Minute),
		Call:         cmp.Or(t.Call, 30*time.Minute),
		URI:          cmp.Or(t.URI, 30*time.Minute),
	}
}

// AssignmentRetention is how long an Assignment can still end a binding, or keep
// a location URI from paging an address.
func (t Timers) AssignmentRetention() time.Duration {
	t = t.withDefaults()
	return max(t.Call, t.URI)
}

func (l Limits) withDefaults() Limits {
	return Limits{
		Sessions:       cmp.Or(l.Sessions, 40_000),
		SharedRequests: cmp.Or(l.SharedRequests, 1000),
		RoundTrips:     cmp.Or(l.RoundTrips, 64),
		Idle:           cmp.Or(l.Idle, 10*time.Second),
		GuessRate:      cmp.Or(l.GuessRate, 10),
		Subscribers:    cmp.Or(l.Subscribers, 50_000),
		StoreWait:      cmp.Or(l.StoreWait, 90*time.Millisecond),
	}
}

func (c Config) withDefaults() Config {
	c.Accuracy = cmp.Or(c.Accuracy, 50)
	c.InitVersion = cmp.Or(c.InitVersion, 2)
	c.Timers = c.Timers.withDefaults()
	c.Limits = c.Limits.withDefaults()
	c.Routes = slices.Clone(c.Routes)
	for i := range c.Routes {
		c.Routes[i].Wait = min(cmp.Or(c.Routes[i].Wait, 3*time.Second), c.Timers.ST2*9/10)
	}
	c.address = ulp.SLPAddress{FQDN: []byte(c.FQDN)}
	if c.Store == nil {
		c.Store = newMemoryStore(c.Limits.Subscribers)
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	return c
}

var validFQDN = regexp.MustCompile(`^[A-Za-z0-9.-]{1,255}$`)

func (c *Config) validate() error {
	t, l := c.Timers, c.Limits
	switch {
	case !validFQDN.MatchString(c.FQDN):
		return fmt.Errorf("slp: FQDN %q is not 1 to 255 letters, digits, dots and hyphens", c.FQDN)
	case c.Positioner == nil:
		return errors.New("slp: no Positioner")
	case c.InitVersion > c.highestVersion():
		return fmt.Errorf("slp: SUPL INIT cannot be of version %d when the highest version turned on is %d", c.InitVersion, c.highestVersion())
	case max(c.EmergencyNotification, c.StandardNotification) > PrivacyOverride:
		return errors.New("slp: unknown notification policy")
	case min(t.ST1, t.ST2, t.Verification, t.Reply, t.Response, t.MaxResponse, t.Visited, t.PreviousAge, t.Call, t.URI, l.Idle, l.StoreWait) < 0:
		return errors.New("slp: a duration is negative")
	case min(l.Sessions, l.SharedRequests, l.RoundTrips, l.GuessRate, l.Subscribers) < 0 || c.Accuracy < 0:
		return errors.New("slp: a limit is negative")
	}
	for _, r := range c.Routes {
		if r.Bearer == nil || r.Retransmit < 0 || r.Wait < 0 {
			return fmt.Errorf("slp: route %q has no bearer, or a negative duration", r.Name)
		}
	}
	return nil
}

func (c *Config) highestVersion() uint8 {
	if c.Version3 {
		return 3
	}
	return 2
}

func (c *Config) notification(s Service) Notification {
	if s == Emergency {
		return c.EmergencyNotification
	}
	return c.StandardNotification
}
