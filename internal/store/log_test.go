package store_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/store"
	. "github.com/eslp/eslp/internal/store/storetest"
)

func appendLines(t *testing.T, l *store.Log, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if err := l.Append(t.Context(), time.Now(), []byte(line), store.Vital); err != nil {
			t.Error(err)
		}
	}
}

func readLines(ctx context.Context, l *store.Log, r store.Range) (lines []string, _ error) {
	for line, err := range l.Read(ctx, r) {
		if err != nil {
			return nil, err
		}
		lines = append(lines, string(line))
	}
	return lines, nil
}

// wantLines waits for the log to catch up, and compares all that it holds.
func wantLines(t *testing.T, l *store.Log, want ...string) {
	t.Helper()
	var got []string
	Eventually(t, "the log has caught up", func() (ok bool) {
		if l.Stats().Waiting > 0 {
			return false
		}
		var err error
		got, err = readLines(t.Context(), l, store.Range{})
		return err == nil
	})
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLogReadsHoursInEitherDirection(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.Store) {
		ctx, l := t.Context(), Must(s.Log(store.LogConfig{Name: "l"}))
		start := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
		// The hours alternate, so each line is a message, and reads take several pages.
		var hours [3][]string
		for i := range 900 {
			line := fmt.Sprint("line ", i)
			hours[i%3] = append(hours[i%3], line)
			wantError(t, "append", l.Append(ctx, start.Add(time.Duration(i%3)*time.Hour), []byte(line), store.Vital), nil)
		}
		wantLines(t, l, slices.Concat(hours[:]...)...)
		got := Must(readLines(ctx, l, store.Range{Since: start.Add(90 * time.Minute), NewestFirst: true}))
		slices.Reverse(got)
		if diff := cmp.Diff(slices.Concat(hours[1:]...), got); diff != "" {
			t.Error(diff)
		}
		if diff := cmp.Diff(hours[0], Must(readLines(ctx, l, store.Range{Until: start}))); diff != "" {
			t.Error(diff)
		}
		if l.Append(ctx, start, []byte("two\nlines"), store.Vital) == nil {
			t.Error("a line break was taken")
		}
	})
}

func TestLogStoresConcurrentLinesOnce(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.Store) {
		l := Must(s.Log(store.LogConfig{Name: "l"}))
		var writers sync.WaitGroup
		for w := range 20 {
			writers.Go(func() {
				for i := range 100 {
					appendLines(t, l, fmt.Sprint(w, " ", i))
				}
			})
		}
		writers.Wait()
		wantError(t, "flush", l.Flush(t.Context()), nil)
		got := Must(readLines(t.Context(), l, store.Range{}))
		slices.Sort(got)
		if all, distinct := len(got), len(slices.Compact(got)); all != 2000 || distinct != 2000 {
			t.Errorf("got %d lines, %d of them distinct; want 2000", all, distinct)
		}
	})
}

func TestLogCatchesUpAfterAnOutage(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	s := server.Open("a")
	l := Must(s.Log(store.LogConfig{Name: "l"}))
	appendLines(t, l, "before")
	wantLines(t, l, "before")
	server.Stop()
	appendLines(t, l, "during")
	Eventually(t, "the alarm is raised", func() bool { return errors.Is(s.Health(), store.ErrUnavailable) })
	if stats := l.Stats(); stats.Waiting != 1 || stats.Late == 0 {
		t.Errorf("during the outage: %+v", stats)
	}
	server.Start()
	appendLines(t, l, "after")
	wantLines(t, l, "before", "during", "after")
	Eventually(t, "the alarm ends", func() bool { return s.Health() == nil })
}

func TestLostAcknowledgementRepeatsNoLine(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	link := server.Link()
	l := Must(Open(t, store.Config{URLs: []string{link.URL()}}).Log(store.LogConfig{Name: "l"}))
	appendLines(t, l, "one")
	wantLines(t, l, "one")
	link.LoseReplies()
	appendLines(t, l, "two", "three")
	link.Repair()
	wantLines(t, l, "one", "two", "three")
}

// A copy of the folder, made while the store is open, is what kill -9 leaves.
func TestBacklogSurvivesACrashDuringAnOutage(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	link, dir, crashed := server.Link(), t.TempDir(), t.TempDir()
	l := Must(Open(t, store.Config{Dir: dir, Node: "a", URLs: []string{link.URL()}}).Log(store.LogConfig{Name: "l"}))
	appendLines(t, l, "acknowledged")
	wantLines(t, l, "acknowledged")
	link.LoseReplies()
	appendLines(t, l, "stored but not acknowledged")
	link.Silence()
	appendLines(t, l, "never sent")
	Eventually(t, "the backlog is written", func() bool {
		return strings.Contains(string(Must(os.ReadFile(filepath.Join(dir, "eslp@a", "l.backlog")))), "never sent")
	})
	wantError(t, "copy", os.CopyFS(crashed, os.DirFS(dir)), nil)

	next := Must(Open(t, store.Config{Dir: crashed, Node: "a", URLs: []string{server.URL()}}).Log(store.LogConfig{Name: "l"}))
	wantLines(t, next, "acknowledged", "stored but not acknowledged", "never sent")
	link.Repair()
	wantLines(t, l, "acknowledged", "stored but not acknowledged", "never sent")
}

func TestFullQueueDropsRoutineLinesFirst(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	server.Stop()
	s := server.Open("a")
	l := Must(s.Log(store.LogConfig{Name: "l", QueueBytes: 4}))
	add := func(line string, p store.Priority) error { return l.Append(t.Context(), time.Now(), []byte(line), p) }
	wantError(t, "routine", add("abc", store.Routine), nil)
	wantError(t, "routine in the last quarter", add("d", store.Routine), store.ErrQueueFull)
	wantError(t, "vital in the last quarter", add("e", store.Vital), nil)
	wantError(t, "vital beyond the limit", add("f", store.Vital), store.ErrQueueFull)
	if !l.Crowded() || l.Stats().Dropped != 2 {
		t.Errorf("crowded %v, %+v", l.Crowded(), l.Stats())
	}
	server.Start()
	wantLines(t, l, "abc", "e")
}

func TestFullLogKeepsOldLinesAndCatchesUpWhenEnlarged(t *testing.T) {
	t.Parallel()
	config := store.Config{Dir: t.TempDir()}
	s := Open(t, config)
	l := Must(s.Log(store.LogConfig{Name: "l", MaxBytes: 1000}))
	first, second := strings.Repeat("a", 600), strings.Repeat("b", 600)
	appendLines(t, l, first)
	wantLines(t, l, first)
	appendLines(t, l, second)
	Eventually(t, "the alarm is raised", func() bool { return s.Health() != nil })
	if text := s.Health().Error(); !strings.Contains(text, "maximum bytes") || !strings.Contains(text, "1 writes waiting") {
		t.Errorf("the alarm says %q", text)
	}
	if got := Must(readLines(t.Context(), l, store.Range{})); !slices.Equal(got, []string{first}) {
		t.Errorf("the full log holds %q", got)
	}
	s.Close()
	wantLines(t, Must(Open(t, config).Log(store.LogConfig{Name: "l"})), first, second)
}

func TestRetentionRemovesOldLines(t *testing.T) {
	t.Parallel()
	config := store.Config{Dir: t.TempDir()}
	s := Open(t, config)
	appendLines(t, Must(s.Log(store.LogConfig{Name: "l"})), "old")
	s.Close()
	l := Must(Open(t, config).Log(store.LogConfig{Name: "l", MaxAge: 200 * time.Millisecond}))
	empty := func() bool { return len(Must(readLines(t.Context(), l, store.Range{}))) == 0 }
	Eventually(t, "the shorter retention applies", empty)
	// Each later line finds that the one before it has gone.
	for n := range uint64(2) {
		appendLines(t, l, "new")
		Eventually(t, "the line is stored", func() bool { return l.Stats().Stored == n+1 })
		Eventually(t, "the line expires", empty)
	}
}
