package store_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/store"
	. "github.com/eslp/eslp/internal/store/storetest"
)

// inBothModes runs a test on an embedded store and on an external one.
func inBothModes(t *testing.T, test func(*testing.T, *store.Store)) {
	t.Parallel()
	t.Run("embedded", func(t *testing.T) { test(t, Open(t, store.Config{})) })
	t.Run("external", func(t *testing.T) { test(t, NewServer(t).Open("a")) })
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestBucketKeepsRevisions(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.Store) {
		ctx, b := t.Context(), Must(s.Bucket(store.BucketConfig{Name: "b"}))
		wantError(t, "get of an absent key", errorOf(b.Get(ctx, "k")), store.ErrNotFound)
		first := Must(b.Create(ctx, "k", []byte("one"), 0))
		wantError(t, "second create", errorOf(b.Create(ctx, "k", nil, 0)), store.ErrConflict)
		second := Must(b.Update(ctx, "k", []byte("two"), first, 0))
		wantError(t, "stale update", errorOf(b.Update(ctx, "k", nil, first, 0)), store.ErrConflict)
		wantError(t, "stale delete", b.Delete(ctx, "k", first), store.ErrConflict)
		if e := Must(b.Get(ctx, "k")); string(e.Value) != "two" || e.Revision != second {
			t.Fatalf("got %+v, want two at revision %d", e, second)
		}
		wantError(t, "delete", b.Delete(ctx, "k", second), nil)
		wantError(t, "get of a deleted key", errorOf(b.Get(ctx, "k")), store.ErrNotFound)
		wantError(t, "create after delete", errorOf(b.Create(ctx, "k", nil, 0)), nil)
	})
}

func TestAnyTextIsAKey(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.Store) {
		ctx, b := t.Context(), Must(s.Bucket(store.BucketConfig{Name: "b"}))
		keys := []string{"u/", "u/*", "u//x", "u/>", "u/_", "u/a b\r\nPUB x", "u/a.b", "u/" + strings.Repeat("é", 511)}
		for _, key := range append(keys, "", "v/other") {
			Must(b.Put(ctx, key, []byte(key), 0))
		}
		var listed []string
		for _, e := range Must(b.List(ctx, "u/")) {
			if listed = append(listed, e.Key); string(e.Value) != e.Key {
				t.Errorf("key %q holds %q", e.Key, e.Value)
			}
		}
		if diff := cmp.Diff(keys, listed); diff != "" {
			t.Error(diff)
		}
		if _, err := b.Put(ctx, strings.Repeat("k", store.MaxKeySize+1), nil, 0); err == nil {
			t.Error("an oversized key was taken")
		}
		if _, err := b.Put(ctx, "k", make([]byte, store.MaxValueSize+1), 0); err == nil {
			t.Error("an oversized value was taken")
		}
	})
}

func TestOneOfManyCreatesWins(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	var wins atomic.Int32
	var creators sync.WaitGroup
	for _, node := range []string{"a", "b"} {
		b := Must(server.Open(node).Bucket(store.BucketConfig{Name: "b"}))
		for range 50 {
			creators.Go(func() {
				if _, err := b.Create(t.Context(), "k", nil, 0); err == nil {
					wins.Add(1)
				} else if !errors.Is(err, store.ErrConflict) {
					t.Error(err)
				}
			})
		}
	}
	if creators.Wait(); wins.Load() != 1 {
		t.Errorf("%d creates won", wins.Load())
	}
}

func TestWatchSeesValuesDeletionsAndExpiry(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.Store) {
		ctx, b := t.Context(), Must(s.Bucket(store.BucketConfig{Name: "b"}))
		Must(b.Put(ctx, "w/old", nil, 0))
		changes := b.Watch(ctx, "w/")
		expect := func(want string) {
			t.Helper()
			if e := <-changes; fmt.Sprint(e.Key, " ", e.Deleted) != want {
				t.Fatalf("got %+v, want %s", e, want)
			}
		}
		expect("w/old false")
		Must(b.Put(ctx, "x/other", nil, 0))
		wantError(t, "delete", b.Delete(ctx, "w/old", 0), nil)
		expect("w/old true")
		Must(b.Put(ctx, "w/brief", nil, time.Second))
		for e := range changes {
			if e.Key == "w/brief" && e.Deleted {
				break
			}
		}
		wantError(t, "get of an expired key", errorOf(b.Get(ctx, "w/brief")), store.ErrNotFound)
	})
}

func TestWatchOutlastsAnOutage(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	b := Must(server.Open("a").Bucket(store.BucketConfig{Name: "b"}))
	changes := b.Watch(t.Context(), "")
	Must(b.Put(t.Context(), "before", nil, 0))
	<-changes
	server.Stop()
	server.Start()
	Eventually(t, "a write succeeds", func() bool { return errorOf(b.Put(t.Context(), "after", nil, 0)) == nil })
	if e := <-changes; e.Key != "after" {
		t.Errorf("got %+v", e)
	}
}

func TestNewerFormatsAreRefused(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), NewServer(t)
	newer, older := server.Open("newer"), server.Open("older")
	Must(Must(newer.Bucket(store.BucketConfig{Name: "b", Format: 2})).Put(ctx, "k", nil, 0))
	appendLines(t, Must(newer.Log(store.LogConfig{Name: "l", Format: 2})), "line")
	wantError(t, "flush", newer.Flush(ctx), nil)

	b := Must(older.Bucket(store.BucketConfig{Name: "b"}))
	wantError(t, "get", errorOf(b.Get(ctx, "k")), store.ErrNewerFormat)
	wantError(t, "list", errorOf(b.List(ctx, "")), store.ErrNewerFormat)
	wantError(t, "read", errorOf(readLines(ctx, Must(older.Log(store.LogConfig{Name: "l"})), store.Range{})), store.ErrNewerFormat)
}

func TestMessagesReachOtherNodes(t *testing.T) {
	t.Parallel()
	server := NewServer(t)
	a, b := server.Open("a"), server.Open("b")
	wantError(t, "request", errorOf(a.Request(t.Context(), "echo", nil)), store.ErrNoSubscriber)
	heard := make(chan string, 2)
	subscription := Must(b.Subscribe("echo", func(m store.Message) {
		heard <- string(m.Data)
		_ = m.Reply(m.Data) // fails for the message that wants none
	}))
	defer subscription.Close()
	Eventually(t, "the request is answered", func() bool {
		reply, _ := a.Request(t.Context(), "echo", []byte("asked"))
		return string(reply) == "asked"
	})
	wantError(t, "publish", a.Publish("echo", []byte("told")), nil)
	if got := <-heard + " " + <-heard; got != "asked told" {
		t.Errorf("heard %q", got)
	}
}
