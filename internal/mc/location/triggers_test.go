package location

import (
	"testing"
	"time"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

func TestEachTriggerFiresAtItsThreshold(t *testing.T) {
	all := Configuration{Mode: Normal, Reporting: Reporting{Period: 60, Distance: 100, CellChange: true}}
	last, at := mcxml.Location{Cell: "a"}, time.Unix(0, 0)
	for _, c := range []struct {
		under   Configuration
		now     mcxml.Location
		seconds float64
		want    Trigger
	}{
		{all, mcxml.Location{Cell: "a", Latitude: 0.0008}, 59, ""},
		{all, last, 59.99, Periodic},
		{all, last, 60, Periodic},
		{all, mcxml.Location{Cell: "a", Latitude: 0.001}, 1, Distance},
		{all, mcxml.Location{Cell: "b"}, 1, CellChange},
		{all, mcxml.Location{}, 1, ""},
		{Configuration{Mode: Emergency, Reporting: all.Reporting}, last, 1, Configured},
		{Configuration{Mode: Normal}, mcxml.Location{Cell: "b", Latitude: 1}, 1000, ""},
	} {
		if got, _ := (&triggers{all, &last, at}).due(c.under, c.now, time.UnixMilli(int64(1000*c.seconds))); got != c.want {
			t.Errorf("%+v: %q", c, got)
		}
	}
}
