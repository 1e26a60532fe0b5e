package records

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/wait"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

const (
	// A busy node writes a batch of assignments at this interval, or when it is full.
	assignmentInterval = 20 * time.Millisecond
	assignmentsInBatch = 1000
	// queuedAssignments is how many batches wait for a failing store.
	queuedAssignments = 10_000
	// recalledBytes holds more assignments than an engine remembers by default.
	recalledBytes = 16 << 20
)

// assignments are stored in batches, which every node reads into its memory.
// A key each would cost a message and an index entry for every request.
type assignments struct {
	cache *store.Cache
	log   *slog.Logger

	mu      sync.Mutex
	pending []storedAssignment
	written time.Time
}

type storedAssignment struct {
	Address netip.Addr   `json:"address"`
	ID      ulp.Identity `json:"id"`
	Time    time.Time    `json:"time"`
}

func openAssignments(s *store.Store, retention time.Duration, log *slog.Logger) (*assignments, error) {
	cache, err := s.Cache(store.CacheConfig{
		Bucket:  store.BucketConfig{Name: "addresses", Format: assignmentFormat, MaxAge: retention, Unwatched: true},
		Entries: queuedAssignments, WriteOnly: true,
	})
	return &assignments{cache: cache, log: log}, err
}

// SaveAssignment writes a behind the caller.
func (s *Store) SaveAssignment(a slp.Assignment) {
	as := s.assignments
	as.mu.Lock()
	defer as.mu.Unlock()
	as.pending = append(as.pending, storedAssignment(a))
	if early := assignmentInterval - time.Since(as.written); early <= 0 || len(as.pending) == assignmentsInBatch {
		as.writeLocked()
	} else if len(as.pending) == 1 {
		time.AfterFunc(early, s.FlushAssignments)
	}
}

// FlushAssignments queues the batch in progress. Call it before closing the store.
func (s *Store) FlushAssignments() {
	s.assignments.mu.Lock()
	defer s.assignments.mu.Unlock()
	s.assignments.writeLocked()
}

func (as *assignments) writeLocked() {
	if len(as.pending) == 0 {
		return
	}
	if batch, err := json.Marshal(as.pending); err != nil {
		as.log.Error("addresses could not be stored", "error", err)
	} else {
		as.cache.Put(rand.Text(), batch, 0) // the cache counts what it has to drop
	}
	as.pending, as.written = as.pending[:0], time.Now()
}

// FollowAssignments gives learn the stored assignments, and then those that
// other nodes save, until ctx ends. It calls tried when it has first read the
// store, or failed to.
func (s *Store) FollowAssignments(ctx context.Context, learn func([]slp.Assignment), tried func()) {
	as, bucket := s.assignments, s.assignments.cache.Bucket()
	tried = sync.OnceFunc(tried)
	batches, err := bucket.Newest(ctx, recalledBytes)
	if err != nil && ctx.Err() == nil {
		as.log.Warn("the stored addresses cannot be read yet", "error", err)
	}
	for ; err != nil; batches, err = bucket.Newest(ctx, recalledBytes) {
		if tried(); !wait.For(ctx, time.Second) {
			return
		}
	}
	// All at once, or an old one would hold until the one that ends it was read.
	learn(as.decode(batches...))
	if tried(); !s.store.Shared() {
		return
	}
	var revision uint64
	if len(batches) > 0 {
		revision = batches[len(batches)-1].Revision
	}
	for batch := range bucket.WatchAfter(ctx, "", revision) {
		learn(as.decode(batch))
	}
}

func (as *assignments) decode(batches ...store.Entry) (all []slp.Assignment) {
	for _, batch := range batches {
		var stored []storedAssignment
		if err := json.Unmarshal(batch.Value, &stored); err != nil {
			as.log.Warn("skipped a damaged batch of addresses", "revision", batch.Revision)
			continue
		}
		for _, a := range stored {
			all = append(all, slp.Assignment(a))
		}
	}
	return all
}
