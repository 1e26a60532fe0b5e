package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
)

// Dialer connects to an SLP as a handset does. The zero value uses modern TLS
// and the system's roots.
type Dialer struct {
	Protocol Protocol
	// TLS serves for DTLS too, which takes its roots, server name, client
	// certificates, key log and InsecureSkipVerify.
	TLS *tls.Config
	// PSK, if set, authenticates DTLS in place of certificates.
	PSK         []byte
	PSKIdentity string
	// LocalAddr, if set, is the address to connect from.
	LocalAddr netip.Addr
}

// Dial connects and completes the handshake, within ctx.
func (d Dialer) Dial(ctx context.Context, address string) (net.Conn, error) {
	dialer, network := net.Dialer{KeepAlive: -1}, "tcp"
	local := netip.AddrPortFrom(d.LocalAddr, 0)
	switch d.Protocol {
	case "", TLS, TCP:
		if local.IsValid() {
			dialer.LocalAddr = net.TCPAddrFromAddrPort(local)
		}
	case DTLS:
		network = "udp"
		if local.IsValid() {
			dialer.LocalAddr = net.UDPAddrFromAddrPort(local)
		}
	default:
		return nil, fmt.Errorf("transport: protocol %q is not tls, tcp or dtls", d.Protocol)
	}
	raw, err := dialer.DialContext(ctx, network, address)
	if err != nil || d.Protocol == TCP {
		return raw, err
	}
	secured, err := d.handshake(ctx, raw, address)
	if err != nil {
		_ = raw.Close()
		return nil, fmt.Errorf("handshake with %s: %w", address, err)
	}
	return secured, nil
}

func (d Dialer) handshake(ctx context.Context, raw net.Conn, address string) (net.Conn, error) {
	config := d.TLS
	if config == nil {
		config = Modern.TLSConfig()
	}
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(address)
	}
	if d.Protocol == DTLS {
		return d.handshakeDTLS(ctx, raw, config)
	}
	secured := tls.Client(raw, config)
	return secured, secured.HandshakeContext(ctx)
}
