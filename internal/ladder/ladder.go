// Package ladder tells what happened in a session: it summarises each PDU,
// draws the messages against time, and points out what went wrong.
package ladder

import (
	"fmt"
	"slices"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// Direction says between whom a message went.
type Direction string

// The directions. The server is the other party to each.
const (
	FromHandset Direction = "from_handset"
	ToHandset   Direction = "to_handset"
	FromAgent   Direction = "from_agent"
	ToAgent     Direction = "to_agent"
)

// Step is one message of a session. For an agent's message, fill in the
// summary's Name and Detail.
type Step struct {
	Time      time.Time `json:"time"`
	Direction Direction `json:"direction"`
	// Via names the bearer or the transport, if it is known.
	Via string `json:"via,omitempty"`
	Summary
}

// FromMessage returns the step for a PDU that the engine sent or received. It
// does not refer to m.PDU.
func FromMessage(m slp.Message) Step {
	step := Step{Time: m.Time, Direction: ToHandset, Via: m.Via, Summary: Summarize(m.PDU)}
	if m.FromHandset {
		step.Direction = FromHandset
	}
	return step
}

func (s Step) withAgent() bool { return s.Direction == FromAgent || s.Direction == ToAgent }

// Ladder is a session's messages, in the order of time.
type Ladder struct {
	Steps []Step
	// HashKeys are names to check the SUPL INIT hash under, besides those that
	// SUPL INIT itself gives.
	HashKeys []string
	// Until is when the observation ended. If set, a timer that was still
	// running by then can be found to have expired.
	Until time.Time
	// Incomplete says that messages are known to have gone unobserved, so that
	// nothing is concluded from their absence.
	Incomplete bool
	// Hangup is zero unless the connection was seen to close.
	Hangup Hangup
}

// Hangup is when the connection was closed, and by whom.
type Hangup struct {
	Time      time.Time
	ByHandset bool
}

// Identity returns the first identity that a message gave.
func (l Ladder) Identity() ulp.Identity {
	for _, step := range l.Steps {
		if !step.Identity.IsZero() {
			return step.Identity
		}
	}
	return ulp.Identity{}
}

// SessionID returns the SLP's session id in hex, or "" if there was none.
func (l Ladder) SessionID() string {
	for _, step := range l.Steps {
		if step.Session != "" {
			return step.Session
		}
	}
	return ""
}

// Position returns the last position that a message carried, or nil.
func (l Ladder) Position() *geo.Fix {
	for _, step := range slices.Backward(l.Steps) {
		if step.Position != nil {
			return step.Position
		}
	}
	return nil
}

// Outcome says in a phrase how the session ended.
func (l Ladder) Outcome() string {
	outcome := l.ending()
	if l.Incomplete {
		outcome += " (messages are missing from the capture)"
	}
	if fix := l.Position(); fix != nil {
		return outcome + "; last position " + DescribeFix(*fix)
	}
	return outcome
}

func (l Ladder) ending() string {
	last := ""
	for i, step := range l.Steps {
		switch {
		case step.withAgent(), l.startsOver(i):
		case step.Name != End:
			last = step.Name
		case !step.status.Present:
			return "completed"
		default:
			return "ended by the " + step.sender() + " with " + step.status.Value.String()
		}
	}
	switch last {
	case "":
		return "no SUPL session"
	case Init:
		return "the handset did not answer SUPL INIT"
	}
	ending := "incomplete: no SUPL END after " + last
	if h := l.Hangup; !h.Time.IsZero() {
		ending += fmt.Sprintf("; the %s closed the connection at %.3f s", party(h.ByHandset), h.Time.Sub(l.Steps[0].Time).Seconds())
	}
	return ending
}

func (s Step) sender() string { return party(s.Direction == FromHandset) }

func party(isHandset bool) string {
	if isHandset {
		return "handset"
	}
	return "server"
}

// RefusesVersion reports whether the step is a handset turning down the ULP version.
func (s Step) RefusesVersion() bool {
	return s.Direction == FromHandset && s.status.Present && s.status.Value == ulp.StatusVersionNotSupported
}

// Ends reports whether the step is a SUPL END after which nothing should come.
// After a refused version or hash, the server goes on waiting for a handset.
func (s Step) Ends() bool {
	return s.Name == End && !s.RefusesVersion() && s.status != asn1per.Some(ulp.StatusAuthSUPLInitFailure)
}

// startsOver reports whether step i is a refusal, and another attempt follows.
func (l Ladder) startsOver(i int) bool {
	step := l.Steps[i]
	return step.Name == End && !step.Ends() && slices.ContainsFunc(l.Steps[i:], func(s Step) bool {
		return s.Name == PosInit || s.Name == Init && step.RefusesVersion()
	})
}
