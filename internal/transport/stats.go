package transport

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

// Reason says why the server closed a connection. It suits a metric label.
type Reason uint8

// The reasons.
const (
	PlainOnTLSPort Reason = iota
	TLSOnPlainPort
	UnknownProtocol
	BadProxyHeader
	HandshakeFailed
	HandshakeTimeout
	IdleTimeout
	Evicted
	Refused
	RecordLimit
	Panic
	reasonCount
)

var reasons = [reasonCount]struct {
	label, message string
	level          slog.Level
}{
	PlainOnTLSPort:   {"plain_on_tls_port", "plain ULP was sent to the TLS port", slog.LevelWarn},
	TLSOnPlainPort:   {"tls_on_plain_port", "a TLS handshake was sent to the plain TCP port", slog.LevelWarn},
	UnknownProtocol:  {"unknown_protocol", "neither TLS nor ULP was sent to a ULP port", slog.LevelWarn},
	BadProxyHeader:   {"bad_proxy_header", "PROXY protocol header refused", slog.LevelWarn},
	HandshakeFailed:  {"handshake_failed", "handshake failed", slog.LevelWarn},
	HandshakeTimeout: {"handshake_timeout", "connection closed: no handshake in time", slog.LevelInfo},
	IdleTimeout:      {"idle_timeout", "connection closed: idle", slog.LevelInfo},
	Evicted:          {"evicted", "a connection limit is reached: stalled connections are giving way", slog.LevelWarn},
	Refused:          {"refused", "connection refused: the limit is filled by emergency sessions", slog.LevelError},
	RecordLimit:      {"record_limit", "DTLS association closed at its record limit", slog.LevelWarn},
	Panic:            {"panic", "panic while serving a connection", slog.LevelError},
}

func (r Reason) String() string { return reasons[r].label }

// Stats is a snapshot of the server's gauges and counters.
type Stats struct {
	Open, Handshaking int
	// Accepted counts connections, Established those handed to the handler,
	// and Resumed those among them that resumed a TLS session.
	Accepted, Established, Resumed uint64
	// Closed has an entry for every Reason.
	Closed map[Reason]uint64
}

// counters counts events, and logs each reason at most once a second so that
// a flood cannot fill the disk.
type counters struct {
	log                            *slog.Logger
	accepted, established, resumed atomic.Uint64
	closed                         [reasonCount]atomic.Uint64
	logged                         [reasonCount]atomic.Int64
}

func (c *counters) fail(r Reason, attrs ...slog.Attr) {
	total := c.closed[r].Add(1)
	if now := time.Now().Unix(); c.logged[r].Swap(now) != now {
		c.log.LogAttrs(context.Background(), reasons[r].level, reasons[r].message, append(attrs, slog.Uint64("total", total))...)
	}
}

// logAttr names the peer's network only: its address can identify a caller.
func (p Peer) logAttr() slog.Attr {
	bits := 24
	if p.Addr.Addr().Is6() {
		bits = 48
	}
	network, _ := p.Addr.Addr().Prefix(bits)
	return slog.Group("", slog.String("listener", string(p.Protocol)), slog.String("network", network.String()))
}
