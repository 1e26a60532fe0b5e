package store

import (
	"context"
	"time"

	"golang.org/x/time/rate"
)

// signal wakes one worker, and remembers a call that came while it was busy.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// wait reports whether it was the signal, and not the end of ctx, that came.
func (s signal) wait(ctx context.Context) bool {
	select {
	case <-s:
		return true
	case <-ctx.Done():
		return false
	}
}

// closedWithin waits for done to close, and reports whether it did within d.
func closedWithin(done <-chan struct{}, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-done:
		return true
	case <-timer.C:
		return false
	}
}

// allowance is how long a caller may be kept waiting for the store. The calls
// that share a deadline all leave time before it for the backlog file.
func allowance(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return max(0, min(patience, time.Until(deadline)-backlogPatience))
	}
	return patience
}

// newPace spaces out a busy queue's batches, since each costs as much as many
// writes. It never delays a quiet queue, or one whose callers wait for it.
func (s *Store) newPace() *rate.Limiter {
	if s.Shared() {
		return rate.NewLimiter(rate.Inf, 0)
	}
	const batchesPerSecond, burst = 50, 200
	return rate.NewLimiter(batchesPerSecond, burst)
}

// pause waits for d, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	return !closedWithin(ctx.Done(), d)
}

// await polls until done, and gives up if NATS is disconnected.
func (st *stream) await(ctx context.Context, done func() bool) error {
	for !done() {
		if err := st.store.reachable(); err != nil {
			return err
		}
		if !pause(ctx, 2*time.Millisecond) {
			return unavailable(ctx.Err())
		}
	}
	return nil
}
