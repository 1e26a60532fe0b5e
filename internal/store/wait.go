package store

import (
	"context"
	"time"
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
