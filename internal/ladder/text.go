package ladder

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The widths of the time column and of the lanes between the parties.
const timeWidth, agentLane, handsetLane = 10, 18, 28

// WriteText draws the ladder, with its outcome and findings beneath it.
func (l Ladder) WriteText(w io.Writer) error {
	var b strings.Builder
	hasAgent := slices.ContainsFunc(l.Steps, Step.withAgent)
	row := func(time, agent, handset, note string) {
		lanes := fmt.Sprintf("|%-*s|", handsetLane, handset)
		if hasAgent {
			lanes = fmt.Sprintf("|%-*s", agentLane, agent) + lanes
		}
		b.WriteString(strings.TrimRight(fmt.Sprintf("%*s  %s  %s", timeWidth, time, lanes, Printable(note)), " ") + "\n")
	}

	parties := fmt.Sprintf("%-*sHandset", handsetLane, "Server")
	if hasAgent {
		parties = fmt.Sprintf("%-*s", agentLane+1, "Agent") + parties
	}
	fmt.Fprintf(&b, "%*s%s\n", timeWidth, "", parties)
	for _, step := range l.Steps {
		time := fmt.Sprintf("%.3f s", step.Time.Sub(l.Steps[0].Time).Seconds())
		notes := step.notes()
		if step.withAgent() {
			row(time, arrow(step.Name, agentLane, step.Direction == FromAgent), "", notes[0])
		} else {
			row(time, "", arrow(step.label(), handsetLane, step.Direction == ToHandset), notes[0])
		}
		for _, note := range notes[1:] {
			row("", "", "", note)
		}
	}
	fmt.Fprintf(&b, "Outcome: %s\n", l.Outcome())
	for _, finding := range l.Findings() {
		fmt.Fprintf(&b, "Finding: %s\n", Printable(finding.String()))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// notes returns at least one line.
func (s Step) notes() []string {
	if s.Detail == "" && len(s.Payloads) > 0 {
		return s.Payloads
	}
	return append([]string{s.Detail}, s.Payloads...)
}

// label names the bearer only for SUPL INIT, where there is a choice.
func (s Step) label() string {
	if s.Name == Init && s.Via != "" {
		return s.Name + " (" + s.Via + ")"
	}
	return s.Name
}

func arrow(label string, width int, rightwards bool) string {
	label = " " + Printable(label) + " "
	shaft := strings.Repeat("-", max(width-len(label)-3, 0))
	if rightwards {
		return "--" + label + shaft + ">"
	}
	return "<-" + label + shaft + "-"
}

// Printable escapes whatever a terminal would act on, since peers choose much
// of the text.
func Printable(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return text
	}
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}
