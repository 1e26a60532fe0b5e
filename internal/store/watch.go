package store

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Watch delivers the entries whose keys start with prefix, and then each change
// made by any node, in order of revision. It outlasts outages, and closes the
// channel when ctx ends or the store closes. Of quick changes to one key, only
// the last is sure to be seen; a recent deletion may be seen for a key that
// never was. Entries in a newer format are logged and left out.
func (b *Bucket) Watch(ctx context.Context, prefix string) <-chan Entry {
	return b.WatchAfter(ctx, prefix, 0)
}

// WatchAfter is Watch without the entries up to a revision.
func (b *Bucket) WatchAfter(ctx context.Context, prefix string, revision uint64) <-chan Entry {
	entries := make(chan Entry, 64)
	ctx, cancel := context.WithCancel(ctx)
	detach := context.AfterFunc(b.stream.store.ctx, cancel)
	go func() {
		defer close(entries)
		defer cancel()
		defer detach()
		w := watcher{bucket: b, prefix: prefix, entries: entries, seen: revision}
		for {
			err := w.follow(ctx)
			if !pause(ctx, retryInterval) {
				return
			}
			b.stream.store.log.Debug("resuming a watch", "bucket", b.stream.name, "cause", err)
		}
	}()
	return entries
}

type watcher struct {
	bucket  *Bucket
	prefix  string
	entries chan<- Entry
	seen    uint64
}

func (w *watcher) follow(ctx context.Context) error {
	st := w.bucket.stream
	if err := st.prepare(ctx); err != nil {
		return err
	}
	consumer, err := st.store.js.OrderedConsumer(ctx, st.config.Name, jetstream.OrderedConsumerConfig{
		FilterSubjects:    []string{st.prefix + prefixFilter(w.prefix)},
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       w.seen + 1,
		InactiveThreshold: 30 * time.Second,
		MaxResetAttempts:  1,
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullHeartbeat(time.Second))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for {
		m, err := messages.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		if err := w.deliver(ctx, m); err != nil {
			return err
		}
	}
}

func (w *watcher) deliver(ctx context.Context, m jetstream.Msg) error {
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	w.seen = meta.Sequence.Stream
	e := w.bucket.entry(stored{subject: m.Subject(), sequence: w.seen, time: meta.Timestamp, header: m.Headers(), data: m.Data()})
	if !strings.HasPrefix(e.Key, w.prefix) {
		return nil
	}
	if err := w.bucket.readable(e); err != nil && !e.Deleted {
		w.bucket.stream.store.log.Warn("a watched value was left out", "error", err)
		return nil
	}
	select {
	case w.entries <- e:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
