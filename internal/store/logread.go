package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Range chooses the hours of a Log to read, and the direction.
type Range struct {
	// Since and Until are inclusive, and open when zero. Whole hours are read, so
	// the caller checks the exact time of each line.
	Since, Until time.Time
	NewestFirst  bool
}

// Read yields lines hour by hour, and within an hour in the order in which they
// were stored. Its memory does not grow with the log. An error ends it.
func (l *Log) Read(ctx context.Context, r Range) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if err := l.read(ctx, r, func(line []byte) bool { return yield(line, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (l *Log) read(ctx context.Context, r Range, yield func([]byte) bool) error {
	hours, err := l.hours(ctx, r)
	if err != nil {
		return err
	}
	batches := l.stream.forwards
	if r.NewestFirst {
		batches = l.stream.backwards
		slices.Reverse(hours)
	}
	for _, hour := range hours {
		for m, err := range batches(ctx, l.hourPrefix(hour)+"*") {
			if err != nil {
				return err
			}
			if m.format() > l.format {
				return fmt.Errorf("log %s, format %d: %w", l.stream.name, m.format(), ErrNewerFormat)
			}
			lines := bytes.Split(m.data, []byte{'\n'})
			if r.NewestFirst {
				slices.Reverse(lines)
			}
			for _, line := range lines {
				if !yield(line) {
					return nil
				}
			}
		}
	}
	return nil
}

// hours lists the hours within r that have lines.
func (l *Log) hours(ctx context.Context, r Range) ([]int64, error) {
	st := l.stream
	if err := st.prepare(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	handle, err := st.store.js.Stream(ctx, st.config.Name)
	if err != nil {
		return nil, st.explain(err)
	}
	info, err := handle.Info(ctx, jetstream.WithSubjectFilter(st.prefix+">"))
	if err != nil {
		return nil, st.explain(err)
	}
	if info.Cluster != nil && info.Cluster.Leader == "" {
		return nil, st.explain(errors.New("no leader"))
	}
	var hours []int64
	for subject := range info.State.Subjects {
		name, _, _ := strings.Cut(strings.TrimPrefix(subject, st.prefix), ".")
		start, err := time.Parse(hourLayout, name)
		if hour := hourOf(start); err == nil && hour >= hourOf(r.Since) && (r.Until.IsZero() || hour <= hourOf(r.Until)) {
			hours = append(hours, hour)
		}
	}
	slices.Sort(hours)
	return slices.Compact(hours), nil
}

// forwards yields the messages that match filter now, oldest first.
func (st *stream) forwards(ctx context.Context, filter string) iter.Seq2[stored, error] {
	return func(yield func(stored, error) bool) {
		last, err := st.last(ctx, filter)
		if err == nil {
			st.span(ctx, filter, 1, last.sequence)(yield)
		} else if !errors.Is(err, ErrNotFound) {
			yield(stored{}, err)
		}
	}
}

// backwards yields the messages that match filter, newest first. JetStream only
// reads forwards, so it reads windows, each before the last.
func (st *stream) backwards(ctx context.Context, filter string) iter.Seq2[stored, error] {
	return func(yield func(stored, error) bool) {
		first, err := st.next(ctx, filter, 1)
		var last stored
		if err == nil {
			last, err = st.last(ctx, filter)
		}
		for to, width := last.sequence, uint64(pageMessages); err == nil && to >= first.sequence; {
			var window []stored
			from := to - min(width-1, to-first.sequence)
			if window, err = st.tail(ctx, filter, from, to); len(window) == 0 {
				to, width = from-1, width*2 // a gap, as before lines that were stored late
				continue
			}
			for _, m := range slices.Backward(window) {
				if !yield(m, nil) {
					return
				}
			}
			to, width = window[0].sequence-1, pageMessages
		}
		if err != nil && !errors.Is(err, ErrNotFound) {
			yield(stored{}, err)
		}
	}
}

// tail returns the last page of messages between two sequences.
func (st *stream) tail(ctx context.Context, filter string, from, to uint64) (window []stored, _ error) {
	for m, err := range st.span(ctx, filter, from, to) {
		if err != nil {
			return nil, err
		}
		if window = append(window, m); len(window) > pageMessages {
			window = window[1:]
		}
	}
	return window, nil
}
