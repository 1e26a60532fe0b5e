// Package storetest provides stores and NATS servers for tests.
package storetest

import (
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/eslp/eslp/internal/store"
)

// Open opens a store that closes with the test, in a temporary folder unless c
// names one. An external store is returned even if it cannot be reached.
func Open(tb testing.TB, c store.Config) *store.Store {
	tb.Helper()
	if c.Dir == "" {
		c.Dir = tb.TempDir()
	}
	s, err := store.Open(c)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { s.Close() })
	return s
}

// Server is a NATS server on loopback, which several stores can share.
type Server struct {
	tb      testing.TB
	options *server.Options
	running *server.Server
}

// NewServer starts a server that stops with the test. Each of adjust may change
// its options first.
func NewServer(tb testing.TB, adjust ...func(*server.Options)) *Server {
	tb.Helper()
	s := &Server{tb: tb, options: &server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: tb.TempDir(),
	}}
	for _, f := range adjust {
		f(s.options)
	}
	s.Start()
	s.options.Port = s.running.Addr().(*net.TCPAddr).Port
	tb.Cleanup(s.Stop)
	return s
}

// URL returns the server's address.
func (s *Server) URL() string { return s.running.ClientURL() }

// Open opens a store on the server, as the named node.
func (s *Server) Open(node string) *store.Store {
	s.tb.Helper()
	return Open(s.tb, store.Config{Node: node, URLs: []string{s.URL()}})
}

// Must returns value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Stop stops the server.
func (s *Server) Stop() {
	s.running.Shutdown()
	s.running.WaitForShutdown()
}

// Start starts a stopped server again, with its address and data.
func (s *Server) Start() {
	s.tb.Helper()
	running, err := server.NewServer(s.options.Clone())
	if err != nil {
		s.tb.Fatal(err)
	}
	s.running = running
	running.Start()
	if !running.ReadyForConnections(time.Minute) {
		s.tb.Fatal("the NATS server did not start")
	}
}

// Eventually fails the test unless done returns true within a minute.
func Eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(time.Minute); !done(); <-poll.C {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}
