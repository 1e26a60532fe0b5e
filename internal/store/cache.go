package store

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// DefaultCacheEntries is how many values a Cache keeps in memory, and how
	// many writes it queues.
	DefaultCacheEntries = 50_000

	cacheBatch = 256
	// maxLookups bounds the reads in flight, which a stuck connection piles up.
	maxLookups = 1024
	// A write that is this late first checks that no other node has made a newer.
	staleAfter = time.Second
)

// CacheConfig describes a cache. Only Bucket.Name is required.
type CacheConfig struct {
	Bucket  BucketConfig
	Entries int
}

// Cache is a bucket that is written behind the caller, and whose recent writes
// stay in memory; so a node that is cut off still knows what it wrote.
type Cache struct {
	bucket  *Bucket
	limit   int
	arrived signal
	lookups chan struct{}

	mu sync.Mutex
	// Memory is two generations; the older is dropped when the newer fills up.
	newer, older map[string]*cached
	unsent       map[string]*cached // the latest write of each key in order
	order        []string
	sending      int
	stats        QueueStats
}

type cached struct {
	change
	settled chan struct{} // closes once the write is stored or replaced
	stored  bool
}

// Cache opens a cache.
func (s *Store) Cache(config CacheConfig) (*Cache, error) {
	bucket, err := s.Bucket(config.Bucket)
	if err != nil {
		return nil, err
	}
	c := &Cache{
		bucket:  bucket,
		limit:   cmp.Or(config.Entries, DefaultCacheEntries),
		arrived: newSignal(),
		lookups: make(chan struct{}, maxLookups),
		newer:   make(map[string]*cached),
		unsent:  make(map[string]*cached),
		stats:   QueueStats{Name: config.Bucket.Name},
	}
	s.addQueue(c)
	s.workers.Go(c.ship)
	return c, nil
}

// Bucket returns the bucket behind the cache.
func (c *Cache) Bucket() *Bucket { return c.bucket }

// Write is a write that a Cache has accepted, or refused.
type Write struct {
	cache   *Cache
	settled <-chan struct{}
	// Err is why the write will never reach the store.
	Err error
}

// Wait returns when the write is stored, at once if the store is known to be
// failing, and in any case within MaxDelay.
func (w Write) Wait() {
	if w.Err == nil && (w.cache.failing() || !closedWithin(w.settled, patience)) {
		w.cache.mu.Lock()
		defer w.cache.mu.Unlock()
		w.cache.stats.Late++
	}
}

// Put sets a key, and returns at once. The value must not be changed afterwards.
func (c *Cache) Put(key string, value []byte, ttl time.Duration) Write {
	return c.accept(change{key: key, value: value, expires: expiry(ttl), made: time.Now()})
}

// Delete removes a key, and returns at once.
func (c *Cache) Delete(key string) Write {
	return c.accept(change{key: key, deleted: true, made: time.Now()})
}

func (c *Cache) accept(ch change) Write {
	if err := ch.check(); err != nil {
		return Write{Err: err}
	}
	w := &cached{change: ch, settled: make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.newer) >= c.limit/2 {
		c.older, c.newer = c.newer, make(map[string]*cached)
	}
	c.newer[w.key] = w
	switch replaced := c.unsent[w.key]; {
	case replaced != nil:
		close(replaced.settled)
	case len(c.order) >= c.limit:
		c.stats.Dropped++
		return Write{Err: ErrQueueFull}
	default:
		c.order = append(c.order, w.key)
	}
	c.unsent[w.key] = w
	c.arrived.raise()
	return Write{cache: c, settled: w.settled}
}

// Get returns a key's value within MaxDelay. If the store does not answer in
// that time, it returns what this node last wrote, if anything.
func (c *Cache) Get(key string) (value []byte, found bool) {
	c.mu.Lock()
	own := cmp.Or(c.newer[key], c.unsent[key], c.older[key])
	certain := own != nil && (!own.stored || !c.bucket.stream.store.Shared())
	c.mu.Unlock()
	if !certain {
		switch e, err := c.lookup(key); {
		case err == nil:
			return e.Value, true
		case !errors.Is(err, ErrUnavailable):
			return nil, false
		}
	}
	if own == nil || own.deleted || past(own.expires) {
		return nil, false
	}
	return own.value, true
}

// lookup reads in a goroutine of its own, since sending to a stuck connection
// heeds no deadline.
func (c *Cache) lookup(key string) (Entry, error) {
	s := c.bucket.stream.store
	if !s.connected.Load() {
		return Entry{}, ErrUnavailable
	}
	select {
	case c.lookups <- struct{}{}:
	default:
		return Entry{}, ErrUnavailable
	}
	var (
		e    Entry
		err  error
		done = make(chan struct{})
	)
	go func() {
		defer close(done)
		e, err = c.bucket.Get(s.ctx, key)
		<-c.lookups
	}()
	if !closedWithin(done, patience) {
		return Entry{}, ErrUnavailable
	}
	return e, err
}

func (c *Cache) failing() bool {
	return !c.bucket.stream.store.connected.Load() || c.Stats().Fault != nil
}

// Stats returns the state of the cache's queue.
func (c *Cache) Stats() QueueStats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Waiting = len(c.order) + c.sending
	return stats
}

// Flush waits until no write is queued.
func (c *Cache) Flush(ctx context.Context) error {
	return c.bucket.stream.await(ctx, func() bool { return c.Stats().Waiting == 0 })
}

// ship moves writes to the bucket until the store closes.
func (c *Cache) ship() {
	s := c.bucket.stream.store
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
	if !c.bucket.stream.store.Shared() || time.Since(ch.made) < staleAfter {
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
