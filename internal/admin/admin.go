// Package admin is the operators' listener: /metrics, /healthz and /readyz,
// beside whatever else a program mounts on it.
package admin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Status is the state of one part of a server.
type Status struct {
	Name string `json:"name"`
	OK   bool   `json:"ok"`
	// Vital parts make the server unready when they are not OK. The others
	// only degrade its answers, so a balancer should keep sending to it.
	Vital bool `json:"vital"`
	// Detail is for operators, and holds no personal data.
	Detail string `json:"detail,omitempty"`
}

// Reporter tells the state of each part. It must not block.
type Reporter interface {
	Health() []Status
}

// Ready reports whether every vital part is OK.
func Ready(parts []Status) bool {
	for _, p := range parts {
		if p.Vital && !p.OK {
			return false
		}
	}
	return true
}

// NewRegistry returns a registry with the Go runtime's and the process's metrics.
func NewRegistry() *prometheus.Registry {
	r := prometheus.NewRegistry()
	r.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return r
}

// Config describes a listener.
type Config struct {
	Address string
	TLS     *tls.Config // nil serves plain HTTP
	Metrics prometheus.Gatherer
	Health  Reporter
	// Other serves every other path, and does its own authentication.
	Other  http.Handler
	Logger *slog.Logger
}

// Server is a running admin listener.
type Server struct {
	http     *http.Server
	listener net.Listener
	url      string
}

// Start binds the address and serves until Close.
func Start(c Config) (*Server, error) {
	listener, err := net.Listen("tcp", c.Address)
	if err != nil {
		return nil, err
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Server{listener: listener, url: "http://" + listener.Addr().String(), http: &http.Server{
		Handler:           c.handler(),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          slog.NewLogLogger(c.Logger.Handler(), slog.LevelDebug),
	}}
	if c.TLS != nil {
		s.url = "https://" + listener.Addr().String()
		listener = tls.NewListener(listener, c.TLS)
	}
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.Logger.Error("admin listener failed", "error", err)
		}
	}()
	return s, nil
}

// Addr returns the bound address.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// URL returns the listener's root, with no trailing slash.
func (s *Server) URL() string { return s.url }

// Close gives requests in progress a second to finish, then stops.
func (s *Server) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) == nil {
		return nil
	}
	return s.http.Close()
}

func (c Config) handler() http.Handler {
	mux := http.NewServeMux()
	if c.Metrics != nil {
		mux.Handle("GET /metrics", promhttp.HandlerFor(c.Metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	}
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	mux.HandleFunc("GET /readyz", c.serveReadiness)
	if c.Other != nil {
		mux.Handle("/", c.Other)
	}
	return mux
}

func (c Config) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	var parts []Status
	if c.Health != nil {
		parts = c.Health.Health()
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if Ready(parts) {
		fmt.Fprintln(w, "ready")
	} else {
		w.WriteHeader(http.StatusServiceUnavailable)
		fmt.Fprintln(w, "not ready")
	}
	for _, p := range parts {
		fmt.Fprintln(w, p)
	}
}

// String returns the part's line in /readyz.
func (s Status) String() string {
	state := "degraded"
	if s.OK {
		state = "ok"
	} else if s.Vital {
		state = "failed"
	}
	if s.Detail == "" {
		return s.Name + ": " + state
	}
	return fmt.Sprintf("%s: %s (%s)", s.Name, state, s.Detail)
}

// StatusOf returns the status of a part that is not vital, from its error.
func StatusOf(name string, err error, detailIfOK string) Status {
	if err != nil {
		return Status{Name: name, Detail: err.Error()}
	}
	return Status{Name: name, OK: true, Detail: detailIfOK}
}
