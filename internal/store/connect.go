package store

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var errNotConnected = errors.New("not connected to NATS")

func (s *Store) connect() error {
	options := []nats.Option{
		nats.Name(s.config.Namespace + " " + s.config.Node),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(retryInterval),
		nats.ReconnectJitter(retryInterval/2, retryInterval),
		// A write fails at once when disconnected, instead of arriving late.
		nats.ReconnectBufSize(-1),
		nats.NoCallbacksAfterClientClose(),
		nats.ConnectHandler(s.onConnect),
		nats.ReconnectHandler(s.onConnect),
		nats.DisconnectErrHandler(s.onDisconnect),
		nats.ReconnectErrHandler(s.onDisconnect),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			s.log.Warn("NATS reported an error", "error", err)
		}),
	}
	if s.embedded != nil {
		options = append(options, nats.InProcessServer(s.embedded), nats.Timeout(startTimeout))
	} else {
		external, err := s.config.externalOptions()
		if err != nil {
			return err
		}
		options = append(options, external...)
	}
	var err error
	if s.conn, err = nats.Connect(strings.Join(s.config.URLs, ","), options...); err != nil {
		return fmt.Errorf("connect to NATS: %w", err)
	}
	if s.conn.IsConnected() {
		s.connected.Store(true)
	}
	s.js, err = jetstream.New(s.conn, jetstream.WithPublishAsyncTimeout(requestTimeout))
	return err
}

func (c Config) externalOptions() ([]nats.Option, error) {
	options := []nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.IgnoreAuthErrorAbort(),
		// A silent server is given up within four seconds.
		nats.PingInterval(time.Second),
		nats.MaxPingsOutstanding(3),
		nats.FlusherTimeout(requestTimeout),
	}
	if c.Credentials != "" {
		if _, err := os.Stat(c.Credentials); err != nil {
			return nil, fmt.Errorf("NATS credentials: %w", err)
		}
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.User != "" {
		options = append(options, nats.UserInfo(c.User, c.Password))
	}
	if c.Token != "" {
		options = append(options, nats.Token(c.Token))
	}
	if c.TLS != nil {
		options = append(options, nats.Secure(c.TLS))
	}
	return options, nil
}

func (s *Store) onConnect(conn *nats.Conn) {
	s.mu.Lock()
	s.connError = nil
	s.mu.Unlock()
	s.connected.Store(true)
	if s.Shared() {
		s.log.Info("connected to NATS", "server", conn.ConnectedUrlRedacted())
	}
}

func (s *Store) onDisconnect(_ *nats.Conn, err error) {
	s.mu.Lock()
	s.connError = err
	s.mu.Unlock()
	if s.connected.Swap(false) {
		s.log.Warn("lost the connection to NATS", "error", err)
	}
}

// reachable returns ErrUnavailable, with the cause, unless NATS is connected.
func (s *Store) reachable() error {
	if s.connected.Load() {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.connError != nil {
		return fmt.Errorf("%w: %w: %w", ErrUnavailable, errNotConnected, s.connError)
	}
	return unavailable(errNotConnected)
}

func (s *Store) replicas() int {
	switch {
	case s.embedded != nil:
		return 1
	case s.config.Replicas > 0:
		return s.config.Replicas
	case s.conn.ConnectedClusterName() != "":
		return 3
	}
	return 1
}
