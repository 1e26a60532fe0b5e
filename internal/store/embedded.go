package store

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	// startTimeout allows for checking a large store after a crash.
	startTimeout = 5 * time.Minute
	// syncInterval bounds what a power cut loses without Config.Sync.
	syncInterval = 2 * time.Second
)

// embedded is a NATS server inside this process, with no listener.
type embedded struct {
	options server.Options
	log     *slog.Logger
	current atomic.Pointer[server.Server]
}

func startEmbedded(dir string, syncAlways bool, log *slog.Logger) (*embedded, error) {
	e := &embedded{log: log, options: server.Options{
		ServerName:             "embedded",
		DontListen:             true,
		NoSigs:                 true,
		JetStream:              true,
		DisableJetStreamBanner: true,
		StoreDir:               dir,
		SyncAlways:             syncAlways,
		SyncInterval:           syncInterval,
	}}
	return e, e.start()
}

func (e *embedded) start() error {
	srv, err := server.NewServer(e.options.Clone())
	if err != nil {
		return fmt.Errorf("embedded server: %w", err)
	}
	log := &serverLog{log: e.log}
	srv.SetLogger(log, false, false)
	e.current.Store(srv)
	srv.Start()
	if fatal := log.fatal.Load(); fatal != nil {
		return fmt.Errorf("embedded server: %s", *fatal)
	}
	if !srv.ReadyForConnections(startTimeout) {
		return errors.New("embedded server did not start")
	}
	return nil
}

func (e *embedded) stop() {
	if srv := e.current.Load(); srv != nil {
		srv.Shutdown()
		srv.WaitForShutdown()
	}
}

// revive restarts the server if it has stopped storing, which it does for good
// after a write error such as a full disk.
func (e *embedded) revive() {
	srv := e.current.Load()
	health := srv.Healthz(nil)
	if srv.JetStreamEnabled() && health.Error == "" {
		return
	}
	e.log.Warn("restarting the embedded store", "cause", health.Error)
	e.stop()
	if err := e.start(); err != nil {
		e.log.Error("the embedded store did not restart", "error", err)
	}
}

// InProcessConn implements nats.InProcessConnProvider across restarts.
func (e *embedded) InProcessConn() (net.Conn, error) { return e.current.Load().InProcessConn() }

// serverLog passes on the server's warnings and errors.
type serverLog struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLog) Noticef(string, ...any) {}
func (l *serverLog) Debugf(string, ...any)  {}
func (l *serverLog) Tracef(string, ...any)  {}

func (l *serverLog) Warnf(format string, args ...any) {
	l.log.Warn("embedded store", "detail", fmt.Sprintf(format, args...))
}

func (l *serverLog) Errorf(format string, args ...any) {
	l.log.Error("embedded store", "detail", fmt.Sprintf(format, args...))
}

func (l *serverLog) Fatalf(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	l.fatal.CompareAndSwap(nil, &message)
}
