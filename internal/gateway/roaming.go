package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/rlp"
	"github.com/eslp/eslp/slp"
)

// ErrNoPeer means that no peer is configured for a network.
var ErrNoPeer = errors.New("no RLP peer serves the network")

// Cells places a handset among this network's cells and access points.
type Cells interface {
	Locate(geo.Observations) (geo.Fix, bool)
}

// RoamingConfig sets up Roaming.
type RoamingConfig struct {
	// ID is this platform's name among its peers.
	ID    string
	Peers []Peer
	// TLS is the client's side of mutual TLS, or nil where RLP is in plaintext.
	TLS   *tls.Config
	Cells Cells
	// Records, if set, accounts for each request from a peer.
	Records Recorder
	Logger  *slog.Logger
}

// Roaming plays both parts of RLP. As an slp.Visited it asks other networks,
// and as an http.Handler it answers them.
type Roaming struct {
	reloading sync.Mutex
	current   atomic.Pointer[peering]
}

var _ slp.Visited = (*Roaming)(nil)

// peering is one configuration of Roaming.
type peering struct {
	RoamingConfig
	peers    []*peer
	client   *http.Client
	warnings *warnings
}

// NewRoaming returns a Roaming. It opens no connection until it is asked.
func NewRoaming(cfg RoamingConfig) (*Roaming, error) {
	r := &Roaming{}
	r.current.Store(&peering{client: newHTTPClient(nil)})
	if err := r.Reload(cfg); err != nil {
		return nil, err
	}
	return r, nil
}

// Reload replaces the configuration. After an error the old one stays.
func (r *Roaming) Reload(cfg RoamingConfig) error {
	r.reloading.Lock()
	defer r.reloading.Unlock()
	old := r.current.Load()
	next := &peering{RoamingConfig: cfg, client: newHTTPClient(cfg.TLS), warnings: newWarnings(cfg.Logger)}
	var problems []error
	if cfg.ID == "" && slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.URL != "" }) {
		problems = append(problems, errors.New("rlp.id is required to ask a peer"))
	}
	for i, c := range cfg.Peers {
		p, errs := newPeer(c, cfg.TLS != nil)
		if next.find(c.ID) != nil {
			errs = append(errs, errors.New("another peer has this id"))
		}
		if before := old.find(c.ID); before != nil && before.URL == c.URL {
			p.link = before.link
		}
		problems = append(problems, within(fmt.Sprintf("rlp.peers[%d] (%q)", i, c.ID), errs)...)
		next.peers = append(next.peers, p)
	}
	if len(problems) > 0 {
		return errors.Join(problems...)
	}
	r.current.Store(next)
	old.client.CloseIdleConnections()
	return nil
}

// Close drops the connections to peers that are not in use.
func (r *Roaming) Close() { r.current.Load().client.CloseIdleConnections() }

// Health describes each peer, in the configured order.
func (r *Roaming) Health() []PeerHealth {
	peers := r.current.Load().peers
	health := make([]PeerHealth, len(peers))
	for i, p := range peers {
		health[i] = p.link.snapshot()
		health[i].ID, health[i].URL, health[i].Networks = p.ID, p.URL, p.Networks
	}
	return health
}

// Translate asks the peers of the query's network in turn, until one gives a
// position. Those whose last request failed go last.
func (r *Roaming) Translate(ctx context.Context, q slp.VisitedQuery) (geo.Fix, error) {
	g, msid := r.current.Load(), MSID(q.ID)
	req := rlp.Request{
		Server: g.ID, Emergency: q.Emergency, Radio: q.Radio, QoP: q.QoP,
		Target: rlp.MSID{Type: string(msid.Type), Value: msid.Value},
	}
	err := ErrNoPeer
	for _, p := range g.route(q.Network) {
		var fix geo.Fix
		if fix, err = g.ask(ctx, p, req); err == nil || ctx.Err() != nil {
			return fix, err
		}
	}
	return geo.Fix{}, err
}

func (g *peering) route(network geo.Network) []*peer {
	var sound, failing []*peer
	for _, p := range g.peers {
		switch {
		case !slices.ContainsFunc(p.networks, network.Matches):
		case p.link.snapshot().State == PeerFailing:
			failing = append(failing, p)
		default:
			sound = append(sound, p)
		}
	}
	return append(sound, failing...)
}

func (g *peering) ask(ctx context.Context, p *peer, req rlp.Request) (geo.Fix, error) {
	if !p.link.begin() {
		return geo.Fix{}, fmt.Errorf("RLP peer %s: %d requests already await its answer", p.ID, maxPeerRequests)
	}
	start := time.Now()
	fix, err := rlp.Client{URL: p.URL, HTTP: g.client}.Translate(ctx, req)
	if failure := p.link.end(start, err); failure != "" {
		g.warnings.warn("RLP peer failed", "peer", p.ID, "cause", failure)
	}
	if err != nil {
		return geo.Fix{}, fmt.Errorf("RLP peer %s: %w", p.ID, err)
	}
	return fix, nil
}

func (g *peering) find(id string) *peer {
	if i := slices.IndexFunc(g.peers, func(p *peer) bool { return p.ID == id }); i >= 0 {
		return g.peers[i]
	}
	return nil
}

// ServeHTTP answers a peer's RLP request.
func (r *Roaming) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	rlp.Handler{Translator: r.current.Load()}.ServeHTTP(w, req)
}

// Translate is the V-SLP's part. It uses only what the peer sent: the handset's
// name is recorded, and opens no stored position.
func (g *peering) Translate(ctx context.Context, from rlp.Origin, req rlp.Request) (geo.Fix, error) {
	p := g.find(req.Server)
	if err := p.authenticate(from); err != nil {
		g.warnings.warn("RLP request refused", "from", from.Address, "cause", err)
		return geo.Fix{}, &rlp.Error{Code: rlp.UnauthorizedApplication, Info: "locationserver: the id, address or certificate is wrong"}
	}
	r := peerRecord(p, req)
	fix, failure := g.place(p, req.Radio)
	switch {
	case failure == nil:
		r.Outcome, r.Fix, r.MetQoP = slp.OutcomeLocated, &fix, fix.Meets(req.QoP, fix.Time)
	case failure.Code == rlp.Congestion:
		r.Outcome, r.Cause = slp.OutcomeOverloaded, failure.Info
	default:
		r.Outcome, r.Cause = slp.OutcomeNoPosition, failure.Info
	}
	record(ctx, g.Records, r, g.warnings)
	if failure != nil {
		return geo.Fix{}, failure
	}
	return fix, nil
}

func (g *peering) place(p *peer, radio geo.Observations) (geo.Fix, *rlp.Error) {
	if !p.link.admit() {
		return geo.Fix{}, &rlp.Error{Code: rlp.Congestion, Info: "the peer is over its rate"}
	}
	if g.Cells != nil {
		if fix, found := g.Cells.Locate(radio); found {
			fix.Time = time.Now()
			return fix, nil
		}
	}
	return geo.Fix{}, &rlp.Error{Code: rlp.PositionMethodFailure, Info: "no cell or access point of the request is known"}
}

func peerRecord(p *peer, req rlp.Request) slp.Record {
	id, _ := identity(mlp.MSID{Type: mlp.MSIDType(req.Target.Type), Value: req.Target.Value})
	r := slp.Record{
		Time: time.Now(), Agent: "rlp:" + p.ID, Target: slp.Target{ID: id},
		QoP: req.QoP, Radio: &req.Radio, Roaming: true,
	}
	if !req.Emergency {
		r.Service = slp.Standard
	}
	return r
}
