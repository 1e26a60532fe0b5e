package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ship moves writes to the bucket until the store closes.
func (c *Cache) ship() {
	s := c.bucket.stream.store
	pace := s.newPace()
	for s.ctx.Err() == nil {
		batch := c.take()
		if len(batch) == 0 {
			c.arrived.wait(s.ctx)
			continue
		}
		done, err := c.send(s.ctx, batch)
		c.settle(batch, done, err)
		if err != nil {
			pause(s.ctx, retryInterval)
			c.failed = time.Now()
		} else if len(batch) < cacheBatch {
			_ = pace.Wait(s.ctx) // fails only when ctx ends
		}
	}
	if waiting := c.Stats().Waiting; waiting > 0 {
		s.log.Warn("stopping with values that could not be stored", "bucket", c.bucket.stream.name, "values", waiting)
	}
}

func (c *Cache) take() []*cached {
	c.mu.Lock()
	defer c.mu.Unlock()
	batch := make([]*cached, min(len(c.order), cacheBatch))
	for i, key := range c.order[:len(batch)] {
		batch[i] = c.unsent[key]
		delete(c.unsent, key)
	}
	c.order, c.sending = c.order[len(batch):], len(batch)
	return batch
}

// send publishes a batch in one round trip, and returns how many at its head
// need no further attempt.
func (c *Cache) send(ctx context.Context, batch []*cached) (int, error) {
	st := c.bucket.stream
	if err := st.prepare(ctx); err != nil {
		return 0, err
	}
	acks := make([]jetstream.PubAckFuture, len(batch))
	for i, w := range batch {
		superseded, err := c.superseded(ctx, w.change)
		if err == nil && !superseded {
			acks[i], err = st.store.js.PublishMsgAsync(c.bucket.message(w.change))
		}
		if err != nil {
			return 0, unavailable(err)
		}
	}
	for i, ack := range acks {
		if ack == nil {
			continue
		}
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			return i, st.explain(err)
		case <-ctx.Done():
			return i, ctx.Err()
		}
	}
	return len(batch), nil
}

func (c *Cache) superseded(ctx context.Context, ch change) (bool, error) {
	if !c.bucket.stream.store.Shared() || time.Since(ch.made) < staleAfter && ch.made.After(c.failed) {
		return false, nil
	}
	e, err := c.bucket.latest(ctx, ch.key)
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return e.Format != 0 && e.Written.After(ch.made), err
}

// settle releases the writes that are done, and queues the others again.
func (c *Cache) settle(batch []*cached, done int, fault error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, w := range batch {
		if w.stored = i < done; w.stored || c.unsent[w.key] != nil {
			close(w.settled)
		} else {
			c.unsent[w.key] = w
			c.order = append(c.order, w.key)
		}
	}
	c.sending = 0
	c.stats.Stored += uint64(done)
	c.stats.Fault = fault
}
