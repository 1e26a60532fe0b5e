package load

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type workloadFunc func(ctx context.Context, n int) error

func (f workloadFunc) Do(ctx context.Context, n int) error { return f(ctx, n) }

func taking(d time.Duration) Workload {
	return workloadFunc(func(ctx context.Context, _ int) error {
		if !sleepUntil(ctx, time.Now().Add(d)) {
			return ctx.Err()
		}
		return nil
	})
}

func TestArrivalsKeepTheirRateWhenTheServerIsSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ticks := 0
		plan := Plan{Rate: 100, Duration: 2 * time.Second, Progress: func(Progress) { ticks++ }}
		r := Run(t.Context(), plan, taking(5*time.Second))
		if r.Answered != 200 || math.Abs(r.Seconds-6.99) > 1e-6 || r.Latency.P99 != 5000 || ticks != 6 {
			t.Errorf("after %d progress reports:\n%v", ticks, r)
		}
	})
}

func TestCapacityIsConcurrencyOverLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := Run(t.Context(), Plan{Concurrency: 4, Duration: time.Second}, taking(10*time.Millisecond))
		if r.Rate != 400 {
			t.Errorf("want 400 a second, got:\n%v", r)
		}
	})
}

func TestPercentiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := Run(t.Context(), Plan{Count: 1000}, workloadFunc(func(ctx context.Context, n int) error {
			return taking(time.Duration(n+1)*time.Millisecond).Do(ctx, n)
		}))
		if want := (Latency{P50: 500, P90: 900, P99: 990, P999: 999, Max: 1000}); r.Latency != want {
			t.Errorf("got %+v, want %+v", r.Latency, want)
		}
	})
}

func TestBacklogAndTimeoutsAreFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := Run(t.Context(), Plan{Rate: 100, Count: 10, Concurrency: 3, Timeout: time.Second}, taking(time.Hour))
		if r.Errors["timed out"] != 3 || r.Errors[ErrBacklog.Error()] != 7 || r.Answered != 0 {
			t.Errorf("got:\n%v", r)
		}
	})
}

func TestWrongAnswersAreCountedAndCausesBounded(t *testing.T) {
	r := Run(t.Context(), Plan{Count: 100, Concurrency: 1}, workloadFunc(func(_ context.Context, n int) error {
		if n < 5 {
			return ErrWrongAnswer
		}
		return errors.New(fmt.Sprint("cause ", n))
	}))
	if r.Wrong != 5 || r.Failed != 100 || len(r.Errors) != maxCauses+1 || !strings.Contains(r.String(), "5 × wrong answer") {
		t.Errorf("got:\n%v", r)
	}
}

func TestCancellingLetsSessionsFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 450*time.Millisecond)
		defer cancel()
		if r := Run(ctx, Plan{Rate: 10, Duration: time.Hour}, taking(time.Second)); r.Answered != 5 || r.Failed != 0 {
			t.Errorf("got:\n%v", r)
		}
	})
}
