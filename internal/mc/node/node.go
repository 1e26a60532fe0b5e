// Package node wires the mission-critical services into a server.
package node

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/httpserve"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/wait"
	"github.com/eslp/eslp/mlp"
)

// Node is a running server.
type Node struct {
	config    Config
	log       *slog.Logger
	registry  *prometheus.Registry
	tls       struct{ web, sip, admin certs.Switch }
	directory *profile.Directory
	verifier  *idms.Verifier
	eslp      mlp.Client

	store    *store.Store
	router   *mchttp.Router
	location *location.Server
	priority *priority.Server
	web      *httpserve.Listener
	admin    *admin.Server // may be nil

	leaving atomic.Bool
	// closers undo Start, last first.
	closers   []func()
	closeOnce sync.Once
}

// Addresses are where a Node can be reached. HTTP and Admin are URLs.
type Addresses struct {
	HTTP  string             `json:"http"`
	SIP   priority.Addresses `json:"sip"`
	Admin string             `json:"admin,omitempty"`
}

// Start serves until Drain or Close.
func Start(c Config, logger *slog.Logger) (*Node, error) {
	n := &Node{config: c, log: logger, registry: admin.NewRegistry()}
	for _, step := range []func() error{n.load, n.openStore, n.startHTTPServices, n.startPriority, n.listen} {
		if err := step(); err != nil {
			n.Close()
			return nil, err
		}
	}
	return n, nil
}

// Check reads all the files that the configuration names, and opens no socket.
func Check(c Config) error { return (&Node{config: c}).load() }

func (n *Node) load() error {
	m := n.config.MC
	n.directory = profile.NewDirectory(nil, nil)
	var p config.Problems
	identityTrust, err := certs.Load("", "", string(m.Identity.CA))
	p.Add("mc.identity.ca", err)
	n.verifier, err = idms.NewVerifier(idms.Config{
		Issuer: m.Identity.Issuer, JWKS: cmp.Or(m.Identity.JWKSURL, string(m.Identity.JWKSFile)),
		Audience: m.Identity.Audience, Claim: m.Identity.Claim, Transport: &http.Transport{TLSClientConfig: identityTrust.ClientConfig()},
	})
	if err == nil && m.Identity.JWKSFile != "" {
		err = n.verifier.Health()
	}
	p.Add("mc.identity", err)
	eslpTrust, err := m.ESLP.TLS.Load()
	p.Add("mc.eslp.tls", err)
	n.eslp = mlp.Client{URL: m.ESLP.URL, ID: m.ESLP.ID, Password: m.ESLP.Password, HTTP: &http.Client{Transport: &http.Transport{TLSClientConfig: eslpTrust.ClientConfig()}}}
	_, err = n.config.StoreConfig(nil)
	return errors.Join(p.Err(), err, n.applyPeople(n.config))
}

// applyPeople puts certificates and profiles in force, all or none.
func (n *Node) applyPeople(c Config) error {
	var p config.Problems
	own, err := c.MC.TLS.Load()
	p.Add("mc.tls", err)
	forAdmin, err := c.Admin.TLS.Load()
	p.Add("admin.tls", err)
	users, err := c.MC.profiles()
	if err = errors.Join(p.Err(), err); err != nil {
		return err
	}
	if c.MC.TLS.Set() {
		n.tls.web.Set(own.ServerConfig(tls.RequireAndVerifyClientCert))
		forSIP := own.ServerConfig(tls.RequireAndVerifyClientCert)
		forSIP.NextProtos = nil
		n.tls.sip.Set(forSIP)
	}
	if c.Admin.TLS.Set() {
		n.tls.admin.Set(forAdmin.ServerConfig(tls.RequireAndVerifyClientCert))
	}
	n.directory.Replace(users, c.MC.Gateways)
	return nil
}

// Reload replaces certificates, users, gateways and MCX servers. Other keys need a restart.
func (n *Node) Reload(c Config) error {
	if err := n.applyPeople(c); err != nil {
		return err
	}
	n.priority.SetPeers(c.MC.Priority.Servers)
	for _, key := range needRestart(n.config, c) {
		n.log.Warn("a changed setting takes effect only after a restart", "key", key)
	}
	return nil
}

func (n *Node) onClose(f func()) { n.closers = append(n.closers, f) }

func (n *Node) openStore() error {
	c, err := n.config.StoreConfig(n.log)
	if c.Namespace = "mcx"; err == nil {
		n.store, err = store.Open(c)
	}
	if err != nil {
		return err
	}
	n.onClose(func() { _ = n.store.Close() }) // every write was acknowledged before its request was
	return nil
}

func (n *Node) startHTTPServices() error {
	m := n.config.MC
	n.router = mchttp.NewRouter(mchttp.NewMetrics(n.registry), n.log)
	gate := mchttp.Gate{Verifier: n.verifier, Limiter: mchttp.NewLimiter(m.Limits.Rate, m.Limits.Burst)}
	gateways, err := gateway.NewServer(gateway.ServerConfig{Store: n.store, Directory: n.directory, Router: n.router, Gate: gate, Lease: m.GatewayLease})
	if err != nil {
		return err
	}
	c := location.Config{Policy: m.Location, Store: n.store, Directory: n.directory, Router: n.router, Gate: gate, Metrics: n.registry, Logger: n.log}
	if m.ESLP.URL != "" {
		c.Locator = locator{n.eslp, m.Location.Fresh, n.directory, gateways}
	}
	if n.location, err = location.NewServer(c); err == nil {
		n.onClose(n.location.Close)
	}
	return err
}

// startPriority joins the two servers through the store, so that a crash
// between an alert and its effect only delays the effect.
func (n *Node) startPriority() (err error) {
	c := n.config.MC.Priority
	n.priority, err = priority.NewServer(priority.Config{
		Listen: c.Listen, TLS: n.tls.sip.Config(), Peers: c.Servers, MinExpires: c.MinExpires, MaxExpires: c.MaxExpires,
		Store: n.store, Directory: n.directory, Metrics: n.registry, Logger: n.log,
	})
	if err != nil {
		return fmt.Errorf("mc.priority: %w", err)
	}
	n.onClose(n.priority.Close)
	n.onClose(n.priority.Follow(func(ctx context.Context, s priority.State) error {
		state := location.EmergencyState{User: s.User, Version: s.Version, Location: s.Location}
		if s.Active {
			state.Alert = s.AlertID
		}
		return n.location.SetEmergency(ctx, state)
	}).Close)
	n.onClose(n.location.FollowSightings(func(ctx context.Context, s location.Sighting) error {
		return n.priority.SetLocation(ctx, s.User, s.Alert, s.Location)
	}).Close)
	return nil
}

func (n *Node) listen() (err error) {
	m, secure := n.config.MC, n.tls.web.Config()
	if m.Plaintext {
		secure = nil
	}
	if n.web, err = httpserve.Listen(m.Listen, secure, m.Limits.Connections, n.log); err != nil {
		return fmt.Errorf("mc.listen: %w", err)
	}
	n.web.Serve(n.router)
	n.onClose(n.web.Close)
	n.onClose(n.router.Drain)
	if m.AdminListen == "" {
		return nil
	}
	n.registry.MustRegister(admin.Collector("mcx", func(r admin.Readings) { r.Health(n.Health()) }))
	n.admin, err = admin.Start(admin.Config{
		Address: m.AdminListen, TLS: n.tls.admin.Config(), Metrics: n.registry, Health: n, Other: n.backupHandler(), Logger: n.log,
	})
	if err != nil {
		return fmt.Errorf("mc.admin_listen: %w", err)
	}
	n.onClose(func() { _ = n.admin.Close() })
	return nil
}

// Addresses returns the bound addresses.
func (n *Node) Addresses() Addresses {
	a := Addresses{HTTP: strings.TrimSuffix(n.web.URL(), "/"), SIP: n.priority.Addresses()}
	if n.admin != nil {
		a.Admin = n.admin.URL()
	}
	return a
}

// Health counts the store as vital: nothing is acknowledged here before it is stored.
func (n *Node) Health() []admin.Status {
	stored := admin.StatusOf("store", n.store.Health(), "")
	stored.Vital = true
	return []admin.Status{{Name: "serving", Vital: true, OK: !n.leaving.Load()}, stored, admin.StatusOf("identity keys", n.verifier.Health(), "")}
}

// Drain lets the requests in progress finish, and closes the node.
func (n *Node) Drain(ctx context.Context) error {
	defer n.Close()
	n.leaving.Store(true)
	wait.For(ctx, n.config.LeavingNotice())
	ctx, cancel := context.WithTimeout(ctx, n.config.Drain)
	defer cancel()
	n.router.Drain()
	n.web.Drain(ctx)
	return ctx.Err()
}

// Close stops at once.
func (n *Node) Close() {
	n.closeOnce.Do(func() {
		for _, undo := range slices.Backward(n.closers) {
			undo()
		}
	})
}
