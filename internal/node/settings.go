package node

import (
	"cmp"
	"log/slog"
	"net"
	"strconv"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/console"
	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/held"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/slp"
)

// This file maps the configuration's keys to each part's own settings.

func transportConfig(c config.SLP, creds *credentials) transport.Config {
	l := c.Limits
	return transport.Config{
		TLS: c.Listen.TLS, TCP: c.Listen.TCP, DTLS: c.Listen.DTLS,
		Credentials:    creds.forHandsets(),
		TrustedProxies: c.TrustedProxies,
		Limits: transport.Limits{
			Connections: l.Connections, PerSource: l.PerSource, Handshakes: l.Handshakes,
			HandshakeTimeout: l.HandshakeTimeout, IdleTimeout: l.IdleTimeout, DTLSRecords: l.DTLSRecords,
		},
	}
}

func engineConfig(c config.SLP) slp.Config {
	l := c.Limits
	return slp.Config{
		FQDN:                  c.FQDN,
		HashKeys:              c.HashKeys,
		HomeNetworks:          convert(c.HomeNetworks, func(n config.Network) geo.Network { return geo.Network(n) }),
		Accuracy:              c.Accuracy,
		EmergencyNotification: c.Notification.Emergency,
		StandardNotification:  c.Notification.Standard,
		Version3:              c.Version3,
		InitVersion:           c.Init.Version,
		Bindings:              bindings(c),
		Timers:                slp.Timers(c.Timers),
		Limits: slp.Limits{
			Sessions: l.Sessions, SharedRequests: l.SharedRequests, RoundTrips: l.RoundTrips,
			Idle: l.PDUTimeout, GuessRate: l.GuessRate, Subscribers: l.Subscribers,
		},
	}
}

func bindings(c config.SLP) []slp.Binding {
	return convert(c.Bindings, func(b config.Binding) slp.Binding { return slp.Binding(b) })
}

// uriPrefix falls back on the MLP listener's own address or, if that names no
// host, on the platform's name.
func uriPrefix(c config.Config, mlpPort int) string {
	host, _, _ := net.SplitHostPort(c.MLP.Listen)
	if namesNoHost(host) {
		host = c.SLP.FQDN
	}
	own := scheme(!c.MLP.Plaintext) + net.JoinHostPort(host, strconv.Itoa(mlpPort))
	return strings.TrimRight(cmp.Or(c.HELD.BaseURL, own), "/") + held.Path
}

func scheme(secure bool) string {
	if secure {
		return "https://"
	}
	return "http://"
}

func gatewayConfig(c config.MLP, creds *credentials) gateway.Config {
	return gateway.Config{
		Agents: agents(c), MaxBytes: c.MaxBytes, MaxTargets: c.MaxTargets, LowDelay: c.LowDelay,
		PushTLS: creds.push.ClientConfig(),
	}
}

func agents(c config.MLP) []gateway.Agent {
	return convert(c.Agents, func(a config.Agent) gateway.Agent {
		return gateway.Agent{
			ID: a.ID, Password: a.Password, PasswordHash: a.PasswordHash, Certificate: a.Certificate,
			Services: a.Services, Rate: a.Rate, Burst: a.Burst, Push: gateway.Push(a.Push),
		}
	})
}

func roamingConfig(c config.RLP, creds *credentials) gateway.RoamingConfig {
	roaming := gateway.RoamingConfig{
		ID:    c.ID,
		Peers: convert(c.Peers, func(p config.Peer) gateway.Peer { return gateway.Peer(p) }),
	}
	if creds.forPeers() != nil {
		roaming.TLS = creds.rlp.ClientConfig()
	}
	return roaming
}

// recordsConfig returns how long and how much the store keeps.
func recordsConfig(c config.Config, logger *slog.Logger) records.Config {
	s := c.Store
	return records.Config{
		Retention: s.Retention, LastFixRetention: s.LastFixRetention, PushRetention: s.PushRetention,
		AssignmentRetention: slp.Timers(c.SLP.Timers).AssignmentRetention(),
		MaxBytes:            s.MaxBytes, QueueBytes: s.QueueBytes, Logger: logger,
	}
}

func users(c config.Admin) []console.User {
	return convert(c.Users, func(u config.User) console.User { return console.User(u) })
}

func convert[From, To any](items []From, each func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = each(item)
	}
	return converted
}
