package cli

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"
)

func TestGarbageFollowsTheCostOfCollectingWhileTheHeapIsSmall(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct {
		live, scanned uint64
		percent       int
	}{
		{0, 0, 1600}, {64 * mib, 0, 100}, {256 * mib, 0, 25}, {1 << 34, 1 << 33, 25},
		{64 * mib, 32 * mib, 300}, {128 * mib, 128 * mib, 200}, {384 * mib, 128 * mib, 25},
	} {
		if got := gcPercent(c.live, c.scanned); got != c.percent {
			t.Errorf("%+v: %d%%", c, got)
		}
	}
}

func TestProgressIsReportedAndReadingStops(t *testing.T) {
	var report strings.Builder
	ctx, cancel := context.WithCancel(t.Context())
	r := WithProgress(ctx, strings.NewReader("0123456789"), 10, &report)
	r.(*progressReader).reported = time.Now().Add(-progressInterval)
	_, _ = r.Read(make([]byte, 5))
	cancel()
	if rest, err := io.ReadAll(r); len(rest) > 0 || !strings.Contains(report.String(), "(50%)") {
		t.Errorf("%v; %q", err, &report)
	}
}
