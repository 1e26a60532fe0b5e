//go:build linux

package chaos

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/load"
)

type series []float64

func (s series) median() float64 { return slices.Sorted(slices.Values(s))[len(s)/2] }

// quarters returns the median of each quarter.
func (s series) quarters() (medians [4]float64) {
	for i := range medians {
		medians[i] = s[i*len(s)/4 : (i+1)*len(s)/4].median()
	}
	return medians
}

func TestALongRunStaysFlat(t *testing.T) {
	// The store's index grows with the subscribers of a day, so their number is fixed.
	const subscribers, samples = 20_000, 60
	s, duration := newSite(t), sized(12*time.Second, 10*time.Minute)
	server := s.serve()
	route := s.route(server, server)
	agents := startTraffic(load.Plan{Rate: 200}, func(ctx context.Context, n int) error { return route.Do(ctx, n%subscribers) })
	handsets := startTraffic(load.Plan{Rate: 50}, s.setInitiated(server))
	readings := map[string]series{"process_resident_memory_bytes": nil, "go_goroutines": nil, "process_open_fds": nil}
	for range samples {
		time.Sleep(duration / samples)
		for name := range readings {
			readings[name] = append(readings[name], server.Metric(name))
		}
	}
	for _, report := range []load.Report{agents.stop(), handsets.stop()} {
		if t.Logf("\n%s", report); report.Failed > 0 {
			t.Error("want no errors")
		}
	}
	for name, values := range readings {
		quarters := values.quarters()
		t.Logf("%s by quarter: %.0f", name, quarters)
		// The short form ends while the bounded caches are still filling.
		if quarters[3] > sized(2, 1.15)*quarters[1]+50 {
			t.Errorf("%s grows", name)
		}
	}
}
