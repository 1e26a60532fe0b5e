package ladder

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/eslp/eslp/ulp"
)

// Kind classifies a Finding.
type Kind string

// The kinds of finding.
const (
	WrongHash    Kind = "wrong hash"
	TimerOverrun Kind = "timer overrun"
	OutOfOrder   Kind = "out of order"
	Malformed    Kind = "malformed"
)

// Finding is something that went wrong in a session.
type Finding struct {
	Kind Kind `json:"kind"`
	// Step is the index of the message that shows it.
	Step int    `json:"step"`
	Text string `json:"text"`
}

func (f Finding) String() string { return string(f.Kind) + ": " + f.Text }

const (
	// timerLimit is the usual ST1 and ST2, and the shortest UT1, UT2 and UT3
	// that chipsets use.
	timerLimit = 10 * time.Second
	// userLimit is added to ST2 when the user is asked for consent.
	userLimit = 15 * time.Second
)

// Findings checks the hash, the timers and the order of the messages.
func (l Ladder) Findings() []Finding {
	a := audit{ladder: l}
	for i, step := range l.Steps {
		if step.withAgent() {
			continue
		}
		a.at = i
		for _, fault := range step.faults {
			a.report(Malformed, "%s", fault)
		}
		if step.Name == Undecodable {
			continue
		}
		a.checkOrder(step)
		a.checkHash(step)
		a.checkTimer(step)
		if a.seen = append(a.seen, step.Name); l.startsOver(i) {
			a.seen, a.answered = []string{Init}, false
		}
	}
	if t := a.timer; t != nil && l.waitedSince(t.started.Time) > t.limit {
		a.at = t.step
		a.report(TimerOverrun, "%s: nothing answered %s within %v", t.name, t.started.Name, t.limit)
	}
	return a.findings
}

// waitedSince stops counting when the connection closes, as the parties' timers do.
func (l Ladder) waitedSince(start time.Time) time.Duration {
	if !l.Hangup.Time.Before(start) {
		return l.Hangup.Time.Sub(start)
	}
	return l.Until.Sub(start)
}

// An audit goes through a session's messages once.
type audit struct {
	ladder   Ladder
	at       int
	findings []Finding

	seen     []string
	inits    []*initFacts
	answered bool // the handset has answered SUPL INIT
	timer    *timer
}

type timer struct {
	name    string
	limit   time.Duration
	started Step
	step    int
}

func (a *audit) report(kind Kind, format string, args ...any) {
	if !a.ladder.Incomplete || kind != TimerOverrun && kind != OutOfOrder {
		a.findings = append(a.findings, Finding{kind, a.at, fmt.Sprintf(format, args...)})
	}
}

// senders has the messages that only one side may send.
var senders = map[string]Direction{Init: ToHandset, Response: ToHandset, Start: FromHandset, PosInit: FromHandset}

func (a *audit) checkOrder(step Step) {
	saw := func(name string) bool { return slices.Contains(a.seen, name) }
	if want, fixed := senders[step.Name]; fixed && step.Direction != want {
		a.report(OutOfOrder, "%s came from the %s", step.Name, step.sender())
		return
	}
	switch name := step.Name; {
	case name == Init || name == End:
		// SUPL INIT is repeated, and either side may end at any time, even both at once.
	case saw(End):
		a.report(OutOfOrder, "%s after %s", name, End)
	case senders[name] != "" && saw(name):
		a.report(OutOfOrder, "%s was repeated", name)
	case name == Start && len(a.seen) > 0:
		a.report(OutOfOrder, "%s after %s", name, a.seen[len(a.seen)-1])
	case len(a.seen) == 0:
		// The start was not observed, as when SUPL INIT went by SMS.
	case name == Response && !saw(Start):
		a.report(OutOfOrder, "%s without %s", name, Start)
	case name == PosInit && saw(Start) && !saw(Response):
		a.report(OutOfOrder, "%s before %s", name, Response)
	case name == Pos && !saw(PosInit) && a.seen[0] != Pos:
		a.report(OutOfOrder, "%s before %s", name, PosInit)
	}
}

func (a *audit) checkHash(step Step) {
	if step.init != nil {
		a.inits = append(a.inits, step.init)
	}
	if step.Direction != FromHandset || a.inits == nil || a.answered || step.Name != PosInit && step.Name != End {
		return
	}
	if step.RefusesVersion() {
		return
	}
	a.answered = true
	if !step.ver.Present {
		a.report(WrongHash, "%s has no hash of %s", step.Name, Init)
		return
	}
	var tried []string
	for _, init := range a.inits {
		for _, key := range slices.Concat(init.keys, a.ladder.HashKeys) {
			if step.ver.Value == ulp.InitHashSHA256(key, init.pdu) || step.ver.Value == ulp.InitHashSHA1(key, init.pdu) {
				return
			}
			if !slices.Contains(tried, key) {
				tried = append(tried, key)
			}
		}
	}
	if tried != nil {
		a.report(WrongHash, "%s has %016X, which is not the hash of %s under %s", step.Name, step.ver.Value, Init, strings.Join(tried, " or "))
	}
}

// checkTimer stops the timer that step answers, and starts the one it sets.
func (a *audit) checkTimer(step Step) {
	if t := a.timer; t != nil {
		isAnswer := step.Direction != t.started.Direction
		if !isAnswer && step.Name != End {
			return
		}
		a.timer = nil
		if waited := step.Time.Sub(t.started.Time); waited > t.limit {
			a.report(TimerOverrun, "%s: %s came %.3f s after %s, and the limit is %v", t.name, step.Name, waited.Seconds(), t.started.Name, t.limit)
		}
	}
	name := map[string]string{Init: "ST2", Response: "ST1", Start: "UT1", PosInit: "UT2"}[step.Name]
	if step.Name == Pos && step.Direction == FromHandset {
		name = "UT3"
	}
	if name == "" || slices.Contains(a.seen, End) || step.Name == Init && a.answered {
		return
	}
	a.timer = &timer{name, timerLimit, step, a.at}
	if step.init != nil && step.init.asksUser {
		a.timer.limit += userLimit
	}
}
