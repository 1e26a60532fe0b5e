package priority

import (
	"net"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/lru"
)

const (
	maxConnections = 1024
	// A connection must authenticate within proofTime. After that it may rest for
	// longer than any subscription lasts.
	proofTime = 10 * time.Second
	// LongestExpires is the most that Config.MaxExpires may be.
	LongestExpires = time.Hour
	writeTimeout   = 10 * time.Second
)

// connections sets the deadlines and the limit that the SIP library does not.
// Strangers give way to new connections, so they cannot lock an MCX server out.
type connections struct {
	mu sync.Mutex
	// Both are by remote address.
	strangers, proven lru.Map[string, net.Conn]
}

func (c *connections) listener(l net.Listener) net.Listener { return limitedListener{l, c} }

// admit returns the connection that has to be closed, if any.
func (c *connections) admit(conn net.Conn) (loser net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.strangers.Put(conn.RemoteAddr().String(), conn)
	if c.strangers.Len()+c.proven.Len() <= maxConnections {
		return nil
	}
	source, loser, _ := c.strangers.Oldest()
	c.strangers.Delete(source)
	return loser
}

// prolong is called for each authenticated request.
func (c *connections) prolong(source string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if conn, ok := c.strangers.Get(source); ok {
		c.strangers.Delete(source)
		c.proven.Put(source, conn)
	}
	if conn, ok := c.proven.Get(source); ok {
		_ = conn.SetReadDeadline(time.Now().Add(LongestExpires + time.Minute))
	}
}

func (c *connections) closeProven() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for source, conn, ok := c.proven.Oldest(); ok; source, conn, ok = c.proven.Oldest() {
		c.proven.Delete(source)
		_ = conn.Close()
	}
}

type limitedListener struct {
	net.Listener
	all *connections
}

func (l limitedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(time.Now().Add(proofTime))
	if loser := l.all.admit(conn); loser != nil {
		_ = loser.Close()
	}
	return limitedConn{conn, l.all}, nil
}

type limitedConn struct {
	net.Conn
	all *connections
}

func (c limitedConn) Write(p []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout))
	return c.Conn.Write(p)
}

func (c limitedConn) Close() error {
	c.all.mu.Lock()
	c.all.strangers.Delete(c.RemoteAddr().String())
	c.all.proven.Delete(c.RemoteAddr().String())
	c.all.mu.Unlock()
	return c.Conn.Close()
}
