package transport

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/pion/transport/v2/deadline"
)

const (
	// maxDatagram is the most that the DTLS library reads at once.
	maxDatagram = 8192
	// associationBacklog is how many datagrams wait for one association.
	associationBacklog = 16
)

// udpListener sorts the datagrams of one socket into associations.
type udpListener struct {
	socket *net.UDPConn

	mu           sync.Mutex
	associations map[netip.AddrPort]*association
	draining     bool
}

func listenUDP(address string) (*udpListener, error) {
	socket, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	return &udpListener{socket: socket.(*net.UDPConn), associations: make(map[netip.AddrPort]*association)}, nil
}

func (s *Server) acceptDatagrams(run *serving) {
	buf := make([]byte, maxDatagram)
	for {
		n, from, err := s.udp.socket.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		if a := s.udp.deliver(buf[:n], from); a != nil {
			peer := Peer{Protocol: DTLS, Addr: unmapped(from)}
			run.start(s.datagrams, a, sourceOf(from.Addr()), peer, func(e *entry, peer *Peer) (net.Conn, error) {
				e.startHandshake()
				return s.handshakeDTLS(run.ctx, a, peer)
			})
		}
	}
}

// deliver queues a datagram, and returns its association if that is new.
func (l *udpListener) deliver(datagram []byte, from netip.AddrPort) (opened *association) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.associations[from]
	if a == nil {
		if l.draining || !isDTLSClientHello(datagram) {
			return nil
		}
		a = &association{
			listener: l, remote: from, deadline: deadline.New(),
			inbox: make(chan []byte, associationBacklog), closed: make(chan struct{}),
		}
		l.associations[from], opened = a, a
	}
	if len(a.inbox) < cap(a.inbox) {
		a.inbox <- bytes.Clone(datagram)
	}
	return opened
}

func isDTLSClientHello(d []byte) bool {
	const recordHeader, dtlsMajor = 13, 0xfe
	return len(d) > recordHeader && d[0] == tlsRecordHandshake && d[1] == dtlsMajor &&
		d[3] == 0 && d[4] == 0 && d[recordHeader] == tlsClientHello
}

// drain keeps the socket only for as long as associations need it.
func (l *udpListener) drain() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.draining = true
	l.closeIfDrained()
}

func (l *udpListener) closeIfDrained() {
	if l.draining && len(l.associations) == 0 {
		_ = l.socket.Close()
	}
}

// An association is the datagrams of one remote address, as a net.Conn.
type association struct {
	listener *udpListener
	remote   netip.AddrPort
	inbox    chan []byte
	closed   chan struct{}
	deadline *deadline.Deadline
}

func (a *association) Read(p []byte) (int, error) {
	select {
	case datagram := <-a.inbox:
		return copy(p, datagram), nil
	case <-a.closed:
		return 0, io.EOF
	case <-a.deadline.Done():
		return 0, os.ErrDeadlineExceeded
	}
}

func (a *association) Write(p []byte) (int, error) {
	select {
	case <-a.closed:
		return 0, net.ErrClosed
	default:
		return a.listener.socket.WriteToUDPAddrPort(p, a.remote)
	}
}

func (a *association) Close() error {
	l := a.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.associations[a.remote] == a {
		delete(l.associations, a.remote)
		close(a.closed)
		l.closeIfDrained()
	}
	return nil
}

func (a *association) LocalAddr() net.Addr           { return a.listener.socket.LocalAddr() }
func (a *association) RemoteAddr() net.Addr          { return net.UDPAddrFromAddrPort(unmapped(a.remote)) }
func (a *association) SetDeadline(t time.Time) error { return a.SetReadDeadline(t) }

func (a *association) SetReadDeadline(t time.Time) error {
	a.deadline.Set(t)
	return nil
}

// SetWriteDeadline does nothing: sending a datagram does not wait for the peer.
func (a *association) SetWriteDeadline(time.Time) error { return nil }
