package cli

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"
)

func TestGarbageIsAFixedAmountUntilItIsAQuarter(t *testing.T) {
	for live, want := range map[uint64]int{0: 1600, garbageBytes: 100, 4 * garbageBytes: 25, 1 << 34: 25} {
		if got := gcPercent(live); got != want {
			t.Errorf("%d live bytes: %d%%, want %d%%", live, got, want)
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
