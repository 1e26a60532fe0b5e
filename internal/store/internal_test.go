package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func open(t *testing.T, c Config) *Store {
	t.Helper()
	c.Dir = t.TempDir()
	s, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func TestEmbeddedServerHasNoPortAndHonoursSync(t *testing.T) {
	t.Parallel()
	for _, sync := range []bool{false, true} {
		srv := open(t, Config{Sync: sync}).embedded.current.Load()
		if srv.Addr() != nil || srv.MonitorAddr() != nil || srv.ClusterAddr() != nil {
			t.Error("the embedded server listens")
		}
		if c := srv.JetStreamConfig(); c.SyncAlways != sync || c.SyncInterval != syncInterval {
			t.Errorf("with Sync %v, JetStream has %+v", sync, c)
		}
	}
}

func TestEmbeddedServerIsRevived(t *testing.T) {
	t.Parallel()
	s := open(t, Config{})
	l, err := s.Log(LogConfig{Name: "l"})
	if err != nil {
		t.Fatal(err)
	}
	// This is what the server does to itself when the disk is full.
	if err := s.embedded.current.Load().ShutdownJetStream(); err != nil {
		t.Fatal(err)
	}
	if err := l.Append(t.Context(), time.Now(), []byte("line"), Vital); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for l.Stats().Stored == 0 {
		if !pause(ctx, 10*time.Millisecond) {
			t.Fatalf("the line was never stored: %v", s.Health())
		}
	}
}

// Here nothing serves the queues, as if both NATS and the disk had hung.
func TestStuckStoreHoldsNoRequestBeyondMaxDelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, embedded := range []*embedded{nil, {}} {
			s := &Store{embedded: embedded, ctx: t.Context()}
			s.connected.Store(true)
			st := &stream{store: s, preparing: make(chan struct{})}
			l := &Log{stream: st, limit: 100}
			c := newCache(&Bucket{stream: st}, CacheConfig{})

			start := time.Now()
			ctx, cancel := context.WithTimeout(t.Context(), 90*time.Millisecond)
			_, missing := c.Get(ctx, "k")
			c.Put("k", nil, 0).Wait(ctx)
			err := l.Append(ctx, start, []byte("line"), Vital)
			cancel()
			if took := time.Since(start); took > 90*time.Millisecond || err != nil || !errors.Is(missing, ErrUnavailable) {
				t.Errorf("three calls under one deadline took %v: %v, %v", took, missing, err)
			}
			start = time.Now()
			if err := l.Append(t.Context(), start, []byte("line"), Vital); time.Since(start) > MaxDelay || err != nil {
				t.Errorf("a call with no deadline took %v: %v", time.Since(start), err)
			}
			if stats := l.Stats(); stats.Exposed != 2 || stats.Waiting != 2 {
				t.Errorf("%+v", stats)
			}
		}
	})
}

func TestBacklogSkipsTornLinesAndShrinks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "l.backlog")
	line := func(serial uint64, text string) []*queuedLine {
		return []*queuedLine{{run: 7, serial: serial, format: 1, text: []byte(text)}}
	}
	torn := appendBacklog(nil, line(2, "second"))
	if err := os.WriteFile(path, append(appendBacklog(nil, line(1, "first")), torn[:len(torn)-3]...), 0o600); err != nil {
		t.Fatal(err)
	}
	reopen := func(want string) *backlog {
		t.Helper()
		b, lines, err := openBacklog(path, true, slog.New(slog.DiscardHandler))
		var got []string
		for _, q := range lines {
			got = append(got, string(q.text))
		}
		if err != nil || strings.Join(got, " ") != want {
			t.Fatalf("got %q, %v; want %s", got, err, want)
		}
		t.Cleanup(func() { b.file.Close() })
		return b
	}
	b := reopen("first")
	if err := errors.Join(b.append(line(2, "second")), b.append(line(2, "second"))); err != nil {
		t.Fatal(err)
	}
	b = reopen("first second")
	if err := errors.Join(b.replace(line(2, "second")), b.append(line(3, "third"))); err != nil {
		t.Fatal(err)
	}
	reopen("second third")
}

func FuzzBacklog(f *testing.F) {
	f.Add(appendBacklog(nil, []*queuedLine{{run: 1, serial: 1, hour: 490000, format: 1, text: []byte(`{"id":"a b"}`)}}))
	f.Fuzz(func(t *testing.T, content []byte) {
		lines, _ := parseBacklog(content)
		written := appendBacklog(nil, lines)
		if again, damaged := parseBacklog(written); damaged > 0 || !bytes.Equal(appendBacklog(nil, again), written) {
			t.Errorf("%q does not read back", written)
		}
	})
}

func FuzzKey(f *testing.F) {
	f.Add("a//b c/_/%2E.*>")
	f.Fuzz(func(t *testing.T, key string) {
		if subject := escapeKey(key); unescapeKey(subject) != key || !backupSubject.MatchString(subject) {
			t.Errorf("%q became %q", key, subject)
		}
	})
}

func FuzzBackup(f *testing.F) {
	f.Add([]byte(`{"eslp_backup":1}` + "\n" + `{"stream":"b","subject":"k.%20","stored":"2026-03-01T00:00:00Z","format":1,"serial":"3","data":"AA=="}`))
	streams := []*stream{{name: "b", prefix: "eslp.data.b."}}
	w, _ := gzip.NewWriterLevel(nil, gzip.NoCompression)
	f.Fuzz(func(t *testing.T, content []byte) {
		var zipped bytes.Buffer
		w.Reset(&zipped)
		if _, err := w.Write(content); errors.Join(err, w.Close()) != nil {
			t.Fatal(err)
		}
		_ = readBackup(&zipped, streams, func(st *stream, item backupItem) error { // most inputs are refused
			if m := st.restoredMessage(item); m != nil && (!strings.HasPrefix(m.Subject, st.prefix) || strings.ContainsAny(m.Subject, "*> \r\n")) {
				t.Errorf("would write to %q", m.Subject)
			}
			return nil
		})
	})
}
