package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Server accepts handsets on up to three listeners.
type Server struct {
	limits  Limits
	proxies []netip.Prefix
	keyLog  io.Writer
	keys    atomic.Pointer[keyring]
	// tls outlives reloads, and with it the keys of session tickets.
	tls *tls.Config

	listeners map[Protocol]net.Listener
	udp       *udpListener

	// Datagrams can have forged sources, so they never displace a stream.
	streams, datagrams *table
	turns              turns
	expected           expectations
	counts             counters
}

// Listen opens the listeners. Connections wait until Serve is called.
func Listen(config Config) (*Server, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	s := &Server{
		limits:    config.Limits.withDefaults(),
		proxies:   slices.Clone(config.TrustedProxies),
		listeners: make(map[Protocol]net.Listener),
	}
	if config.KeyLog != nil {
		s.keyLog = &lockedWriter{w: config.KeyLog}
	}
	s.counts.log = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s.turns.free = runtime.GOMAXPROCS(0)
	s.streams = newTable(s.limits, &s.expected, &s.counts)
	s.datagrams = newTable(s.limits, &s.expected, &s.counts)
	s.tls = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.keys.Load().tls, nil }}
	if err := s.bind(config); err != nil {
		s.Close()
		return nil, err
	}
	s.install(config.Credentials)
	return s, nil
}

func (s *Server) bind(config Config) (err error) {
	// The idle limit finds dead peers, so keep-alive would only cost system calls.
	tcp := net.ListenConfig{KeepAlive: -1}
	for protocol, address := range map[Protocol]string{TLS: config.TLS, TCP: config.TCP} {
		if address == "" {
			continue
		}
		listener, err := tcp.Listen(context.Background(), "tcp", address)
		if err != nil {
			return fmt.Errorf("transport: %s listener: %w", protocol, err)
		}
		s.listeners[protocol] = listener
	}
	if config.DTLS != "" {
		if s.udp, err = listenUDP(config.DTLS); err != nil {
			return fmt.Errorf("transport: dtls listener: %w", err)
		}
	}
	return nil
}

// Addr returns the address of a listener, or the zero value if it is off.
func (s *Server) Addr(protocol Protocol) netip.AddrPort {
	if protocol == DTLS && s.udp != nil {
		return unmapped(s.udp.socket.LocalAddr().(*net.UDPAddr).AddrPort())
	}
	if listener := s.listeners[protocol]; listener != nil {
		return unmapped(listener.Addr().(*net.TCPAddr).AddrPort())
	}
	return netip.AddrPort{}
}

// Reload replaces the credentials for new handshakes. On error nothing changes.
func (s *Server) Reload(c Credentials) error {
	if err := c.validate(s.listeners[TLS] != nil, s.udp != nil); err != nil {
		return err
	}
	s.install(c)
	return nil
}

func (s *Server) install(c Credentials) {
	c.WarnIfUnfit(s.counts.log)
	s.keys.Store(newKeyring(c, s.keyLog))
}

// Expect says that an emergency SUPL INIT has gone to a handset. For at least
// the next 30 s its handshakes go first, and its connections give way last.
func (s *Server) Expect(handset netip.Addr) {
	if handset.IsValid() {
		s.expected.add(sourceOf(handset))
	}
}

// Stats returns the gauges and counters.
func (s *Server) Stats() Stats {
	stats := Stats{
		Accepted:    s.counts.accepted.Load(),
		Established: s.counts.established.Load(),
		Resumed:     s.counts.resumed.Load(),
		Closed:      make(map[Reason]uint64, reasonCount),
	}
	for _, t := range []*table{s.streams, s.datagrams} {
		open, handshaking := t.size()
		stats.Open += open
		stats.Handshaking += handshaking
	}
	for r := range reasonCount {
		stats.Closed[r] = s.counts.closed[r].Load()
	}
	return stats
}

// Serve hands connections to the handler. It returns once every handler has,
// after Drain or Close. The end of ctx is a Close. Call it once.
func (s *Server) Serve(ctx context.Context, handler Handler) {
	defer s.Close()
	defer context.AfterFunc(ctx, s.Close)()
	run := &serving{Server: s, ctx: ctx, handler: handler}
	for protocol, listener := range s.listeners {
		run.busy.Go(func() { s.acceptStreams(listener, protocol, run) })
	}
	if s.udp != nil {
		run.busy.Go(func() { s.acceptDatagrams(run) })
	}
	run.busy.Wait()
}

// Drain stops accepting, and leaves open connections to finish.
func (s *Server) Drain() {
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
	if s.udp != nil {
		s.udp.drain()
	}
}

// Close closes the listeners and every connection.
func (s *Server) Close() {
	s.Drain()
	s.streams.close()
	s.datagrams.close()
	if s.udp != nil {
		_ = s.udp.socket.Close()
	}
}

// serving is one call of Serve.
type serving struct {
	*Server
	ctx     context.Context
	handler Handler
	busy    sync.WaitGroup
}

// An opener runs a connection's handshake, and adds what it learns to peer.
type opener func(e *entry, peer *Peer) (net.Conn, error)

func (r *serving) start(t *table, raw io.Closer, from netip.Addr, peer Peer, open opener) {
	r.counts.accepted.Add(1)
	e := t.admit(raw, from)
	if e == nil {
		r.counts.fail(Refused, peer.logAttr())
		_ = raw.Close()
		return
	}
	r.busy.Go(func() { r.establish(e, peer, open) })
}

func (r *serving) establish(e *entry, peer Peer, open opener) {
	defer r.contain(e)
	arrived := peer
	timeout := time.AfterFunc(r.limits.HandshakeTimeout, func() { r.expel(e, HandshakeTimeout, arrived) })
	defer timeout.Stop()
	secured, err := open(e, &peer)
	if f := (*failure)(nil); errors.As(err, &f) {
		if f.cause != nil {
			r.expel(e, f.reason, peer, slog.String("error", withoutAddresses(f.cause)))
		} else {
			r.expel(e, f.reason, peer)
		}
		return
	}
	if err != nil {
		e.drop()
		return
	}
	e.endHandshake()
	r.counts.established.Add(1)
	// A new goroutine leaves behind the stack that the handshake grew.
	r.busy.Go(func() { r.handle(&conn{Conn: secured, entry: e, opened: time.Now()}, peer) })
}

func (r *serving) handle(c *conn, peer Peer) {
	defer c.entry.drop()
	defer c.Close()
	defer r.contain(c.entry)
	defer c.whenIdle(r.limits.IdleTimeout, func() { r.expel(c.entry, IdleTimeout, peer) })()
	r.handler.ServeConn(r.ctx, c, peer)
}

// expel closes a connection, and reports why unless it was already closed.
func (r *serving) expel(e *entry, reason Reason, peer Peer, attrs ...slog.Attr) {
	select {
	case <-e.gone:
	default:
		r.counts.fail(reason, append(attrs, peer.logAttr())...)
		e.drop()
	}
}

// contain makes a panic the end of one connection only.
func (r *serving) contain(e *entry) {
	if v := recover(); v != nil {
		r.counts.fail(Panic, slog.Any("panic", v), slog.String("stack", string(debug.Stack())))
		e.drop()
	}
}

func withoutAddresses(err error) string {
	if op := (*net.OpError)(nil); errors.As(err, &op) {
		return op.Op + ": " + op.Err.Error()
	}
	return err.Error()
}

// lockedWriter lets TLS and DTLS share a key log.
type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(p)
}
