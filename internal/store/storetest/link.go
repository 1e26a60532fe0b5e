package storetest

import (
	"net"
	"sync"
	"sync/atomic"
)

// Link is a way to a Server that can fail while the server goes on.
type Link struct {
	listener net.Listener
	server   string
	// What is lost in each direction.
	losingRequests, losingReplies atomic.Bool

	mu    sync.Mutex
	conns []net.Conn
}

// Link returns a new way to the server, which ends with the test.
func (s *Server) Link() *Link {
	s.tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		s.tb.Fatal(err)
	}
	l := &Link{listener: listener, server: s.running.Addr().String()}
	go l.accept()
	s.tb.Cleanup(func() {
		l.listener.Close()
		l.Repair()
	})
	return l
}

// URL returns the address to give a store.
func (l *Link) URL() string { return "nats://" + l.listener.Addr().String() }

// Silence loses everything from now on, and closes nothing.
func (l *Link) Silence() {
	l.losingRequests.Store(true)
	l.losingReplies.Store(true)
}

// LoseReplies lets the server act on requests, and hides that it did.
func (l *Link) LoseReplies() { l.losingReplies.Store(true) }

// Repair closes the link's connections, and lets new ones work.
func (l *Link) Repair() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		c.Close()
	}
	l.conns = nil
	l.losingRequests.Store(false)
	l.losingReplies.Store(false)
}

func (l *Link) accept() {
	for {
		client, err := l.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", l.server)
		if err != nil {
			client.Close()
			continue
		}
		l.mu.Lock()
		l.conns = append(l.conns, client, server)
		l.mu.Unlock()
		go forward(server, client, &l.losingRequests)
		go forward(client, server, &l.losingReplies)
	}
}

func forward(to, from net.Conn, losing *atomic.Bool) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if err == nil && !losing.Load() {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}
