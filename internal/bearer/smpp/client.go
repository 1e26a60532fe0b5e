package smpp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"time"
)

// Config describes a client's link to an SMSC.
type Config struct {
	// Addresses are the host:port of the SMSC and its standbys, tried in turn.
	Addresses []string
	// TLS, if set, secures the link.
	TLS                            *tls.Config
	SystemID, Password, SystemType string
	// Transceiver binds as a transceiver, for SMSCs that take no transmitter.
	Transceiver bool
	// KeepAlive is the interval of enquire_link: 30 s if zero.
	KeepAlive time.Duration
	// Timeout bounds connecting and each response: 5 s if zero.
	Timeout time.Duration
	// Window bounds the submissions awaiting a response: 10 if zero.
	Window int
	Logger *slog.Logger
}

// Validate reports what NewClient would refuse.
func (c Config) Validate() error {
	if len(c.Addresses) == 0 {
		return errors.New("smpp: no SMSC address")
	}
	for _, address := range c.Addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("smpp: address %q is not host:port", address)
		}
	}
	if strings.ContainsRune(c.SystemID+c.Password+c.SystemType, 0) {
		return errors.New("smpp: the system id, password or system type holds a NUL")
	}
	if c.KeepAlive < 0 || c.Timeout < 0 || c.Window < 0 {
		return errors.New("smpp: the keep-alive, timeout or window is negative")
	}
	return nil
}

const (
	firstRetry, slowestRetry = 100 * time.Millisecond, 5 * time.Second
	// throttlePause is the wait before a message refused for load is sent again.
	throttlePause = 100 * time.Millisecond
	maxSubmits    = 3
)

// Client keeps one bind to an SMSC, and renews it whenever it is lost.
type Client struct {
	config Config
	dial   dialFunc
	window chan struct{}
	stop   context.CancelFunc
	done   chan struct{}
	// tried is closed once the first round of addresses has had its chance.
	tried chan struct{}

	mu    sync.Mutex
	bound *session
	down  error
}

type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// NewClient returns at once, and binds in the background.
func NewClient(config Config) (*Client, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if config.TLS != nil {
		return startClient(config, (&tls.Dialer{Config: config.TLS}).DialContext), nil
	}
	return startClient(config, new(net.Dialer).DialContext), nil
}

func startClient(config Config, dial dialFunc) *Client {
	config.KeepAlive = cmp.Or(config.KeepAlive, 30*time.Second)
	config.Timeout = cmp.Or(config.Timeout, 5*time.Second)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(context.Background())
	c := &Client{
		config: config, dial: dial, stop: stop,
		window: make(chan struct{}, cmp.Or(config.Window, 10)),
		done:   make(chan struct{}), tried: make(chan struct{}),
		down: errors.New("not yet bound to the SMSC"),
	}
	go c.run(ctx)
	return c
}

func (c *Client) run(ctx context.Context) {
	defer close(c.done)
	markTried := sync.OnceFunc(func() { close(c.tried) })
	defer markTried()
	for pause := firstRetry; ctx.Err() == nil; pause = min(2*pause, slowestRetry) {
		for _, address := range c.config.Addresses {
			s, err := c.bind(ctx, address)
			if err == nil {
				c.config.Logger.Info("bound to the SMSC", "address", address)
				c.setState(s, nil)
				markTried()
				since := time.Now()
				if err = c.keepAlive(ctx, s); time.Since(since) > slowestRetry {
					pause = firstRetry
				}
			}
			if ctx.Err() != nil {
				break
			}
			c.config.Logger.Warn("no bind to the SMSC; trying again", "address", address, "error", err)
			c.setState(nil, fmt.Errorf("not bound to the SMSC %s: %w", address, err))
		}
		markTried()
		wait(ctx, pause)
	}
	c.setState(nil, net.ErrClosed)
}

func wait(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func (c *Client) bind(ctx context.Context, address string) (*session, error) {
	dialing, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	conn, err := c.dial(dialing, "tcp", address)
	if err != nil {
		return nil, err
	}
	command := BindTransmitter
	if c.config.Transceiver {
		command = BindTransceiver
	}
	s := newSession(conn, c.config.Timeout)
	if err := s.call(ctx, command, c.config.bindBody()); err != nil {
		s.end(err)
		return nil, err
	}
	return s, nil
}

// keepAlive returns when the bind is lost or ctx ends.
func (c *Client) keepAlive(ctx context.Context, s *session) (err error) {
	defer func() { s.end(err) }()
	ticker := time.NewTicker(c.config.KeepAlive)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			// Even a refusal shows that the SMSC is there.
			if err := s.call(ctx, EnquireLink, nil); err != nil && !errors.As(err, new(Status)) && ctx.Err() == nil {
				return fmt.Errorf("enquire_link: %w", err)
			}
		case <-s.alive.Done():
			return context.Cause(s.alive)
		case <-ctx.Done():
			leaving, cancel := context.WithTimeout(context.Background(), time.Second)
			_ = s.call(leaving, Unbind, nil)
			cancel()
			return net.ErrClosed
		}
	}
}

func (c *Client) setState(bound *session, down error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bound, c.down = bound, down
}

func (c *Client) state() (*session, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bound, c.down
}

// Submit returns when the SMSC has accepted the message. With no bind it fails
// at once, so that another bearer can be tried.
func (c *Client) Submit(ctx context.Context, message Submit) error {
	select {
	case <-c.tried:
	case <-ctx.Done():
		return cmp.Or(c.Health(), ctx.Err())
	}
	select {
	case c.window <- struct{}{}:
		defer func() { <-c.window }()
	case <-ctx.Done():
		return fmt.Errorf("%d messages still await the SMSC's response: %w", cap(c.window), ctx.Err())
	}
	for submits := 1; ; submits++ {
		s, err := c.state()
		if err != nil {
			return err
		}
		err = s.call(ctx, SubmitSM, message.body())
		if errors.Is(err, StatusNotBound) {
			s.end(err)
		}
		if busy := errors.Is(err, StatusThrottled) || errors.Is(err, StatusQueueFull); !busy || submits == maxSubmits {
			return err
		}
		wait(ctx, throttlePause)
	}
}

// Health returns why there is no bind, or nil.
func (c *Client) Health() error {
	_, err := c.state()
	return err
}

// Close unbinds.
func (c *Client) Close() error {
	c.stop()
	<-c.done
	return nil
}
