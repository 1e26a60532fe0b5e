//go:build linux

package chaos

import (
	"context"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/load"
)

// traffic is load that runs in the background, and remembers what was answered.
type traffic struct {
	do     func(ctx context.Context, n int) error
	cancel func()
	report chan load.Report

	mu       sync.Mutex
	answered []int
}

func startTraffic(plan load.Plan, do func(ctx context.Context, n int) error) *traffic {
	ctx, cancel := context.WithCancel(context.Background())
	t := &traffic{do: do, cancel: cancel, report: make(chan load.Report, 1)}
	if plan.Duration == 0 {
		plan.Duration = time.Hour
	}
	go func() { t.report <- load.Run(ctx, plan, t) }()
	return t
}

func (t *traffic) Do(ctx context.Context, n int) error {
	err := t.do(ctx, n)
	if err == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.answered = append(t.answered, n)
	}
	return err
}

func (t *traffic) count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.answered)
}

// stop lets the sessions in progress end.
func (t *traffic) stop() load.Report {
	t.cancel()
	return <-t.report
}
