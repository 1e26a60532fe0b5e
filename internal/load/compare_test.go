//go:build linux

package load

import (
	"testing"
	"time"
)

func TestTheServerAndTheFloorBothCompleteSessions(t *testing.T) {
	target, err := OpenTarget("")
	if err != nil {
		t.Fatal(err)
	}
	defer target.Close()
	script, err := target.Probe(t.Context(), time.Minute)
	if err != nil || len(script.Messages) < 4 {
		t.Fatalf("%+v, %v", script, err)
	}
	for name, open := range map[string]Contestant{"server": target.Sessions, "floor": target.Floor(script)} {
		w, done, err := open()
		if err != nil {
			t.Fatal(err)
		}
		if report := Run(t.Context(), Plan{Count: 20, Concurrency: 4}, w); report.Answered != 20 {
			t.Errorf("%s:\n%s", name, report)
		}
		done()
	}
}

func TestTheMedianRoundIsReported(t *testing.T) {
	if got := median([]Report{{Rate: 9}, {Rate: 1}, {Rate: 5}}, func(r Report) float64 { return r.Rate }); got.Rate != 5 {
		t.Errorf("%+v", got)
	}
}
