package store

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// DefaultCacheEntries is how many values a Cache keeps in memory, and how
	// many writes it queues.
	DefaultCacheEntries = 50_000

	cacheBatch = 256
	// maxLookups bounds the reads in flight, which a stuck connection piles up.
	maxLookups = 1024
	// A write that is this late, or was held up by a failure, first checks that no
	// other node has made a newer.
	staleAfter = time.Second
)

// CacheConfig describes a cache. Only Bucket.Name is required.
type CacheConfig struct {
	Bucket  BucketConfig
	Entries int
	// WriteOnly keeps no write in memory once it is sent, for data that Get never reads.
	WriteOnly bool
}

// Cache is a bucket that is written behind the caller, and whose recent writes
// stay in memory; so a node that is cut off still knows what it wrote.
type Cache struct {
	bucket    *Bucket
	limit     int
	writeOnly bool
	arrived   signal
	lookups   chan struct{}
	failed    time.Time // when a batch last failed; only ship uses it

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
	c := newCache(bucket, config)
	s.addQueue(c)
	s.workers.Go(c.ship)
	return c, nil
}

func newCache(bucket *Bucket, config CacheConfig) *Cache {
	return &Cache{
		bucket:    bucket,
		limit:     cmp.Or(config.Entries, DefaultCacheEntries),
		writeOnly: config.WriteOnly,
		arrived:   newSignal(),
		lookups:   make(chan struct{}, maxLookups),
		newer:     make(map[string]*cached),
		unsent:    make(map[string]*cached),
		stats:     QueueStats{Name: config.Bucket.Name},
	}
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
// failing, and in any case within MaxDelay. Of ctx, only the deadline counts.
func (w Write) Wait(ctx context.Context) {
	if w.Err == nil && (w.cache.failing() || !closedWithin(w.settled, allowance(ctx))) {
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
	if !c.writeOnly {
		c.newer[w.key] = w
	}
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

// Get returns a key's value, or ErrNotFound, within MaxDelay. If the store does
// not answer in that time, it returns what this node last wrote, or else
// ErrUnavailable. Of ctx, only the deadline counts.
func (c *Cache) Get(ctx context.Context, key string) ([]byte, error) {
	c.mu.Lock()
	own := cmp.Or(c.newer[key], c.unsent[key], c.older[key])
	certain := own != nil && (!own.stored || !c.bucket.stream.store.Shared())
	c.mu.Unlock()
	if !certain {
		if e, err := c.lookup(key, allowance(ctx)); own == nil || !errors.Is(err, ErrUnavailable) {
			return e.Value, err
		}
	}
	if own.deleted || past(own.expires) {
		return nil, ErrNotFound
	}
	return own.value, nil
}

// lookup reads in a goroutine of its own, since sending to a stuck connection
// heeds no deadline.
func (c *Cache) lookup(key string, wait time.Duration) (Entry, error) {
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
	if !closedWithin(done, wait) {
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
