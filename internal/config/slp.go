package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// SLP is the side that faces handsets.
type SLP struct {
	FQDN           string         `key:"fqdn"`
	HashKeys       []string       `key:"hash_keys"`
	HomeNetworks   []Network      `key:"home_networks"`
	Accuracy       float64        `key:"accuracy"`
	Notification   Notification   `key:"notification"`
	Version3       bool           `key:"version3"`
	Bindings       []Binding      `key:"bindings"`
	Listen         SLPListen      `key:"listen"`
	TLS            SLPTLS         `key:"tls"`
	DTLS           DTLS           `key:"dtls"`
	TrustedProxies []netip.Prefix `key:"trusted_proxies"`
	Timers         Timers         `key:"timers"`
	Limits         Limits         `key:"limits"`
	Init           Init           `key:"init"`
}

// Network is a mobile network, written "001-01".
type Network geo.Network

// UnmarshalText reads what geo.ParseNetwork reads.
func (n *Network) UnmarshalText(text []byte) error {
	parsed, err := geo.ParseNetwork(string(text))
	*n = Network(parsed)
	return err
}

// Notification holds each service's policy for telling or asking the user.
type Notification struct {
	Emergency slp.Notification `key:"emergency"`
	Standard  slp.Notification `key:"standard"`
}

// Binding is the operator's word that an address belongs to a subscriber.
type Binding struct {
	ID      ulp.Identity `key:"id"`
	Address netip.Addr   `key:"address"`
}

// SLPListen holds the addresses that handsets connect to.
type SLPListen struct {
	TLS  string `key:"tls"`
	TCP  string `key:"tcp"`
	DTLS string `key:"dtls"`
}

// SLPTLS secures the handsets' connections. Its CA signs their certificates.
type SLPTLS struct {
	TLSFiles `key:",squash"`
	// Certificates are further ones, for a second kind of key.
	Certificates []KeyPair `key:"certificates"`
	Profile      string    `key:"profile"`
	KeyLog       Path      `key:"keylog"`
}

// KeyPair names a PEM certificate chain and its key.
type KeyPair struct {
	Cert Path `key:"cert"`
	Key  Path `key:"key"`
}

// DTLS holds what only the DTLS listener needs.
type DTLS struct {
	PSK []PSK `key:"psk"`
}

// PSK is a handset's pre-shared key.
type PSK struct {
	Identity string `key:"identity"`
	Key      HexKey `key:"key"`
	// Subscriber is whom the key proves, if Identity does not itself say.
	Subscriber ulp.Identity `key:"subscriber"`
}

// HexKey is a secret written in hexadecimal.
type HexKey []byte

// UnmarshalText does not quote the text in its error.
func (k *HexKey) UnmarshalText(text []byte) (err error) {
	if *k, err = hex.DecodeString(string(text)); err != nil {
		return errors.New("not an even number of hexadecimal digits")
	}
	return nil
}

// Timers has the fields of slp.Timers.
type Timers struct {
	ST1          time.Duration `key:"st1"`
	ST2          time.Duration `key:"st2"`
	Verification time.Duration `key:"verification"`
	Reply        time.Duration `key:"reply"`
	Response     time.Duration `key:"response"`
	MaxResponse  time.Duration `key:"max_response"`
	Visited      time.Duration `key:"visited"`
	PreviousAge  time.Duration `key:"previous_age"`
	Call         time.Duration `key:"call"`
	URI          time.Duration `key:"uri"`
}

// Limits holds those of the listeners, and then those of the sessions.
type Limits struct {
	Connections      int           `key:"connections"`
	PerSource        int           `key:"per_source"`
	Handshakes       int           `key:"handshakes"`
	HandshakeTimeout time.Duration `key:"handshake_timeout"`
	IdleTimeout      time.Duration `key:"idle_timeout"`
	DTLSRecords      int           `key:"dtls_records"`

	Sessions       int           `key:"sessions"`
	SharedRequests int           `key:"shared_requests"`
	RoundTrips     int           `key:"round_trips"`
	PDUTimeout     time.Duration `key:"pdu_timeout"`
	GuessRate      int           `key:"guess_rate"`
	Subscribers    int           `key:"subscribers"`
}

func (s SLP) check(p *Problems) {
	p.Require("slp.fqdn", s.FQDN)
	p.Address("slp.listen.tls", s.Listen.TLS)
	p.Address("slp.listen.tcp", s.Listen.TCP)
	p.Address("slp.listen.dtls", s.Listen.DTLS)
	if s.Listen == (SLPListen{}) {
		p.Addf("slp.listen: every listener is off, so no handset could connect")
	}
	if s.Listen.TLS != "" && !s.TLS.Set() && s.TLS.Key == "" && len(s.TLS.Certificates) == 0 {
		p.Addf("slp.tls.cert and slp.tls.key are required")
	}
	s.TLS.check(p, "slp.tls")
	p.OneOf("slp.tls.profile", s.TLS.Profile, "modern", "legacy")
	for i, pair := range s.TLS.Certificates {
		if pair.Cert == "" || pair.Key == "" {
			p.Addf("slp.tls.certificates[%d] needs both cert and key", i)
		}
	}
	for i, b := range s.Bindings {
		if b.ID.IsZero() || !b.Address.IsValid() {
			p.Addf("slp.bindings[%d] needs both id and address", i)
		}
	}
	s.DTLS.check(p)
	s.Init.check(p)
}

func (d DTLS) check(p *Problems) {
	seen := map[string]bool{}
	for i, psk := range d.PSK {
		name := fmt.Sprintf("slp.dtls.psk[%d]", i)
		p.Require(name+".identity", psk.Identity)
		p.Require(name+".key", string(psk.Key))
		if seen[psk.Identity] {
			p.Addf("%s: its identity is listed twice", name)
		}
		seen[psk.Identity] = true
	}
}
