// Package mctest runs the mission-critical services for tests.
package mctest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/store/storetest"
)

// Site is a trial, as `mcx init` writes it. All that it starts ends with the test.
type Site struct {
	*trial.Site
	Node *node.Node
	tb   testing.TB
}

// Must returns value, and panics on an error.
func Must[T any](value T, err error) T { return storetest.Must(value, err) }

// New writes a trial's files. Change Config before Serve.
func New(tb testing.TB) *Site {
	dir := tb.TempDir()
	if err := trial.Write(dir); err != nil {
		tb.Fatal(err)
	}
	return &Site{Site: Must(trial.Open(filepath.Join(dir, trial.ConfigFile), node.LoadFile)), tb: tb}
}

// Serve starts the server.
func (s *Site) Serve() *Site {
	s.Node = Must(s.Start())
	s.tb.Cleanup(s.Node.Close)
	return s
}

// Cluster starts two nodes on one NATS server, after any adjustments to their settings.
func Cluster(tb testing.TB, adjust ...func(*node.Config)) (a, b *Site) {
	a = New(tb)
	for _, f := range adjust {
		f(&a.Config)
	}
	a.Config.Cluster.NATS, a.Config.Cluster.Node = []string{storetest.NewServer(tb).URL()}, "a"
	a.Config.MC.Limits.Rate = 1e6
	b = &Site{Site: new(*a.Site), tb: tb}
	b.Config.Cluster.Node = "b"
	return a.Serve(), b.Serve()
}

// LMC returns a user's location client, after any adjustments to its settings.
func (s *Site) LMC(user mcxml.ID, id string, adjust ...func(*location.ClientConfig)) *location.Client {
	settings := Must(s.User(user, id))
	for _, f := range adjust {
		f(&settings)
	}
	return Must(location.NewClient(settings))
}

// Service returns an MCX server's client, after any adjustments to its settings.
func (s *Site) Service(service mcxml.Service, adjust ...func(*priority.ClientConfig)) *priority.Client {
	settings := Must(s.MCXServer(service))
	for _, f := range adjust {
		f(&settings)
	}
	client := Must(priority.NewClient(settings))
	s.tb.Cleanup(client.Close)
	return client
}

// File writes a file in a new folder, and returns its path.
func File(tb testing.TB, name string, content []byte) string {
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}
