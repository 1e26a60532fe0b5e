package node

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/console"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/trace"
)

func (n *Node) startAdmin() (err error) {
	c := n.config.Admin
	if c.Listen == "" {
		return nil
	}
	n.console, err = console.New(console.Config{
		Node:        n.store.Node(),
		Users:       users(c),
		Hosts:       n.consoleHosts(),
		Health:      n,
		Records:     n.records,
		Transcripts: &n.observer.transcripts,
		Locator:     n.engine,
		Cells:       &n.positioning.lists,
		API:         n.api(),
		Logger:      n.log,
	})
	if err != nil {
		return fmt.Errorf("admin.users: %w", err)
	}
	n.registry.MustRegister(admin.Collector("eslp", n.read))
	n.admin, err = admin.Start(admin.Config{
		Address: c.Listen, TLS: n.tls.admin.Config(),
		Metrics: n.registry, Health: n, Other: n.console, Logger: n.log,
	})
	if err != nil {
		return fmt.Errorf("admin.listen: %w", err)
	}
	n.onClose(func() { _ = n.admin.Close() })
	return nil
}

// api returns what is served under /api/, behind the console's login.
func (n *Node) api() http.Handler {
	mux := http.NewServeMux()
	recorded := n.records.Handler()
	mux.Handle(records.Path, recorded)
	mux.Handle(records.Path+"/", recorded)
	mux.Handle("GET "+trace.Path, n.observer.taps.Handler(n.log))
	return mux
}

// consoleHosts adds the names in the listener's certificate to the configured ones.
func (n *Node) consoleHosts() []string {
	hosts := append(slices.Clone(n.config.Admin.Hosts), n.config.Admin.Listen)
	for _, cert := range n.credentials.Load().admin.Certificates {
		hosts = append(hosts, cert.Leaf.DNSNames...)
		for _, ip := range cert.Leaf.IPAddresses {
			hosts = append(hosts, ip.String())
		}
	}
	return hosts
}

// setUsers looks at the address in use, not at the new one, which waits for a restart.
func (n *Node) setUsers(c config.Admin) error {
	if len(c.Users) == 0 && !config.IsLoopback(n.config.Admin.Listen) {
		return errors.New("the listener is beyond loopback, so a login must remain")
	}
	return n.console.SetUsers(users(c))
}
