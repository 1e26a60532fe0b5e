package records

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
)

// runOutbox delivers with short pauses, until stop is called or the test ends.
func runOutbox(t *testing.T, s *Store, deliver func(Push) error) (stop func()) {
	o := s.Outbox()
	o.firstRetry, o.sweepInterval = time.Millisecond, 10*time.Millisecond
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { o.Run(ctx, func(_ context.Context, p Push) error { return deliver(p) }) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func TestPushesAreRetriedUnlessThatCannotHelp(t *testing.T) {
	s, failures := must(Open(storetest.Open(t, store.Config{}), Config{})), 3
	runOutbox(t, s, func(p Push) error {
		if p.Agent == "gone" {
			return ErrUndeliverable
		}
		if failures--; failures >= 0 {
			return errors.New("refused")
		}
		return nil
	})
	check(t, errors.Join(s.Outbox().Add(Push{Agent: "psap"}), s.Outbox().Add(Push{Agent: "gone"})))
	storetest.Eventually(t, "both are done with", func() bool { return s.Outbox().Stats() == OutboxStats{Delivered: 1, Failed: 4, Dropped: 1} })
}

func TestAnotherNodeTakesOverALostNodesPushes(t *testing.T) {
	server := storetest.NewServer(t)
	a, b := must(Open(server.Open("a"), Config{})), must(Open(server.Open("b"), Config{}))
	stop := runOutbox(t, a, func(Push) error { return errors.New("refused") })
	check(t, a.Outbox().Add(Push{Agent: "psap", Body: []byte("report")}))
	check(t, a.store.Flush(t.Context()))
	stop()
	delivered := make(chan string, 2)
	runOutbox(t, b, func(p Push) error { delivered <- string(p.Body); return nil })
	storetest.Eventually(t, "it is delivered", func() bool { return len(delivered) > 0 })
	if body := <-delivered; body != "report" {
		t.Errorf("delivered %q", body)
	}
}

func TestADeadAgentFillsOnlyItsOwnShare(t *testing.T) {
	o := must(Open(storetest.Open(t, store.Config{}), Config{})).Outbox()
	for range maxAgentPushes {
		o.admit(&heldPush{Push: Push{Agent: "dead"}})
	}
	if dead, other := o.Add(Push{Agent: "dead"}), o.Add(Push{Agent: "psap"}); !errors.Is(dead, ErrOutboxFull) || other != nil {
		t.Error(dead, other)
	}
}
