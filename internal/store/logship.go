package store

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ship moves lines from the queue to the stream until the store closes.
func (l *Log) ship() {
	ctx := l.stream.store.ctx
	heads := make(map[string]uint64) // the last sequence of each subject in use
	conflicts := 0
	pace := l.stream.store.newPace()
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
		} else if !l.holds(batchBytes) {
			_ = pace.Wait(ctx) // fails only when ctx ends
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
