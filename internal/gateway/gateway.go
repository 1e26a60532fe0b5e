// Package gateway joins the session engine to its XML peers: a [Gateway] to the
// agents that speak MLP, and [Roaming] to the networks that speak RLP.
package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

// Engine is the part of slp.Engine that agents reach.
type Engine interface {
	Locate(ctx context.Context, req slp.Request) (slp.Result, error)
	IssueURI(ctx context.Context, req slp.Request) (uri string, expires time.Time, err error)
}

// Outbox keeps pushes, and retries them through [Gateway.DeliverPush].
type Outbox interface {
	Add(records.Push) error
}

// Recorder accounts for the requests that never reach the engine.
type Recorder interface {
	SaveRecord(ctx context.Context, r slp.Record) error
}

// Observer counts results.
type Observer interface {
	// Result is called for each target, and for each request that is refused
	// whole. service is "emergency", "standard" or "unknown".
	Result(service string, code int)
}

// Config sets up a Gateway. A zero field gives the default.
type Config struct {
	Agents []Agent
	// MaxBytes bounds a request's body, and MaxTargets the handsets it names.
	MaxBytes   int64
	MaxTargets int
	// LowDelay is the deadline of a LOW_DELAY request with no resp_timer: 8 s.
	LowDelay time.Duration
	// PushTLS is for connections to agents. By default the system's roots apply.
	PushTLS *tls.Config
	// Outbox is required if any agent has a push address.
	Outbox   Outbox
	Records  Recorder
	Observer Observer
	Logger   *slog.Logger
}

// Gateway serves MLP agents, and pushes reports to them.
type Gateway struct {
	cfg        Config
	warnings   *warnings
	background *tasks

	reloading  sync.Mutex
	agents     atomic.Pointer[roster]
	pushClient atomic.Pointer[http.Client]
}

var (
	_ slp.Reporter = (*Gateway)(nil)
	_ Engine       = (*slp.Engine)(nil)
)

// New returns a Gateway.
func New(cfg Config) (*Gateway, error) {
	if cfg.MaxBytes < 0 || cfg.MaxTargets < 0 || cfg.LowDelay < 0 {
		return nil, errors.New("mlp: max_bytes, max_targets and low_delay cannot be negative")
	}
	cfg.LowDelay = cmp.Or(cfg.LowDelay, 8*time.Second)
	g := &Gateway{cfg: cfg, warnings: newWarnings(cfg.Logger), background: newTasks()}
	g.agents.Store(&roster{})
	if err := g.Reload(cfg.Agents, cfg.PushTLS); err != nil {
		return nil, err
	}
	return g, nil
}

// Handler returns the MLP service of engine.
func (g *Gateway) Handler(engine Engine) http.Handler {
	return &mlp.Handler{
		Locator: service{g, engine}, MaxBytes: g.cfg.MaxBytes, MaxTargets: g.cfg.MaxTargets,
		Unreadable: func(from mlp.Origin, err *mlp.Error) {
			g.observe("unknown", err.Code)
			g.warnings.warn("unreadable MLP request", "from", from.Address, "result", int(err.Code))
		},
	}
}

// Reload replaces the agents and the TLS settings of pushes. After an error
// the old ones stay.
func (g *Gateway) Reload(agents []Agent, pushTLS *tls.Config) error {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	next, err := newRoster(agents, g.agents.Load())
	if err != nil {
		return err
	}
	if next.pushes() && g.cfg.Outbox == nil {
		return errors.New("mlp.agents: pushes need an outbox")
	}
	g.agents.Store(next)
	if old := g.pushClient.Swap(newHTTPClient(pushTLS)); old != nil {
		old.CloseIdleConnections()
	}
	return nil
}

// Drain waits until every asynchronous request has its reports in the outbox,
// or ctx ends. Call it before closing the engine.
func (g *Gateway) Drain(ctx context.Context) error { return g.background.wait(ctx) }

// Close ends the asynchronous requests that are left, and returns once their
// reports are in the outbox. Call it before closing the store.
func (g *Gateway) Close() {
	g.background.stop()
	g.pushClient.Load().CloseIdleConnections()
}

func (g *Gateway) observe(service string, code mlp.Code) {
	if g.cfg.Observer != nil {
		g.cfg.Observer.Result(service, int(code))
	}
}

// record saves r, waiting no longer than a store may hold up an answer.
func record(ctx context.Context, to Recorder, r slp.Record, w *warnings) {
	if to == nil {
		return
	}
	const storeWait = 90 * time.Millisecond
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeWait)
	defer cancel()
	r.Duration = time.Since(r.Time)
	if err := to.SaveRecord(ctx, r); err != nil {
		w.warn("a request's record is not stored yet", "error", err)
	}
}
