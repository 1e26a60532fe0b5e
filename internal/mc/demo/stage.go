package demo

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	mcnode "github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/ulp"
)

// A stage is an E-SLP, the MC servers, a gateway and two MCX servers.
type stage struct {
	ctx     context.Context
	out     io.Writer
	began   time.Time
	closers []func()

	site       *trial.Site
	gatewayURL string
	ptt, video *service
	responder  *location.Client
	dispatcher *location.Client
	// device is the responder's gateway client.
	device *gateway.Client
}

// A service is an MCX server, with the changes that its subscription brought.
type service struct {
	*priority.Client
	name    mcxml.Service
	changes chan priority.State
}

func (s *stage) onClose(f func()) { s.closers = append(s.closers, f) }

func (s *stage) close() {
	for _, undo := range slices.Backward(s.closers) {
		undo()
	}
}

func (s *stage) background(work func(context.Context)) {
	ctx, cancel := context.WithCancel(s.ctx)
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	s.onClose(func() { cancel(); running.Wait() })
}

func (s *stage) say(who, format string, args ...any) {
	fmt.Fprintf(s.out, "%7.3f s  %-11s %s\n", time.Since(s.began).Seconds(), who, fmt.Sprintf(format, args...))
}

// startServers makes the gateway the E-SLP's simulated handset.
func (s *stage) startServers() error {
	eslp, err := rig.New()
	if err != nil {
		return err
	}
	s.onClose(eslp.Close)
	if err := eslp.Start(node.Options{}); err != nil {
		return err
	}
	modem := &handset.Handset{
		ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: setup.Caller}, Dial: eslp.Dial, Position: geo.Circle(setup.Place(), 8, geo.AssumedConfidence),
		Radio: geo.Observations{Cells: []geo.CellMeasurement{{Cell: setup.Cell(), Serving: true}}},
	}
	s.background(func(ctx context.Context) { _ = modem.Serve(ctx, eslp.Inits, func(handset.Outcome, error) {}) })

	if err := trial.Write(eslp.Dir); err != nil {
		return err
	}
	if s.site, err = trial.Open(filepath.Join(eslp.Dir, trial.ConfigFile), mcnode.LoadFile); err != nil {
		return err
	}
	trust := config.TLSFiles{CA: config.Path(eslp.Path(config.AuthorityFile))}
	s.site.Config.MC.ESLP = mcnode.ESLP{URL: eslp.Agent.URL, ID: eslp.Agent.ID, Password: eslp.Agent.Password, TLS: trust}
	server, err := s.site.Start()
	if err == nil {
		s.onClose(server.Close)
	}
	return err
}

// startGateway gives it no receiver of its own, so that only the E-SLP can locate the responder.
func (s *stage) startGateway() error {
	ue, err := gateway.NewUE(gateway.UEConfig{Server: s.site.As(trial.FirstGateway), Services: mcxml.Services()})
	if err != nil {
		return err
	}
	router := mchttp.NewRouter(mchttp.NewMetrics(nil), slog.New(slog.DiscardHandler))
	ue.Route(router)
	local := httptest.NewServer(router)
	s.onClose(local.Close)
	s.gatewayURL = local.URL
	return nil
}

func (s *stage) startServices() (err error) {
	if s.ptt, err = s.startService(mcxml.MCPTT); err == nil {
		s.video, err = s.startService(mcxml.MCVideo)
	}
	return err
}

func (s *stage) startService(name mcxml.Service) (*service, error) {
	settings, err := s.site.MCXServer(name)
	if err != nil {
		return nil, err
	}
	client, err := priority.NewClient(settings)
	if err != nil {
		return nil, err
	}
	s.onClose(client.Close)
	server, ready := &service{client, name, make(chan priority.State, 64)}, make(chan struct{})
	s.background(func(ctx context.Context) {
		client.Watch(ctx, priority.Watcher{Changed: func(state priority.State) { server.changes <- state }, Synchronised: sync.OnceFunc(func() { close(ready) })})
	})
	select {
	case <-ready:
		return server, nil
	case <-s.ctx.Done():
		return nil, fmt.Errorf("%s could not subscribe: %w", name, s.ctx.Err())
	}
}

// await returns the first change that wanted accepts.
func (v *service) await(ctx context.Context, wanted func(priority.State) bool) (priority.State, error) {
	for {
		select {
		case state := <-v.changes:
			if wanted(state) {
				return state, nil
			}
		case <-ctx.Done():
			return priority.State{}, fmt.Errorf("%s was not notified: %w", v.name, ctx.Err())
		}
	}
}
