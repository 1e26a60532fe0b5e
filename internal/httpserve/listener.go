// Package httpserve runs an HTTP listener within limits, and drains it.
package httpserve

import (
	"context"
	"crypto/tls"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Listener is bound from Listen on, and answers from Serve on.
type Listener struct {
	listener net.Listener
	server   *http.Server
	url      string
	log      *slog.Logger
}

// Listen serves plain HTTP if secure is nil.
func Listen(address string, secure *tls.Config, maxConnections int, logger *slog.Logger) (*Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l := &Listener{listener: listener, url: "http://" + listener.Addr().String() + "/", log: logger}
	if secure != nil {
		l.listener, l.url = tls.NewListener(listener, secure), "https://"+listener.Addr().String()+"/"
	}
	l.server = &http.Server{
		// No WriteTimeout: an answer takes as long as the agent allows.
		ReadTimeout:    10 * time.Second,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 32 << 10,
		ErrorLog:       log.New(&connectionLog{log: logger, throttle: rate.Sometimes{First: 10, Interval: time.Second}}, "", 0),
	}
	l.server.ConnState = limitConnections(maxConnections, l.server.ErrorLog)
	return l, nil
}

func limitConnections(limit int, errorLog *log.Logger) func(net.Conn, http.ConnState) {
	var open atomic.Int64
	return func(conn net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			if open.Add(1) > int64(limit) && limit > 0 {
				errorLog.Printf("refused: %d connections are open", limit)
				_ = conn.Close()
			}
		case http.StateClosed, http.StateHijacked:
			open.Add(-1)
		}
	}
}

// connectionLog passes on what net/http says of failed connections, but not a flood of it.
type connectionLog struct {
	log      *slog.Logger
	throttle rate.Sometimes
}

func (c *connectionLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	switch {
	case strings.HasPrefix(text, "http: panic"):
		c.log.Error("a request failed", "cause", text)
	case strings.HasSuffix(text, ": EOF"): // a balancer's probe
	default:
		c.throttle.Do(func() { c.log.Warn("a connection failed", "cause", text) })
	}
	return len(line), nil
}

// URL returns the root, with its trailing slash.
func (l *Listener) URL() string { return l.url }

// Port returns the bound port.
func (l *Listener) Port() int { return l.listener.Addr().(*net.TCPAddr).Port }

// Serve answers in the background.
func (l *Listener) Serve(handler http.Handler) {
	l.server.Handler = handler
	go func() {
		if err := l.server.Serve(l.listener); !errors.Is(err, http.ErrServerClosed) {
			l.log.Error("the listener failed", "error", err)
		}
	}()
}

// Drain stops accepting, and waits for the requests in progress or for ctx.
func (l *Listener) Drain(ctx context.Context) { _ = l.server.Shutdown(ctx) }

// Close leaves a second for answers that are already decided to be written.
func (l *Listener) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	l.Drain(ctx)
	_ = l.server.Close()
	_ = l.listener.Close()
}
