// Package replay groups a capture's messages into sessions, prints them, and
// plays their handsets against a live server.
package replay

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

// Session is one SUPL session with the agent's messages that belong to it, or
// an agent's exchange that led to none.
type Session struct {
	ladder.Ladder
	// Messages has the message of each step. An agent's has no Data.
	Messages        []capture.Message
	Handset, Server netip.AddrPort
	// Target is whom the agent asked for, and Request how, if it was captured.
	Target  mlp.Target
	Request *mlp.Request
	// Omitted counts the messages beyond the limit of a session.
	Omitted int
}

// maxSteps is far above the round trips that a server allows.
const maxSteps = 512

func (s *Session) add(m capture.Message, step ladder.Step) {
	if len(s.Steps) == maxSteps {
		s.Omitted++
		return
	}
	at := len(s.Steps)
	for at > 0 && s.Steps[at-1].Time.After(step.Time) {
		at--
	}
	if step.Direction == ladder.FromAgent {
		for at > 0 && s.Steps[at-1].Time.Equal(step.Time) {
			at--
		}
	}
	s.Steps, s.Messages = slices.Insert(s.Steps, at, step), slices.Insert(s.Messages, at, m)
}

// Start returns the time of the first message.
func (s *Session) Start() time.Time { return s.Steps[0].Time }

// Title names the session in a line.
func (s *Session) Title() string {
	parts := []string{s.Start().UTC().Format("2006-01-02 15:04:05.000 UTC")}
	if id := s.SessionID(); id != "" {
		parts = append(parts, "session "+id)
	}
	if ids := s.identities(); len(ids) > 0 {
		parts = append(parts, ids[0].String())
	}
	if s.Handset.IsValid() {
		parts = append(parts, fmt.Sprintf("handset %v, server %v", s.Handset, s.Server))
	}
	return ladder.Printable(strings.Join(parts, "  "))
}

// WriteText draws the session under its title.
func (s *Session) WriteText(w io.Writer) error {
	fmt.Fprintln(w, s.Title())
	err := s.Ladder.WriteText(w)
	if s.Omitted > 0 {
		fmt.Fprintf(w, "%d more messages are not shown: the limit is %d\n", s.Omitted, maxSteps)
	}
	fmt.Fprintln(w)
	return err
}

// identities returns the handset's own first, and then the agent's names for it.
func (s *Session) identities() []ulp.Identity {
	var ids []ulp.Identity
	if id := s.Identity(); !id.IsZero() {
		ids = append(ids, id)
	}
	return append(ids, identitiesOf(s.Target)...)
}

// Filter chooses sessions. A zero field matches all.
type Filter struct {
	// Identity, if a bare number, matches that number of any kind. An address
	// also matches the one that the handset connected from.
	Identity string
	// Session is the SLP's session id in hex.
	Session string
}

// Matches reports whether s is one of those wanted.
func (f Filter) Matches(s *Session) bool {
	if f.Session != "" && !strings.EqualFold(f.Session, s.SessionID()) {
		return false
	}
	return f.Identity == "" || slices.ContainsFunc(append(s.identities(), ulp.AddressIdentity(s.Handset.Addr())), ladder.IdentityMatcher(f.Identity))
}
