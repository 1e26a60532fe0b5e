// Package table keeps typed records in a bucket of the store, and changes each
// atomically across nodes.
package table

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/store"
)

const (
	recordPrefix = "record/"
	// maxAttempts bounds a change that other nodes keep overtaking.
	maxAttempts = 64
)

// Verdict is what a change decides to do with the record.
type Verdict int

// The verdicts.
const (
	Keep Verdict = iota
	Write
	Remove
)

// Expiring is implemented by records that do not stay for ever.
type Expiring interface {
	// Lifetime is how long the record stays after it is written; 0 is for ever.
	Lifetime() time.Duration
}

// Table holds records of type T as JSON.
type Table[T any] struct {
	bucket *store.Bucket
	seed   maphash.Seed
	// turns make this node's changes to a key queue rather than collide.
	turns [256]chan struct{}
}

// Open opens the table in a bucket, whose Format is the version of T.
func Open[T any](s *store.Store, c store.BucketConfig) (*Table[T], error) {
	bucket, err := s.Bucket(c)
	if err != nil {
		return nil, err
	}
	t := &Table[T]{bucket: bucket, seed: maphash.MakeSeed()}
	for i := range t.turns {
		t.turns[i] = make(chan struct{}, 1)
	}
	return t, nil
}

// Get returns a record, or the zero T if there is none.
func (t *Table[T]) Get(ctx context.Context, key string) (T, error) {
	record, _, err := t.read(ctx, key)
	return record, err
}

func (t *Table[T]) read(ctx context.Context, key string) (record T, revision uint64, err error) {
	entry, err := t.bucket.Get(ctx, recordPrefix+key)
	if errors.Is(err, store.ErrNotFound) {
		return record, 0, nil
	}
	if err != nil {
		return record, 0, err
	}
	record, err = decode[T](entry)
	return record, entry.Revision, err
}

func decode[T any](entry store.Entry) (record T, err error) {
	if !entry.Deleted && json.Unmarshal(entry.Value, &record) != nil {
		// The cause could quote personal data.
		return record, fmt.Errorf("the stored record of revision %d is damaged", entry.Revision)
	}
	return record, nil
}

// Change gives edit the record, or the zero T, and stores the outcome unless
// another node wrote in between, in which case edit runs again. It returns the
// record as edit left it. An error from edit changes nothing.
func (t *Table[T]) Change(ctx context.Context, key string, edit func(*T) (Verdict, error)) (record T, err error) {
	turn := t.turns[maphash.String(t.seed, key)%uint64(len(t.turns))]
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return record, fmt.Errorf("%w: %w", store.ErrUnavailable, ctx.Err())
	}
	for range maxAttempts {
		if record, err = t.attempt(ctx, key, edit); !errors.Is(err, store.ErrConflict) {
			return record, err
		}
	}
	return record, fmt.Errorf("%w: a record is changing too fast", store.ErrUnavailable)
}

func (t *Table[T]) attempt(ctx context.Context, key string, edit func(*T) (Verdict, error)) (T, error) {
	record, revision, err := t.read(ctx, key)
	if err != nil {
		return record, err
	}
	switch verdict, err := edit(&record); {
	case err != nil:
		return record, err
	case verdict == Write:
		return record, t.write(ctx, recordPrefix+key, record, revision)
	case verdict == Remove && revision != 0:
		return record, t.bucket.Delete(ctx, recordPrefix+key, revision)
	}
	return record, nil
}

func (t *Table[T]) write(ctx context.Context, key string, record T, revision uint64) error {
	value, err := json.Marshal(record)
	if err != nil {
		return err
	}
	var lifetime time.Duration
	if e, ok := any(record).(Expiring); ok {
		lifetime = e.Lifetime()
	}
	if revision == 0 {
		_, err = t.bucket.Create(ctx, key, value, lifetime)
	} else {
		_, err = t.bucket.Update(ctx, key, value, revision, lifetime)
	}
	return err
}

func recordKey(entry store.Entry) (string, bool) { return strings.CutPrefix(entry.Key, recordPrefix) }
