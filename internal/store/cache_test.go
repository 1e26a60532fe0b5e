package store_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/store"
	. "github.com/eslp/eslp/internal/store/storetest"
)

func openCache(s *store.Store, entries int) *store.Cache {
	return Must(s.Cache(store.CacheConfig{Bucket: store.BucketConfig{Name: "c", Unwatched: true}, Entries: entries}))
}

// wantValue tries until the value is there, as a slow machine makes a Cache give up.
func wantValue(t *testing.T, c *store.Cache, key, want string) {
	t.Helper()
	Eventually(t, key+" is "+want, func() bool {
		value, err := c.Get(t.Context(), key)
		return err == nil && string(value) == want
	})
}

func wantAbsent(t *testing.T, c *store.Cache, key string) {
	t.Helper()
	Eventually(t, key+" is absent", func() bool { return errors.Is(errorOf(c.Get(t.Context(), key)), store.ErrNotFound) })
}

func TestCacheOutlastsItsMemoryAndItsProcess(t *testing.T) {
	t.Parallel()
	config := store.Config{Dir: t.TempDir()}
	s := Open(t, config)
	c := openCache(s, 4)
	for i := range 20 {
		wantError(t, "put", c.Put(fmt.Sprint("k", i), fmt.Append(nil, i), 0).Err, nil)
		wantError(t, "flush", c.Flush(t.Context()), nil)
	}
	c.Delete("k1")
	c.Put("brief", nil, time.Nanosecond)
	for range 2 {
		wantValue(t, c, "k0", "0")
		wantValue(t, c, "k19", "19")
		wantAbsent(t, c, "k1")
		wantAbsent(t, c, "brief")
		wantAbsent(t, c, "never")
		s.Close()
		s = Open(t, config)
		c = openCache(s, 4)
	}
}

func TestCacheSeesOtherNodesWrites(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	a, b := openCache(server.Open("a"), 0), openCache(server.Open("b"), 0)
	a.Put("k", []byte("from a"), 0).Wait(t.Context())
	wantValue(t, b, "k", "from a")
	b.Put("k", []byte("from b"), 0).Wait(t.Context())
	wantValue(t, a, "k", "from b")
}

func TestCutOffCacheKnowsItsOwnWritesAndOverwritesNoNewer(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), NewServer(t)
	link := server.Link()
	a, b := openCache(Open(t, store.Config{URLs: []string{link.URL()}}), 0), openCache(server.Open("b"), 0)
	a.Put("early", []byte("early"), 0)
	wantError(t, "flush", a.Flush(ctx), nil)

	link.Silence()
	a.Put("both", []byte("older"), 0).Wait(ctx)
	a.Put("late", []byte("late"), 0).Wait(ctx)
	b.Put("both", []byte("newer"), 0)
	wantValue(t, a, "early", "early")
	wantValue(t, a, "late", "late")
	wantError(t, "a key it never wrote", errorOf(a.Get(ctx, "other")), store.ErrUnavailable)
	wantValue(t, b, "both", "newer")

	link.Repair()
	Eventually(t, "the cache has caught up", func() bool { return a.Stats().Waiting == 0 })
	wantValue(t, b, "late", "late")
	wantValue(t, a, "both", "newer")
}

func TestCacheQueueIsBounded(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	server.Stop()
	c := openCache(server.Open("a"), 4)
	for i := range 100 {
		c.Put(fmt.Sprint(i), nil, 0)
	}
	if stats := c.Stats(); stats.Waiting > 8 || stats.Waiting+int(stats.Dropped) != 100 {
		t.Errorf("%+v", stats)
	}
}
