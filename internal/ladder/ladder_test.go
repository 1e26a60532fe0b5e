package ladder

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/ulp"
)

func step(seconds float64, direction Direction, name string) Step {
	return Step{Time: time.Unix(0, int64(seconds*1e9)), Direction: direction, Summary: Summary{Name: name}}
}

func initAt(seconds float64) Step {
	s := step(seconds, ToHandset, Init)
	s.init = &initFacts{pdu: []byte("init"), keys: []string{"slp.example"}}
	return s
}

func posInitAt(seconds float64, key string) Step {
	s := step(seconds, FromHandset, PosInit)
	s.ver = asn1per.Some(ulp.InitHashSHA1(key, []byte("init")))
	return s
}

func endAt(seconds float64, status ulp.StatusCode) Step {
	s := step(seconds, ToHandset, End)
	s.status = asn1per.Some(status)
	return s
}

func TestFindingsAndOutcomes(t *testing.T) {
	good, end := posInitAt(1, "slp.example"), step(2, ToHandset, End)
	for name, c := range map[string]struct {
		steps    []Step
		findings []Kind
		outcome  string
	}{
		"clean":         {[]Step{initAt(0), initAt(0.5), good, end}, nil, "completed"},
		"woken by SMS":  {[]Step{posInitAt(1, "other"), end}, nil, "completed"},
		"wrong hash":    {[]Step{initAt(0), posInitAt(1, "other"), endAt(1, ulp.StatusAuthSUPLInitFailure), initAt(2)}, []Kind{WrongHash}, "authSuplinitFailure"},
		"then the true": {[]Step{initAt(0), posInitAt(1, "other"), endAt(1, ulp.StatusAuthSUPLInitFailure), good, end}, []Kind{WrongHash}, "completed"},
		"no hash":       {[]Step{initAt(0), step(1, FromHandset, PosInit), end}, []Kind{WrongHash}, "completed"},
		"slow handset":  {[]Step{initAt(-10), good, end}, []Kind{TimerOverrun}, "completed"},
		"slow server":   {[]Step{initAt(0), good, step(12, ToHandset, End)}, []Kind{TimerOverrun}, "completed"},
		"unanswered":    {[]Step{initAt(0)}, []Kind{TimerOverrun}, "did not answer"},
		"early POS":     {[]Step{initAt(0), step(1, FromHandset, Pos), endAt(1, ulp.StatusUnexpectedMessage)}, []Kind{OutOfOrder}, "unexpectedMessage"},
		"after the end": {[]Step{initAt(0), good, end, step(3, FromHandset, Pos)}, []Kind{OutOfOrder}, "completed"},
	} {
		l := Ladder{Steps: c.steps, Until: time.Unix(60, 0)}
		var kinds []Kind
		for _, f := range l.Findings() {
			kinds = append(kinds, f.Kind)
		}
		if !slices.Equal(kinds, c.findings) || !strings.Contains(l.Outcome(), c.outcome) {
			t.Errorf("%s: %v; %s", name, l.Findings(), l.Outcome())
		}
	}
}

func TestIdentitiesMatchAsOperatorsTypeThem(t *testing.T) {
	imsi := ulp.Identity{Kind: ulp.KindIMSI, Value: "001010000000001"}
	for text, want := range map[string]bool{"001010000000001": true, "IMSI:001010000000001": true, "msisdn:001010000000001": false, "0010100": false} {
		if IdentityMatcher(text)(imsi) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func FuzzSummarize(f *testing.F) {
	for _, v := range codectest.Load(f, filepath.Join(refdata.ModuleRoot(), "testdata", "pdus.jsonl")) {
		f.Add([]byte(v.Hex))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		var text strings.Builder
		l := Ladder{Steps: []Step{{Direction: ToHandset, Via: "\x1b[2J", Summary: Summarize(pdu)}}}
		if err := l.WriteText(&text); err != nil || l.Steps[0].Name == "" || strings.ContainsAny(text.String(), "\x1b\r\x00") {
			t.Errorf("%v: %q", err, text.String())
		}
	})
}
