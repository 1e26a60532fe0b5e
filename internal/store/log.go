package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// DefaultQueueBytes is how much a Log holds while the store is failing.
	DefaultQueueBytes = 64 << 20

	batchBytes = 256 << 10
	// backlogPatience is how long Append waits for the backlog file.
	backlogPatience = 20 * time.Millisecond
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

// Append adds a line, filed under the time at. It returns when the line is in
// the store or else in the backlog file, or after MaxDelay if both are stuck.
// The line must hold no line break, and must not be changed afterwards.
func (l *Log) Append(at time.Time, text []byte, priority Priority) error {
	if len(text) > MaxValueSize || bytes.IndexByte(text, '\n') >= 0 {
		return fmt.Errorf("store: a line must have no line break and at most %d bytes", MaxValueSize)
	}
	q := &queuedLine{run: l.run, hour: hourOf(at), format: l.format, text: text, safe: make(chan struct{})}
	failing, err := l.enqueue(q, priority)
	if err != nil {
		return err
	}
	l.arrived.raise()
	if !failing && closedWithin(q.safe, patience) {
		return nil
	}
	l.unsaved.raise()
	closedWithin(q.safe, backlogPatience)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stats.Late++
	if !q.isSafe {
		l.stats.Exposed++
	}
	return nil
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
func (l *Log) Crowded() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.bytes > l.limit/2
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

// ship moves lines from the queue to the stream until the store closes.
func (l *Log) ship() {
	ctx := l.stream.store.ctx
	heads := make(map[string]uint64) // the last sequence of each subject in use
	conflicts := 0
	for ctx.Err() == nil {
		batch := l.nextBatch()
		if len(batch) == 0 {
			l.arrived.wait(ctx)
			continue
		}
		done, err := l.store(ctx, batch, heads)
		if err != nil {
			clear(heads)
		}
		if !errors.Is(err, ErrConflict) {
			conflicts = 0
		} else if conflicts++; conflicts == 1 {
			continue // an earlier attempt arrived after all, or the head expired
		}
		l.settle(done, unavailable(err))
		if err != nil {
			pause(ctx, retryInterval)
		}
	}
}

// nextBatch returns the lines at the head of the queue that share a subject.
func (l *Log) nextBatch() []*queuedLine {
	l.mu.Lock()
	defer l.mu.Unlock()
	size := 0
	for i, q := range l.queue {
		first := l.queue[0]
		if size += len(q.text) + 1; i > 0 && (size > batchBytes || q.run != first.run || q.hour != first.hour) {
			return l.queue[:i]
		}
	}
	return l.queue
}

// store returns how many lines at the head of batch are now known to be stored.
func (l *Log) store(ctx context.Context, batch []*queuedLine, heads map[string]uint64) (int, error) {
	subject := l.hourPrefix(batch[0].hour) + strconv.FormatUint(batch[0].run, 16)
	if _, known := heads[subject]; !known {
		head, done, err := l.findStored(ctx, subject, batch)
		if err != nil || done > 0 {
			return done, err
		}
		if len(heads) > 8 {
			clear(heads)
		}
		heads[subject] = head
	}
	lines := make([][]byte, len(batch))
	for i, q := range batch {
		lines[i] = q.text
	}
	head, err := l.stream.publish(ctx, &nats.Msg{Subject: subject, Data: bytes.Join(lines, []byte{'\n'}), Header: nats.Header{
		formatHeader:                        {strconv.Itoa(batch[0].format)},
		serialHeader:                        {strconv.FormatUint(batch[len(batch)-1].serial, 10)},
		jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(heads[subject], 10)},
	}})
	if err != nil {
		return 0, err
	}
	heads[subject] = head
	return len(batch), nil
}

// findStored returns a subject's last sequence, and how many lines at the head
// of batch an earlier attempt stored.
func (l *Log) findStored(ctx context.Context, subject string, batch []*queuedLine) (head uint64, done int, err error) {
	last, err := l.stream.last(ctx, subject)
	if errors.Is(err, ErrNotFound) {
		return 0, 0, nil
	}
	if err != nil {
		return 0, 0, err
	}
	serial, _ := strconv.ParseUint(last.header.Get(serialHeader), 10, 64) // without it, store again
	for done < len(batch) && batch[done].serial <= serial {
		done++
	}
	return last.sequence, done, nil
}

func (l *Log) hourPrefix(hour int64) string {
	return l.stream.prefix + time.Unix(hour*3600, 0).UTC().Format(hourLayout) + "."
}

// settle takes stored lines off the queue.
func (l *Log) settle(done int, fault error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, q := range l.queue[:done] {
		l.bytes -= len(q.text)
		q.markSafe()
	}
	clear(l.queue[:done])
	l.queue = l.queue[done:]
	l.stats.Stored += uint64(done)
	l.stats.Fault = fault
	if fault != nil || l.saved > 0 {
		l.unsaved.raise()
	}
	l.saved = max(0, l.saved-done)
}
