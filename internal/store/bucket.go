package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// MaxValueSize is the largest value, log line or message, in bytes.
const MaxValueSize = 512 << 10

const (
	expiresHeader = "Expires"
	madeHeader    = "Made"
	// A deletion is marked as NATS's own key-value store marks a purge, so that
	// the server does not mark the marker's expiry in turn.
	operationHeader = "KV-Operation"
	// markerLifetime is how long a watcher can be away and still see a deletion.
	markerLifetime = 15 * time.Minute
)

// BucketConfig describes a bucket. Only Name is required.
type BucketConfig struct {
	// Name is letters, digits and hyphens.
	Name string
	// Format is the version of the values written; the default is 1. Reading a
	// later one gives ErrNewerFormat.
	Format int
	// MaxAge removes any value this long after it was last written.
	MaxAge time.Duration
	// MaxBytes makes writes fail once the bucket is this large.
	MaxBytes int64
	// Unwatched saves keeping deletions and expiries for watchers.
	Unwatched bool
}

// Bucket is a durable map. A key is any text; slashes divide it for List and
// Watch. Reads see every acknowledged write, from any node. Every call ends
// within a few seconds, and at once while NATS is disconnected.
type Bucket struct {
	stream *stream
	format int
}

// Entry is the value of a key.
type Entry struct {
	Key   string
	Value []byte
	// Revision grows with every write to the bucket.
	Revision uint64
	// Format is the BucketConfig.Format of the writer.
	Format  int
	Written time.Time
	// Expires is zero for a value written with no TTL.
	Expires time.Time
	// Deleted is set by Watch on a key that was deleted or has expired.
	Deleted bool
}

// Bucket returns the bucket, which is created when the store is first reached.
func (s *Store) Bucket(c BucketConfig) (*Bucket, error) {
	config := jetstream.StreamConfig{MaxMsgsPerSubject: 1, MaxAge: c.MaxAge, MaxBytes: c.MaxBytes}
	if !c.Unwatched {
		config.SubjectDeleteMarkerTTL = markerLifetime
		config.AllowRollup = true // the server's markers need it
	}
	st, err := s.newStream(c.Name, config)
	if err != nil {
		return nil, err
	}
	return &Bucket{stream: st, format: cmp.Or(c.Format, 1)}, nil
}

// Get returns a key's value, or ErrNotFound.
func (b *Bucket) Get(ctx context.Context, key string) (Entry, error) {
	e, err := b.latest(ctx, key)
	if err != nil {
		return Entry{}, err
	}
	if e.Deleted {
		return Entry{}, ErrNotFound
	}
	return e, b.readable(e)
}

// Put sets a key and returns its revision. A ttl of zero never expires.
func (b *Bucket) Put(ctx context.Context, key string, value []byte, ttl time.Duration) (uint64, error) {
	return b.write(ctx, change{key: key, value: value, expires: expiry(ttl)})
}

// Create sets a key that has no value, or returns ErrConflict. Of any number of
// simultaneous calls on any nodes, one succeeds.
func (b *Bucket) Create(ctx context.Context, key string, value []byte, ttl time.Duration) (uint64, error) {
	c := change{key: key, value: value, expires: expiry(ttl), conditional: true}
	for {
		revision, err := b.write(ctx, c)
		if !errors.Is(err, ErrConflict) {
			return revision, err
		}
		// What is in the way may be only the trace of a deletion, or a write that
		// is still being replicated.
		e, err := b.latest(ctx, key)
		switch {
		case err != nil && !errors.Is(err, ErrNotFound):
			return 0, err
		case err == nil && !e.Deleted, e.Revision == c.revision:
			return 0, ErrConflict
		}
		c.revision = e.Revision
	}
}

// Update sets a key that is still at a revision, or returns ErrConflict.
func (b *Bucket) Update(ctx context.Context, key string, value []byte, revision uint64, ttl time.Duration) (uint64, error) {
	return b.write(ctx, change{key: key, value: value, expires: expiry(ttl), conditional: true, revision: revision})
}

// Delete removes a key. With a revision other than zero it does so only if the
// key is still at it, and otherwise returns ErrConflict.
func (b *Bucket) Delete(ctx context.Context, key string, revision uint64) error {
	_, err := b.write(ctx, change{key: key, deleted: true, conditional: revision != 0, revision: revision})
	return err
}

// List returns the entries whose keys start with prefix, in order of key.
func (b *Bucket) List(ctx context.Context, prefix string) ([]Entry, error) {
	entries := make(map[string]Entry)
	for m, err := range b.stream.all(ctx, b.stream.prefix+prefixFilter(prefix)) {
		if err != nil {
			return nil, err
		}
		switch e := b.entry(m); {
		case e.Deleted:
			delete(entries, e.Key)
		case strings.HasPrefix(e.Key, prefix):
			if err := b.readable(e); err != nil {
				return nil, err
			}
			entries[e.Key] = e
		}
	}
	return slices.SortedFunc(maps.Values(entries), func(a, b Entry) int { return cmp.Compare(a.Key, b.Key) }), nil
}

// Newest returns the entries written last, oldest first, whose values have up
// to so many bytes in all.
func (b *Bucket) Newest(ctx context.Context, bytes int) (entries []Entry, _ error) {
	for m, err := range b.stream.backwards(ctx, b.stream.prefix+">") {
		if err != nil {
			return nil, err
		}
		e := b.entry(m)
		if bytes -= len(e.Value); bytes < 0 {
			break
		}
		if err := b.readable(e); err != nil {
			return nil, err
		}
		if !e.Deleted {
			entries = append(entries, e)
		}
	}
	slices.Reverse(entries)
	return entries, nil
}

func (b *Bucket) latest(ctx context.Context, key string) (Entry, error) {
	if err := checkKey(key); err != nil {
		return Entry{}, err
	}
	m, err := b.stream.last(ctx, b.stream.prefix+escapeKey(key))
	if err != nil {
		return Entry{}, err
	}
	return b.entry(m), nil
}

func (b *Bucket) entry(m stored) Entry {
	e := Entry{
		Key:      unescapeKey(strings.TrimPrefix(m.subject, b.stream.prefix)),
		Revision: m.sequence,
		Format:   m.format(),
		Written:  m.time,
		Expires:  m.expires(),
	}
	if us, err := strconv.ParseInt(m.header.Get(madeHeader), 10, 64); err == nil {
		e.Written = time.UnixMicro(us)
	}
	if e.Deleted = m.gone(); !e.Deleted {
		e.Value = m.data
	}
	return e
}

func (m stored) expires() time.Time {
	if ms, err := strconv.ParseInt(m.header.Get(expiresHeader), 10, 64); err == nil {
		return time.UnixMilli(ms)
	}
	return time.Time{}
}

// gone reports whether m marks a deletion, or has expired.
func (m stored) gone() bool {
	return m.header.Get(operationHeader) != "" || m.header.Get(jetstream.MarkerReasonHeader) != "" || past(m.expires())
}

func (b *Bucket) readable(e Entry) error {
	if e.Format > b.format {
		return fmt.Errorf("bucket %s, format %d: %w", b.stream.name, e.Format, ErrNewerFormat)
	}
	return nil
}

// change is one write to a bucket.
type change struct {
	key         string
	value       []byte
	expires     time.Time
	made        time.Time // set if the write may be sent much later
	deleted     bool
	conditional bool
	revision    uint64
}

func (c change) check() error {
	if len(c.value) > MaxValueSize {
		return fmt.Errorf("store: a value of %d bytes is over the limit of %d", len(c.value), MaxValueSize)
	}
	return checkKey(c.key)
}

func (b *Bucket) write(ctx context.Context, c change) (uint64, error) {
	if err := c.check(); err != nil {
		return 0, err
	}
	return b.stream.publish(ctx, b.message(c))
}

func (b *Bucket) message(c change) *nats.Msg {
	h := nats.Header{formatHeader: {strconv.Itoa(b.format)}}
	setExpiry(h, c.expires)
	if c.deleted {
		h.Set(operationHeader, "PURGE")
		setTTL(h, b.stream.config.SubjectDeleteMarkerTTL)
	}
	if !c.made.IsZero() {
		h.Set(madeHeader, strconv.FormatInt(c.made.UnixMicro(), 10))
	}
	if c.conditional {
		h.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(c.revision, 10))
	}
	return &nats.Msg{Subject: b.stream.prefix + escapeKey(c.key), Header: h, Data: c.value}
}

func setExpiry(h nats.Header, expires time.Time) {
	if !expires.IsZero() {
		h.Set(expiresHeader, strconv.FormatInt(expires.UnixMilli(), 10))
		setTTL(h, time.Until(expires))
	}
}

func expiry(ttl time.Duration) time.Time {
	if ttl == 0 {
		return time.Time{}
	}
	return time.Now().Add(ttl)
}

func past(expires time.Time) bool { return !expires.IsZero() && !time.Now().Before(expires) }
