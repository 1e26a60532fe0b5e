package table

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/wait"
)

const (
	// A mark is written to learn a revision that follows every earlier write.
	// Each has a key of its own, so that none replaces another.
	markPrefix   = "mark/"
	markLifetime = 10 * time.Second
	retryPause   = 200 * time.Millisecond
)

// Update is a record as some node wrote it. A removed record is the zero T.
type Update[T any] struct {
	Key      string
	Record   T
	Revision uint64
}

// Follower passes on every record of a table, and then each change, in order.
// Of quick changes to one record it may pass on only the last.
type Follower struct {
	bucket  *store.Bucket
	applied atomic.Uint64
	// gaps counts the times that a revision was replaced before it could be read.
	gaps     atomic.Uint64
	progress Signals[struct{}]
	stop     context.CancelFunc
	done     chan struct{}
}

// Follow calls apply with one update at a time until the Follower is closed. It
// repeats an update for as long as apply finds the store unavailable.
func (t *Table[T]) Follow(log *slog.Logger, apply func(context.Context, Update[T]) error) *Follower {
	ctx, stop := context.WithCancel(context.Background())
	f := &Follower{bucket: t.bucket, stop: stop, done: make(chan struct{})}
	go func() {
		defer close(f.done)
		for entry := range t.bucket.Watch(ctx, "") {
			if err := pass(ctx, entry, apply); err != nil && ctx.Err() == nil {
				log.Error("a stored change was passed over", "error", err)
			}
			if entry.Revision != f.applied.Load()+1 {
				f.gaps.Add(1)
			}
			f.applied.Store(entry.Revision)
			f.progress.Raise(struct{}{})
		}
	}()
	return f
}

func pass[T any](ctx context.Context, entry store.Entry, apply func(context.Context, Update[T]) error) error {
	key, ok := recordKey(entry)
	if !ok {
		return nil
	}
	record, err := decode[T](entry)
	if err != nil {
		return err
	}
	for {
		err := apply(ctx, Update[T]{Key: key, Record: record, Revision: entry.Revision})
		if !errors.Is(err, store.ErrUnavailable) || !wait.For(ctx, retryPause) {
			return err
		}
	}
}

// CatchUp returns once every write acknowledged before the call, or a later
// one to the same record, has been applied.
func (f *Follower) CatchUp(ctx context.Context) error {
	for {
		// What filled a gap may lie beyond the mark, so a gap calls for another mark.
		gaps := f.gaps.Load()
		if err := f.reachMark(ctx); err != nil || f.gaps.Load() == gaps {
			return err
		}
	}
}

// Reached reports whether the table has come as far as a revision. A table that
// was restored from a backup numbers its records afresh.
func (f *Follower) Reached(ctx context.Context, revision uint64) (bool, error) {
	if revision <= f.applied.Load() {
		return true, nil
	}
	err := f.reachMark(ctx)
	return revision < f.applied.Load(), err
}

func (f *Follower) reachMark(ctx context.Context) error {
	mark, err := f.bucket.Put(ctx, markPrefix+rand.Text(), nil, markLifetime)
	if err != nil {
		return err
	}
	for {
		progress := f.progress.Next(struct{}{})
		if f.applied.Load() >= mark {
			return nil
		}
		select {
		case <-progress:
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", store.ErrUnavailable, ctx.Err())
		}
	}
}

// Close stops following, and waits for the update in progress.
func (f *Follower) Close() {
	f.stop()
	<-f.done
}
