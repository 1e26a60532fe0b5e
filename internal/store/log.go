package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// DefaultQueueBytes is how much a Log holds while the store is failing.
	DefaultQueueBytes = 64 << 20

	batchBytes = 256 << 10
	// serialHeader holds the serial number of the last line of a batch.
	serialHeader = "Serial"
	hourLayout   = "2006010215"
)

// ErrQueueFull means that a write was dropped, because the store has been
// failing for so long that its queue is full.
var ErrQueueFull = errors.New("the store's queue is full")

// LogConfig describes a log. Only Name is required.
type LogConfig struct {
	Name string
	// Format is the version of the lines written; the default is 1.
	Format int
	// MaxAge removes lines this long after they were stored.
	MaxAge time.Duration
	// MaxBytes makes the log count as full at this size.
	MaxBytes int64
	// QueueBytes bounds the lines that wait for the store.
	QueueBytes int
}

// Log is an append-only list of lines, each stored exactly once.
//
// Lines that arrive while one write is in flight share the next. Each batch goes
// to the subject HOUR.RUN, naming the subject's previous message as its
// condition; so after any doubt, even a crash, that subject's last message says
// which lines are in.
type Log struct {
	stream  *stream
	format  int
	limit   int
	run     uint64 // tells this process's lines from all others
	arrived signal
	unsaved signal

	mu     sync.Mutex
	queue  []*queuedLine
	bytes  int
	saved  int // how many at the head of queue are in the backlog file
	serial uint64
	stats  QueueStats
}

type queuedLine struct {
	run, serial uint64
	hour        int64 // since 1970
	format      int
	text        []byte
	// safe closes once the line would survive this process.
	safe   chan struct{}
	isSafe bool
}

func (q *queuedLine) markSafe() {
	if !q.isSafe {
		q.isSafe = true
		close(q.safe)
	}
}

// Log opens a log, and takes up what an earlier run left in the data folder.
func (s *Store) Log(c LogConfig) (*Log, error) {
	st, err := s.newStream(c.Name, jetstream.StreamConfig{MaxAge: c.MaxAge, MaxBytes: c.MaxBytes})
	if err != nil {
		return nil, err
	}
	file, left, err := openBacklog(filepath.Join(s.folder.path, c.Name+".backlog"), s.config.Sync, s.log)
	if err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	l := &Log{
		stream:  st,
		format:  cmp.Or(c.Format, 1),
		limit:   cmp.Or(c.QueueBytes, DefaultQueueBytes),
		run:     rand.Uint64(),
		arrived: newSignal(),
		unsaved: newSignal(),
		queue:   left,
		saved:   len(left),
		stats:   QueueStats{Name: c.Name},
	}
	for _, q := range left {
		l.bytes += len(q.text)
	}
	s.addQueue(l)
	s.workers.Go(l.ship)
	s.workers.Go(func() { l.keepBacklog(file) })
	return l, nil
}

// Priority says which lines a filling queue drops first.
type Priority int

const (
	// Routine lines may fill three quarters of the queue.
	Routine Priority = iota
	// Vital lines may fill all of it.
	Vital
)

// Append adds a line, filed under the time at. It returns when the line would
// survive this process, or after MaxDelay if the disk is stuck as well as the
// store. Of ctx, only the deadline counts. The line must hold no line break, and
// must not be changed afterwards.
func (l *Log) Append(ctx context.Context, at time.Time, text []byte, priority Priority) error {
	if len(text) > MaxValueSize || bytes.IndexByte(text, '\n') >= 0 {
		return fmt.Errorf("store: a line must have no line break and at most %d bytes", MaxValueSize)
	}
	q := &queuedLine{run: l.run, hour: hourOf(at), format: l.format, text: text, safe: make(chan struct{})}
	failing, err := l.enqueue(q, priority)
	if err != nil {
		return err
	}
	l.arrived.raise()
	// A shared store outlives this machine, so it is worth waiting for. An
	// embedded one is on the same disk as the backlog file, which is far cheaper.
	wait, late := allowance(ctx), failing
	if l.stream.store.Shared() && !failing {
		if closedWithin(q.safe, wait) {
			return nil
		}
		wait, late = 0, true
	}
	l.unsaved.raise()
	if safe := closedWithin(q.safe, wait+backlogPatience); late || !safe {
		l.countLate(q)
	}
	return nil
}

func (l *Log) countLate(q *queuedLine) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stats.Late++
	if !q.isSafe {
		l.stats.Exposed++
	}
}

func hourOf(t time.Time) int64 { return max(0, t.Unix()) / 3600 }

func (l *Log) enqueue(q *queuedLine, priority Priority) (failing bool, err error) {
	limit := l.limit
	if priority == Routine {
		limit -= limit / 4
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bytes+len(q.text) > limit {
		l.stats.Dropped++
		return true, ErrQueueFull
	}
	l.serial++
	q.serial = l.serial
	l.queue = append(l.queue, q)
	l.bytes += len(q.text)
	return l.stats.Fault != nil || !l.stream.store.connected.Load(), nil
}

// Crowded reports whether the queue is half full, so that callers should leave
// out what they can.
func (l *Log) Crowded() bool { return l.holds(l.limit / 2) }

func (l *Log) holds(bytes int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.bytes > bytes
}

// Stats returns the state of the log's queue.
func (l *Log) Stats() QueueStats {
	l.mu.Lock()
	defer l.mu.Unlock()
	stats := l.stats
	stats.Waiting = len(l.queue)
	return stats
}

// Flush waits until the lines appended so far are in the store.
func (l *Log) Flush(ctx context.Context) error {
	start := l.Stats()
	return l.stream.await(ctx, func() bool { return l.Stats().Stored >= start.Stored+uint64(start.Waiting) })
}
