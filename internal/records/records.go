// Package records keeps what outlives a session: the record of each request,
// last fixes, whose each address is, location URIs and pushes not yet delivered.
// It also answers queries over the records, in process and over HTTP.
package records

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/slp"
)

// The versions of the stored formats. Adding a field needs no new version;
// changing the meaning of one does.
const (
	recordFormat     = 1
	lastFixFormat    = 1
	uriFormat        = 1
	pushFormat       = 1
	assignmentFormat = 1
)

// Config says how long and how much to keep. A zero field gives the default.
type Config struct {
	// Retention is how long records are kept: 90 days.
	Retention time.Duration
	// LastFixRetention is how long a subscriber's last position is kept: 24 hours.
	LastFixRetention time.Duration
	// PushRetention is how long a push that names no expiry is tried: 1 hour.
	PushRetention time.Duration
	// AssignmentRetention is how long an agent's word on an address is kept: 30 minutes.
	AssignmentRetention time.Duration
	// MaxBytes is the size at which the records count as full. By default only
	// the disk limits them.
	MaxBytes int64
	// QueueBytes bounds the records that wait for a failing store: 64 MiB.
	QueueBytes int
	Logger     *slog.Logger
}

// Store is the E-SLP's data. It lasts as long as the store.Store beneath it.
type Store struct {
	store       *store.Store
	records     *store.Log
	lastFixes   *store.Cache
	uris        *store.Cache
	assignments *assignments
	outbox      *Outbox
	log         *slog.Logger
}

var _ slp.Store = (*Store)(nil)

// Open declares the E-SLP's data in s.
func Open(s *store.Store, c Config) (*Store, error) {
	if min(c.Retention, c.LastFixRetention, c.PushRetention, c.AssignmentRetention) < 0 || c.MaxBytes < 0 || c.QueueBytes < 0 {
		return nil, errors.New("records: a retention or a size is negative")
	}
	r := &Store{store: s, log: cmp.Or(c.Logger, slog.New(slog.DiscardHandler))}
	var errs [5]error
	r.records, errs[0] = s.Log(store.LogConfig{
		Name: "records", Format: recordFormat,
		MaxAge: cmp.Or(c.Retention, 90*24*time.Hour), MaxBytes: c.MaxBytes, QueueBytes: c.QueueBytes,
	})
	r.lastFixes, errs[1] = s.Cache(store.CacheConfig{Bucket: store.BucketConfig{
		Name: "last-fixes", Format: lastFixFormat, MaxAge: cmp.Or(c.LastFixRetention, 24*time.Hour), Unwatched: true,
	}})
	r.uris, errs[2] = s.Cache(store.CacheConfig{Bucket: store.BucketConfig{Name: "uris", Format: uriFormat, Unwatched: true}})
	r.outbox, errs[3] = openOutbox(s, cmp.Or(c.PushRetention, time.Hour), r.log)
	r.assignments, errs[4] = openAssignments(s, cmp.Or(c.AssignmentRetention, 30*time.Minute), r.log)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, fmt.Errorf("records: %w", err)
	}
	return r, nil
}

// Outbox returns the pushes that wait for their agents.
func (s *Store) Outbox() *Outbox { return s.outbox }

// SaveRecord returns once r would survive this process, and within
// store.MaxDelay whatever happens. It fails only if the store has been failing
// for so long that its queue is full. A missing ID or Time is filled in.
func (s *Store) SaveRecord(ctx context.Context, r slp.Record) error {
	if r.Time.IsZero() {
		r.Time = time.Now()
	}
	if r.ID == "" {
		r.ID = newID(r.Time)
	}
	line, err := newEntry(r, s.store.Node()).encode(s.records.Crowded())
	if err != nil {
		return fmt.Errorf("records: %w", err)
	}
	priority := store.Routine
	if r.Service == slp.Emergency && (r.Origin == slp.NetworkInitiated || r.Verified) {
		priority = store.Vital
	}
	return s.records.Append(ctx, r.Time, line, priority)
}

func newID(at time.Time) string {
	var random [6]byte
	rand.Read(random[:])
	return fmt.Sprintf("%012x%x", at.UnixMilli(), random)
}
