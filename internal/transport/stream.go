package transport

import (
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

// A failure is an error with the reason it is counted under.
type failure struct {
	reason Reason
	cause  error
}

func (f *failure) Error() string {
	if f.cause == nil {
		return reasons[f.reason].message
	}
	return f.cause.Error()
}

func (s *Server) acceptStreams(listener net.Listener, protocol Protocol, run *serving) {
	for {
		raw, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Most likely out of descriptors, which closing connections will cure.
			s.counts.fail(Refused, slog.Any("error", err))
			time.Sleep(10 * time.Millisecond)
			continue
		}
		peer := Peer{Protocol: protocol, Addr: unmapped(raw.RemoteAddr().(*net.TCPAddr).AddrPort())}
		proxied := slices.ContainsFunc(s.proxies, func(p netip.Prefix) bool { return p.Contains(peer.Addr.Addr().WithZone("")) })
		var from netip.Addr
		if !proxied {
			from = sourceOf(peer.Addr.Addr())
		}
		run.start(s.streams, raw, from, peer, func(e *entry, peer *Peer) (net.Conn, error) {
			return s.openStream(&socket{Conn: raw, entry: e}, peer, proxied)
		})
	}
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// openStream takes a TCP connection as far as its first ULP byte.
func (s *Server) openStream(sock *socket, peer *Peer, proxied bool) (net.Conn, error) {
	if proxied {
		client, err := readProxyHeader(sock.Conn)
		if err != nil {
			if peerLeft(err) {
				return nil, err
			}
			return nil, &failure{BadProxyHeader, err}
		}
		if client.IsValid() {
			peer.Addr = client
		}
		if !sock.entry.moveTo(sourceOf(peer.Addr.Addr())) {
			return nil, &failure{reason: Refused}
		}
	}
	sock.remote = peer.Addr
	if err := sock.sniff(peer.Protocol); err != nil {
		return nil, err
	}
	if peer.Protocol == TCP {
		return sock, nil
	}
	return s.handshakeTLS(sock, peer)
}

// peerLeft tells a connection that closed without a word, as health checks do.
func peerLeft(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)
}

func (s *Server) handshakeTLS(sock *socket, peer *Peer) (net.Conn, error) {
	sock.entry.startHandshake()
	sock.turns, sock.lane = &s.turns, laneOther
	if s.expected.has(sourceOf(peer.Addr.Addr())) {
		sock.lane = laneExpected
	}
	defer func() {
		sock.releaseTurn()
		sock.turns = nil
	}()

	secured := tls.Server(sock, s.tls)
	if err := secured.Handshake(); err != nil {
		return nil, &failure{HandshakeFailed, err}
	}
	state := secured.ConnectionState()
	if state.DidResume {
		s.counts.resumed.Add(1)
	}
	peer.Certificate = s.keys.Load().verified(state.PeerCertificates)
	return secured, nil
}

const (
	// sniffLength reaches the handshake type, after the TLS record header.
	sniffLength        = 6
	tlsRecordHandshake = 0x16
	tlsClientHello     = 1
	// tlsAlertUnexpected is a fatal unexpected_message alert.
	tlsAlertUnexpected = "\x15\x03\x01\x00\x02\x02\x0a"
)

// sniff reads the first bytes, and fails if they are not the listener's
// protocol. Left alone, each side would wait for a length that never comes.
func (s *socket) sniff(want Protocol) error {
	n, err := io.ReadAtLeast(s.Conn, s.start[:], 1)
	if err != nil {
		return err
	}
	if want == TCP && s.start[0] == tlsRecordHandshake && n < sniffLength {
		// A long PDU starts like this too, and then has more bytes to come.
		if _, err := io.ReadFull(s.Conn, s.start[n:]); err != nil {
			return err
		}
		n = sniffLength
	}
	first := s.start[:n]
	s.unread = first
	switch {
	case string(first) == proxyV1Prefix || string(first) == proxyV2Signature[:sniffLength]:
		return &failure{BadProxyHeader, errors.New("the sender is not a trusted balancer")}
	case want == TCP && first[0] == tlsRecordHandshake && first[1] == 3 && first[5] == tlsClientHello:
		_, _ = io.WriteString(s.Conn, tlsAlertUnexpected)
		return &failure{reason: TLSOnPlainPort}
	case want == TCP || first[0] == tlsRecordHandshake:
		return nil
	case first[0]&0x80 != 0 && n >= 3 && first[2] == tlsClientHello:
		return &failure{HandshakeFailed, errors.New("the hello is in SSL 2 format")}
	case n < 3 || first[2] >= 1 && first[2] <= 3: // ULP's major version
		return &failure{reason: PlainOnTLSPort}
	}
	return &failure{reason: UnknownProtocol}
}
