// Package node wires the parts into a server: the one place that knows them all.
package node

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/bearer"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/cluster"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/console"
	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/httpserve"
	"github.com/eslp/eslp/internal/metrics"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/slp"
)

// Options are what a program adds to the configuration.
type Options struct {
	Logger *slog.Logger
	// OnMessage, if set, is given each PDU, as slp.Observer.Message is.
	OnMessage func(slp.Message)
	// Ephemeris, if set, stands in for the configured sources.
	Ephemeris gnss.Source
}

// Node is a running server.
type Node struct {
	config   config.Config
	log      *slog.Logger
	registry *prometheus.Registry
	observer *observer

	credentials atomic.Pointer[credentials]
	tls         struct{ mlp, rlp, admin certs.Switch }
	positioning *positioning
	store       *store.Store
	records     *records.Store
	relay       *cluster.Relay // nil with the embedded store
	bearers     []bearer.Bearer
	gateway     *gateway.Gateway
	roaming     *gateway.Roaming // nil without RLP
	engine      *slp.Engine
	console     *console.Console

	handsets       *transport.Server
	handsetsServed chan struct{}
	mlp, rlp       *httpserve.Listener // rlp may be nil
	admin          *admin.Server       // may be nil

	reloading sync.Mutex
	stopTrace func()
	leaving   atomic.Bool
	// closers undo Start, last first.
	closers   []func()
	closeOnce sync.Once
}

// Start loads all that the configuration names, and serves until Drain or Close.
func Start(c config.Config, o Options) (*Node, error) {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	n := &Node{config: c, log: o.Logger, registry: admin.NewRegistry()}
	n.observer = &observer{Events: metrics.NewEvents(n.registry), onMessage: o.OnMessage, log: o.Logger, personalData: c.Log.PersonalData}
	steps := []func() error{
		func() error { return n.load(o.Ephemeris) },
		n.listen, n.startTrace, n.openStore, n.openBearers, n.startGateway, n.startEngine, n.startAdmin,
	}
	for _, step := range steps {
		if err := step(); err != nil {
			n.Close()
			return nil, err
		}
	}
	n.serve()
	return n, nil
}

// load reads the files, and has each part check its settings.
func (n *Node) load(ephemeris gnss.Source) error {
	creds, err := loadCredentials(n.config)
	if err != nil {
		return err
	}
	n.credentials.Store(creds)
	if err := checkSettings(n.config, creds); err != nil {
		return err
	}
	n.warnOfDoubtfulSettings()
	n.positioning, err = loadPositioning(n.config, ephemeris, n.log)
	return err
}

func (n *Node) onClose(f func()) { n.closers = append(n.closers, f) }

// runUntilClose runs work in the background, and has Close wait for it.
func (n *Node) runUntilClose(work func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	n.onClose(func() {
		cancel()
		running.Wait()
	})
}

func (n *Node) openStore() error {
	c, err := n.config.StoreConfig(n.log)
	if err != nil {
		return err
	}
	if n.store, err = store.Open(c); err != nil {
		return fmt.Errorf("store: %w", err)
	}
	n.onClose(func() {
		if err := n.store.Close(); err != nil {
			n.log.Error("closing the store", "error", err)
		}
	})
	if n.records, err = records.Open(n.store, recordsConfig(n.config, n.log)); err != nil {
		return fmt.Errorf("store: %w", err)
	}
	n.onClose(n.records.FlushAssignments)
	if n.store.Shared() {
		n.relay = cluster.New(n.store, cluster.Config{Logger: n.log})
		n.onClose(n.relay.Close)
	}
	return nil
}

func (n *Node) startGateway() (err error) {
	creds := n.credentials.Load()
	c := gatewayConfig(n.config.MLP, creds)
	c.Outbox, c.Records, c.Observer, c.Logger = n.records.Outbox(), n.records, n.observer, n.log
	if n.gateway, err = gateway.New(c); err != nil {
		return fmt.Errorf("mlp: %w", err)
	}
	n.runUntilClose(func(ctx context.Context) { n.records.Outbox().Run(ctx, n.gateway.DeliverPush) })
	n.onClose(n.gateway.Close)
	if n.config.RLP.InUse() {
		if n.roaming, err = gateway.NewRoaming(n.roamingConfig(n.config.RLP, creds)); err != nil {
			return fmt.Errorf("rlp: %w", err)
		}
		n.onClose(n.roaming.Close)
	}
	return nil
}

func (n *Node) roamingConfig(c config.RLP, creds *credentials) gateway.RoamingConfig {
	roaming := roamingConfig(c, creds)
	roaming.Cells, roaming.Records, roaming.Logger = &n.positioning.lists, n.records, n.log
	return roaming
}

func (n *Node) startEngine() (err error) {
	c := engineConfig(n.config.SLP)
	c.URIPrefix = uriPrefix(n.config, n.mlp.Port())
	c.Routes, c.Positioner = n.routes(), n.positioning.positioner
	c.Store, c.Reporter, c.Observer, c.Logger = n.records, n.gateway, n.observer, n.log
	if n.roaming != nil {
		c.Visited = n.roaming
	}
	if n.relay != nil {
		c.Cluster = n.relay
	}
	if n.engine, err = slp.New(c); err != nil {
		return err
	}
	n.onClose(n.engine.Close)
	n.runUntilClose(n.positioning.run)
	n.followAssignments()
	if n.relay != nil {
		return n.relay.Serve(n.engine)
	}
	return nil
}

// followAssignments waits a moment for the stored ones, but not for a store that is down.
func (n *Node) followAssignments() {
	const patience = 2 * time.Second
	waiting, tried := context.WithTimeout(context.Background(), patience)
	defer tried()
	n.runUntilClose(func(ctx context.Context) { n.records.FollowAssignments(ctx, n.engine.Learn, tried) })
	<-waiting.Done()
}

// Close stops at once. Requests in progress get the best position so far.
func (n *Node) Close() {
	n.closeOnce.Do(func() {
		n.leaving.Store(true)
		if n.engine != nil {
			n.engine.Close()
		}
		for _, undo := range slices.Backward(n.closers) {
			undo()
		}
	})
}
