package table

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
)

func TestCatchingUpWaitsForARecordThatWasRewrittenMeanwhile(t *testing.T) {
	const unread = 700 // more than a watch reads ahead
	numbers := storetest.Must(Open[int](storetest.Open(t, store.Config{}), store.BucketConfig{Name: "numbers"}))
	write := func(key string) {
		storetest.Must(numbers.Change(t.Context(), key, func(n *int) (Verdict, error) { *n++; return Write, nil }))
	}
	marks := func() int { return len(storetest.Must(numbers.bucket.List(t.Context(), markPrefix))) }
	for i := range unread {
		write(fmt.Sprint(i))
	}
	write("busy")

	var applied, returned atomic.Bool
	begin, finish := make(chan struct{}), make(chan struct{})
	follower := numbers.Follow(slog.New(slog.DiscardHandler), func(_ context.Context, u Update[int]) error {
		if <-begin; u.Key == "busy" {
			<-finish
			applied.Store(true)
		}
		return nil
	})
	defer follower.Close()
	complete := make(chan bool, 1)
	go func() {
		complete <- follower.CatchUp(t.Context()) == nil && applied.Load()
		returned.Store(true)
	}()
	storetest.Eventually(t, "the first mark is written", func() bool { return marks() > 0 })
	write("busy")
	close(begin)
	storetest.Eventually(t, "it returns or tries again", func() bool { return returned.Load() || marks() > 1 })
	close(finish)
	if !<-complete {
		t.Error("it returned before the record had been applied")
	}
}
