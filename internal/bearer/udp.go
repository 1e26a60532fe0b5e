package bearer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/eslp/eslp/slp"
)

// UDPConfig describes the UDP bearer.
type UDPConfig struct {
	// Port is the handsets' port: 7275 if zero.
	Port uint16
	// Allow lists the handsets' address pools. Agents name the address, so
	// without this they could aim the server at any host. Empty allows none.
	Allow []netip.Prefix
	// Source, if set, is the local address to send from.
	Source netip.Addr
}

// UDP sends SUPL INIT in one datagram to the handset's IP address.
type UDP struct {
	port   uint16
	allow  []netip.Prefix
	socket *net.UDPConn
}

// NewUDP opens the bearer's socket, which serves both IPv4 and IPv6.
func NewUDP(config UDPConfig) (*UDP, error) {
	var local *net.UDPAddr
	if config.Source.IsValid() {
		local = net.UDPAddrFromAddrPort(netip.AddrPortFrom(config.Source, 0))
	}
	socket, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, fmt.Errorf("udp bearer: %w", err)
	}
	return &UDP{port: cmp.Or(config.Port, 7275), allow: slices.Clone(config.Allow), socket: socket}, nil
}

// Name returns "udp".
func (*UDP) Name() string { return "udp" }

// reaches checks that ip is a unicast address in an allowed pool.
func (u *UDP) reaches(ip netip.Addr) error {
	switch {
	case !ip.IsValid():
		return fmt.Errorf("%w: no IP address", ErrUnreachable)
	case !ip.IsGlobalUnicast() && !ip.IsLoopback():
		return fmt.Errorf("%w: the IP address is not one that a handset can have", ErrUnreachable)
	case !slices.ContainsFunc(u.allow, func(pool netip.Prefix) bool { return pool.Contains(ip) }):
		return fmt.Errorf("%w: the IP address is outside the allowed pools", ErrUnreachable)
	}
	return nil
}

// Deliver sends the datagram. Nothing tells whether it arrives.
func (u *UDP) Deliver(_ context.Context, target slp.Target, init []byte) error {
	ip := addressOf(target)
	if err := u.reaches(ip); err != nil {
		return err
	}
	_, err := u.socket.WriteToUDPAddrPort(init, netip.AddrPortFrom(ip, u.port))
	if op := (*net.OpError)(nil); errors.As(err, &op) {
		return op.Err // without the handset's address
	}
	return err
}

// Health returns nil: UDP has no peer to lose.
func (*UDP) Health() error { return nil }

// Close closes the socket.
func (u *UDP) Close() error { return u.socket.Close() }
