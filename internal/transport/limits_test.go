package transport

import (
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestStalledConnectionsDoNotLockACallerOut(t *testing.T) {
	stalled := 5000
	if testing.Short() || openFileLimit() < 3*stalled {
		stalled = 300
	}
	limits := Limits{Connections: stalled / 2, Handshakes: stalled / 10, HandshakeTimeout: patience}
	f := start(t, func(c *Config) { c.Limits = limits })
	underWay := f.dial(t, Dialer{Protocol: TLS})
	wantEcho(t, underWay, []byte{protectMe})

	// Half say nothing, and half stop inside their hello.
	for i := range stalled {
		f.dialRaw(t, TLS, loopback(2), []byte{0x16, 3, 1, 0, 200, 1}[:6*(i%2)])
	}
	f.Expect(loopback(3))
	wantEcho(t, f.dial(t, Dialer{Protocol: TLS, LocalAddr: loopback(3)}), samplePDU)
	wantEcho(t, f.dial(t, Dialer{Protocol: TLS, LocalAddr: loopback(4)}), samplePDU)
	wantEcho(t, underWay, samplePDU)
	if s := f.Stats(); s.Open > limits.Connections || s.Handshaking > limits.Handshakes || s.Closed[Evicted] < uint64(stalled/2) {
		t.Errorf("stats = %+v", s)
	}
}

func TestPerSourceLimit(t *testing.T) {
	f := start(t, func(c *Config) { c.Limits.PerSource = 2 })
	open := func(source byte, first []byte) net.Conn {
		conn := f.dial(t, Dialer{Protocol: TCP, LocalAddr: loopback(source)})
		wantEcho(t, conn, first)
		return conn
	}
	neighbour, oldest := open(3, samplePDU), open(2, samplePDU)
	open(2, []byte{protectMe})
	open(2, []byte{protectMe})
	wantClosed(t, oldest)
	wantEcho(t, neighbour, samplePDU)

	wantClosed(t, f.dial(t, Dialer{Protocol: TCP, LocalAddr: loopback(2)}))
	f.awaitLog(t, "filled by emergency sessions")
}

func TestTimeoutsCloseConnections(t *testing.T) {
	f := start(t, func(c *Config) { c.Limits.HandshakeTimeout = time.Millisecond })
	wantClosed(t, f.dialRaw(t, TLS, netip.Addr{}, nil))
	f.awaitLog(t, "no handshake in time")

	f = start(t, func(c *Config) { c.Limits.IdleTimeout = time.Millisecond })
	wantClosed(t, f.dialRaw(t, TCP, netip.Addr{}, samplePDU))
	f.awaitLog(t, "idle")
}

func TestTrafficPostponesTheIdleLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		c := &conn{Conn: near, opened: time.Now()}
		idle := make(chan time.Time, 1)
		defer c.whenIdle(time.Minute, func() { idle <- time.Now() })()
		time.AfterFunc(50*time.Second, func() { _, _ = far.Write([]byte{1}) })
		if _, err := c.Read(make([]byte, 1)); err != nil {
			t.Fatal(err)
		}
		if after := (<-idle).Sub(c.opened); after != 110*time.Second {
			t.Errorf("idle after %v", after)
		}
	})
}

func TestDTLSRecordCap(t *testing.T) {
	const limit = 20
	f := start(t, func(c *Config) { c.Limits.DTLSRecords = limit })
	conn := f.dial(t, Dialer{Protocol: DTLS, PSK: testPSK, PSKIdentity: "handset"})
	wantEcho(t, conn, samplePDU)
	var echoes atomic.Int32
	go func() {
		for exchange(conn, samplePDU) == nil {
			echoes.Add(1)
		}
	}()
	f.awaitLog(t, "record limit")
	if n := echoes.Load(); n >= limit {
		t.Errorf("%d records were answered", n)
	}
}

type closeFlag struct{ closed bool }

func (c *closeFlag) Close() error {
	c.closed = true
	return nil
}

func TestAnExpectedHandsetGivesWayLast(t *testing.T) {
	var expected expectations
	expected.add(loopback(1))
	tab := newTable(Limits{Connections: 3}.withDefaults(), &expected, &counters{log: slog.New(slog.DiscardHandler)})
	caller := new(closeFlag)
	tab.admit(caller, loopback(1))
	for i := range byte(100) {
		tab.admit(new(closeFlag), loopback(2+i))
	}
	if open, _ := tab.size(); caller.closed || open != 3 {
		t.Errorf("caller closed = %v, open = %d", caller.closed, open)
	}
}

func TestExpectationsExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var e expectations
		e.add(sourceOf(netip.MustParseAddr("2001:db8::1")))
		samePrefix := sourceOf(netip.MustParseAddr("2001:db8::2"))
		for _, want := range []bool{true, true, false} {
			if e.has(samePrefix) != want {
				t.Errorf("at %v: has = %v", time.Now(), !want)
			}
			<-time.After(expectFor)
		}
	})
}

func TestTurnsFavourExpectedHandsetsAndStarveNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pool turns
		var order []string
		wait := func(name string, l lane, source byte, gone chan struct{}) {
			go func() {
				if pool.take(l, loopback(source), gone) {
					order = append(order, name)
					pool.release()
				}
			}()
			synctest.Wait()
		}
		gone := make(chan struct{})
		wait("left", laneExpected, 9, gone)
		close(gone)
		for range 3 {
			wait("flood", laneOther, 2, nil)
		}
		wait("bystander", laneOther, 3, nil)
		for range 4 {
			wait("caller", laneExpected, 4, nil)
		}
		pool.release()
		synctest.Wait()
		want := []string{"caller", "caller", "caller", "flood", "caller", "bystander", "flood", "flood"}
		if !slices.Equal(order, want) || pool.free != 1 {
			t.Errorf("order = %v, free = %d", order, pool.free)
		}
	})
}
