package transport

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// socket lies beneath TLS. It gives back the bytes that were read to tell the
// protocol, and during the handshake holds a turn from each read to the next
// read or write.
type socket struct {
	net.Conn
	remote netip.AddrPort
	unread []byte
	start  [sniffLength]byte

	// These belong to the handshake's goroutine. turns is nil afterwards.
	entry   *entry
	turns   *turns
	lane    lane
	holding bool
}

func (s *socket) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(s.remote) }

func (s *socket) Read(p []byte) (int, error) {
	if len(s.unread) > 0 {
		n := copy(p, s.unread)
		s.unread = s.unread[n:]
		return n, nil
	}
	if s.turns == nil {
		return s.Conn.Read(p)
	}
	s.releaseTurn()
	n, err := s.Conn.Read(p)
	if err != nil {
		return n, err
	}
	if s.holding = s.turns.take(s.lane, sourceOf(s.remote.Addr()), s.entry.gone); !s.holding {
		return 0, net.ErrClosed
	}
	return n, nil
}

func (s *socket) Write(p []byte) (int, error) {
	if s.turns != nil {
		s.releaseTurn()
		s.lane = laneUnderWay
		s.entry.progress()
	}
	return s.Conn.Write(p)
}

func (s *socket) releaseTurn() {
	if s.holding {
		s.holding = false
		s.turns.release()
	}
}

// conn is what a Handler is given.
type conn struct {
	net.Conn
	entry  *entry
	opened time.Time
	active atomic.Int64 // time of the last traffic, as a duration since opened
}

// Protect keeps the connection from being closed to make room for another.
func (c *conn) Protect() { c.entry.protect() }

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.active.Store(int64(time.Since(c.opened)))
	}
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if n > 0 {
		c.active.Store(int64(time.Since(c.opened)))
		c.entry.progress()
	}
	return n, err
}

// whenIdle calls f once there has been no traffic for limit.
func (c *conn) whenIdle(limit time.Duration, f func()) (stop func()) {
	var (
		mu      sync.Mutex
		timer   *time.Timer
		stopped bool
	)
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(limit, func() {
		left := limit - (time.Since(c.opened) - time.Duration(c.active.Load()))
		if left <= 0 {
			f()
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if !stopped {
			timer.Reset(left)
		}
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		stopped = true
		timer.Stop()
	}
}
