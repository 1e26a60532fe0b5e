// Package transport carries ULP between handsets and the server: TLS, plain
// TCP and DTLS listeners, the limits that keep them open to emergency callers
// under load, and the matching dialer.
package transport

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"time"
)

// Protocol names what ULP runs over.
type Protocol string

// The protocols, named as their listeners are.
const (
	TLS  Protocol = "tls"
	TCP  Protocol = "tcp"
	DTLS Protocol = "dtls"
)

// Peer is what the transport knows of a handset.
type Peer struct {
	// Addr is the handset's address, as a trusted balancer gave it if there is one.
	Addr     netip.AddrPort
	Protocol Protocol
	// Certificate is set only if the handset proved that it holds a
	// certificate issued under Credentials.ClientCAs.
	Certificate *x509.Certificate
	// PSKIdentity is set only if the handset proved that it holds that key.
	PSKIdentity string
}

// Handler serves a connection once its handshake is done. The connection is
// closed when ServeConn returns.
//
// The connection also has a method Protect(), which a handler calls once it
// knows that the connection belongs to a network-initiated emergency session.
// A protected connection is never closed to make room for another.
type Handler interface {
	ServeConn(ctx context.Context, conn net.Conn, peer Peer)
}

// HandlerFunc makes a function a Handler.
type HandlerFunc func(ctx context.Context, conn net.Conn, peer Peer)

// ServeConn calls f.
func (f HandlerFunc) ServeConn(ctx context.Context, conn net.Conn, peer Peer) { f(ctx, conn, peer) }

// Config describes a Server.
type Config struct {
	// TLS, TCP and DTLS are the addresses to listen on. An empty one stays off.
	TLS, TCP, DTLS string
	Credentials    Credentials
	// TrustedProxies are the balancers whose connections start with a PROXY
	// protocol header. They must send one, and nobody else may.
	TrustedProxies []netip.Prefix
	Limits         Limits
	// KeyLog receives the secrets of every handshake, in the SSLKEYLOGFILE
	// format. Whoever reads it can decrypt the traffic.
	KeyLog io.Writer
	Logger *slog.Logger
}

// Limits bound what peers can make the server hold. Zero means the default.
// At a limit the connection that has been stalled longest gives way to the
// new one, so filling the server does not lock anyone out.
type Limits struct {
	// Connections bounds open connections: 50,000, or fewer if the process
	// may not open that many files.
	Connections int
	// PerSource bounds the connections of one IPv4 address or IPv6 /64. It is
	// 8,192, since carrier NAT puts many callers behind one address.
	PerSource int
	// Handshakes bounds handshakes in progress: 4,096.
	Handshakes int
	// HandshakeTimeout runs from the connection to the end of its handshake,
	// or on plain TCP to its first bytes: 10 s.
	HandshakeTimeout time.Duration
	// IdleTimeout closes a connection with no traffic either way: 2 min.
	IdleTimeout time.Duration
	// DTLSRecords bounds the records of one DTLS association in each
	// direction. It is 4,096, and cannot be raised above 65,536.
	DTLSRecords int
}

const (
	defaultDTLSRecords = 4096
	maxDTLSRecords     = 1 << 16
)

func (l Limits) withDefaults() Limits {
	l.Connections = cmp.Or(l.Connections, 50_000)
	// An eighth of the descriptors is left for agents, peers and the store.
	if files := openFileLimit(); files > 0 {
		l.Connections = min(l.Connections, files-files/8)
	}
	l.PerSource = cmp.Or(l.PerSource, 8192)
	l.Handshakes = cmp.Or(l.Handshakes, 4096)
	l.HandshakeTimeout = cmp.Or(l.HandshakeTimeout, 10*time.Second)
	l.IdleTimeout = cmp.Or(l.IdleTimeout, 2*time.Minute)
	l.DTLSRecords = cmp.Or(l.DTLSRecords, defaultDTLSRecords)
	return l
}

// Validate reports what Listen would refuse, without opening a socket.
func (c Config) Validate() error {
	l := c.Limits
	if min(l.Connections, l.PerSource, l.Handshakes, l.DTLSRecords) < 0 || min(l.HandshakeTimeout, l.IdleTimeout) < 0 {
		return errors.New("transport: a limit is negative")
	}
	if l.DTLSRecords > maxDTLSRecords {
		return fmt.Errorf("transport: a DTLS association may carry at most %d records, not %d", maxDTLSRecords, l.DTLSRecords)
	}
	return c.Credentials.validate(c.TLS != "", c.DTLS != "")
}
