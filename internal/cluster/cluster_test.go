package cluster

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/slp"
)

var (
	owned   = slp.SessionID{1, 2, 3, 4}
	handset = slp.Peer{Address: netip.MustParseAddrPort("10.0.0.7:40000"), Transport: "tls"}
)

// echo owns one session, and returns what its handset sends.
type echo struct{ session slp.SessionID }

func (e echo) Owns(id slp.SessionID) bool { return id == e.session }

func (echo) ServeConn(_ context.Context, conn net.Conn, peer slp.Peer) {
	defer conn.Close()
	if peer.Relayed && peer.Address == handset.Address {
		_, _ = io.Copy(conn, conn)
	}
}

func serve(t *testing.T, s *store.Store, c Config, sessions echo) *Relay {
	r := New(s, c)
	if err := r.Serve(sessions); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}

// pair returns a node, and its way to NATS, beside another that owns a session.
func pair(t *testing.T, c Config) (*Relay, *storetest.Link) {
	server := storetest.NewServer(t)
	link := server.Link()
	serve(t, server.Open("owner"), c, echo{owned})
	return serve(t, storetest.Open(t, store.Config{Node: "other", URLs: []string{link.URL()}}), c, echo{}), link
}

func expectEcho(t *testing.T, conn net.Conn, text []byte) {
	t.Helper()
	go func() { _, _ = conn.Write(text) }()
	got := make([]byte, len(text))
	if _, err := io.ReadFull(conn, got); err != nil || !bytes.Equal(got, text) {
		t.Fatalf("the echo differs: %v", err)
	}
}

func TestBytesArriveOnceAndInOrderThoughRepliesAreLost(t *testing.T) {
	r, link := pair(t, Config{Search: time.Minute, Silence: time.Minute})
	conn := storetest.Must(r.Dial(t.Context(), owned, handset))
	expectEcho(t, conn, bytes.Repeat([]byte("0123456789abc"), 9000))
	link.LoseReplies()
	time.AfterFunc(2*firstRetry, link.Repair)
	expectEcho(t, conn, []byte("first"))
	expectEcho(t, conn, []byte("second"))
	_ = conn.Close()
	storetest.Eventually(t, "the stream is freed", func() bool { return r.Stats() == Stats{Sent: 1} })
}

func TestASessionThatNobodyOwnsIsNotFound(t *testing.T) {
	r, _ := pair(t, Config{Search: 300 * time.Millisecond})
	if _, err := r.Dial(t.Context(), slp.SessionID{9}, handset); !errors.Is(err, ErrNoOwner) {
		t.Error(err)
	}
	storetest.Eventually(t, "the stream is freed", func() bool { return r.Stats() == Stats{Unowned: 1} })
}

func TestStreamsAreLimitedAndEndWhenTheOwnerFallsSilent(t *testing.T) {
	r, link := pair(t, Config{Streams: 1, Search: time.Minute, Silence: time.Second})
	conn := storetest.Must(r.Dial(t.Context(), owned, handset))
	if _, err := r.Dial(t.Context(), owned, handset); !errors.Is(err, ErrFull) {
		t.Errorf("a second stream: %v", err)
	}
	link.Silence()
	if _, err := conn.Read(make([]byte, 1)); err == nil {
		t.Error("the stream goes on")
	}
	link.Repair()
}

func FuzzMessages(f *testing.F) {
	f.Add(newSearch(streamID{1}, "relay/node/a", owned, handset).encode())
	f.Add(segment{kind: kindData, number: 7, data: []byte("pdu")}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := decodeSegment(data); err == nil && !bytes.Equal(s.encode(), data) {
			t.Errorf("%+v does not encode to its input", s)
		}
		if s, err := decodeSearch(data); err == nil && !s.peer().Relayed {
			t.Error("a relayed peer is not marked")
		}
	})
}
