package replay

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/mlp"
)

func ownMessages(tb testing.TB, name string) (messages []capture.Message) {
	file, err := os.ReadFile(filepath.Join(refdata.ModuleRoot(), "testdata", "captures", name))
	if err == nil {
		_, err = capture.Read(bytes.NewReader(file), capture.Options{OnMessage: func(m capture.Message) error {
			m.Data = bytes.Clone(m.Data)
			messages = append(messages, m)
			return nil
		}})
	}
	if err != nil {
		tb.Fatal(err)
	}
	return messages
}

func grouped(tb testing.TB, messages []capture.Message) (sessions []*Session) {
	g := Grouper{Emit: func(s *Session) error {
		sessions = append(sessions, s)
		return nil
	}}
	for _, m := range messages {
		_ = g.Add(m)
	}
	if err := g.Close(g.now); err != nil || len(g.byKey) != 0 || g.bytes != 0 {
		tb.Fatalf("%v; %d keys and %d bytes are still held", err, len(g.byKey), g.bytes)
	}
	return sessions
}

func outlines(sessions []*Session) (lines []string) {
	for _, s := range sessions {
		var names []string
		for _, step := range s.Steps {
			names = append(names, strings.NewReplacer("SUPL ", "", "MLP ", "").Replace(step.Name))
		}
		lines = append(lines, strings.Join(slices.Compact(names), ", "))
	}
	return lines
}

func ownOutlines() []string {
	return []string{
		"eme_lir, INIT, POS INIT, POS, END, eme_lia", "eme_lir, INIT, POS INIT, POS, END, eme_lia",
		"START, RESPONSE, POS INIT, POS, END", "eme_lir, INIT, POS INIT, END, INIT, eme_lia",
	}
}

func TestAgentsMessagesJoinTheirSessions(t *testing.T) {
	for _, name := range []string{"plain.pcapng", "tls.pcapng"} {
		sessions := grouped(t, ownMessages(t, name))
		if diff := cmp.Diff(ownOutlines(), outlines(sessions)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
		if request := sessions[0].Request; request == nil || request.Client.Password != "" {
			t.Errorf("%s: the request is %+v", name, request)
		}
	}
}

func TestSessionsArePassedOnWhileTheCaptureGoesOn(t *testing.T) {
	messages, emitted := ownMessages(t, "plain.pcapng"), 0
	g := Grouper{Emit: func(*Session) error { emitted++; return nil }}
	for _, m := range append(messages, capture.Message{Time: messages[0].Time.Add(time.Hour), Data: []byte{0}}) {
		_ = g.Add(m)
	}
	if emitted != len(ownOutlines()) {
		t.Errorf("%d sessions were passed on", emitted)
	}
}

func TestFiltersChooseSessions(t *testing.T) {
	sessions := grouped(t, ownMessages(t, "plain.pcapng"))
	for filter, want := range map[Filter]int{
		{}: 4, {Identity: "+15555550100"}: 3, {Identity: "127.0.0.1"}: 4, {Identity: "imsi:15555550100"}: 0,
		{Session: strings.ToUpper(sessions[2].SessionID())}: 1,
	} {
		if got := len(slices.DeleteFunc(slices.Clone(sessions), func(s *Session) bool { return !filter.Matches(s) })); got != want {
			t.Errorf("%+v: %d sessions, want %d", filter, got, want)
		}
	}
}

func TestAnUndecodablePDUKeepsItsLine(t *testing.T) {
	var out strings.Builder
	m := ownMessages(t, "plain.pcapng")[1]
	m.Data = m.Data[:9]
	if err := NewJSONWriter(&out, false).Write(m); err != nil || !strings.Contains(out.String(), `"pdu":null,"error":"ulp: `) {
		t.Errorf("%v: %s", err, out.String())
	}
}

func FuzzGrouper(f *testing.F) {
	messages := ownMessages(f, "plain.pcapng")
	for i, m := range messages[:9] {
		f.Add(uint8(i), m.Data)
	}
	f.Fuzz(func(t *testing.T, at uint8, data []byte) {
		changed := slices.Clone(messages[:9])
		changed[int(at)%len(changed)].Data = data
		for _, s := range grouped(t, changed) {
			var text strings.Builder
			if err := s.WriteText(&text); err != nil || strings.Contains(text.String(), "\x1b") {
				t.Errorf("%v: %q", err, text.String())
			}
		}
	})
}

func TestTimeMayStepBack(t *testing.T) {
	earlier := ownMessages(t, "tls.pcapng")
	for i := range earlier {
		earlier[i].Time, earlier[i].Connection = earlier[i].Time.Add(-time.Hour), earlier[i].Connection*100
	}
	if diff := cmp.Diff(slices.Repeat(ownOutlines(), 2), outlines(grouped(t, append(ownMessages(t, "plain.pcapng"), earlier...)))); diff != "" {
		t.Error(diff)
	}
}

func TestAPositionIsShownOnlyUnderItsOwnTarget(t *testing.T) {
	target := func(number string) mlp.Target { return mlp.Target{IDs: []mlp.MSID{{Type: mlp.MSISDN, Value: number}}} }
	positions := []mlp.Position{{Target: target("2"), URI: "second"}, {Target: target("1"), URI: "first"}}
	for number, want := range map[string]string{"1": "first", "2": "second", "3": "nothing for this target"} {
		if got := describeFor(target(number), positions); got != want {
			t.Errorf("%s: %s", number, got)
		}
	}
}
