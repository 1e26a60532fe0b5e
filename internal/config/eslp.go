package config

import (
	"net/netip"
	"time"
)

// Config is the E-SLP's configuration. docs/configuration.md describes each
// key. A zero limit or duration leaves the default of the part it is for.
type Config struct {
	Common `key:",squash"`
	SLP    SLP    `key:"slp"`
	MLP    MLP    `key:"mlp"`
	HELD   HELD   `key:"held"`
	RLP    RLP    `key:"rlp"`
	Cells  []Path `key:"cells"`
	WiFi   []Path `key:"wifi"`
	GNSS   GNSS   `key:"gnss"`
}

// SLP is the side that faces handsets.
type SLP struct {
	FQDN         string    `key:"fqdn"`
	HomeNetworks []string  `key:"home_networks"`
	Listen       SLPListen `key:"listen"`
	TLS          SLPTLS    `key:"tls"`
	Timers       Timers    `key:"timers"`
	Init         Init      `key:"init"`
}

// SLPListen holds the addresses that handsets connect to.
type SLPListen struct {
	TLS  string `key:"tls"`
	TCP  string `key:"tcp"`
	DTLS string `key:"dtls"`
}

// SLPTLS secures the handsets' connections.
type SLPTLS struct {
	TLSFiles `key:",squash"`
	Profile  string `key:"profile"`
}

// Timers are the server's ULP timers.
type Timers struct {
	ST1 time.Duration `key:"st1"`
	ST2 time.Duration `key:"st2"`
}

// Init says how SUPL INIT reaches a handset.
type Init struct {
	UDP UDP `key:"udp"`
}

// UDP is the bearer that sends SUPL INIT straight to the handset's address.
type UDP struct {
	Port  uint16         `key:"port"`
	Allow []netip.Prefix `key:"allow"`
}

// MLP is the side that faces agents.
type MLP struct {
	Listen    string  `key:"listen"`
	TLS       HTTPTLS `key:"tls"`
	Plaintext bool    `key:"plaintext"`
	Agents    []Agent `key:"agents"`
}

// HTTPTLS secures an HTTP listener.
type HTTPTLS struct {
	TLSFiles `key:",squash"`
	// Plaintext means the same here as beside tls.
	Plaintext bool `key:"plaintext"`
}

// Agent is a client of the MLP listener.
type Agent struct {
	ID           string   `key:"id"`
	Password     string   `key:"password"`
	PasswordHash string   `key:"password_hash"`
	Services     []string `key:"services"`
}

// HELD is the service that dereferences location URIs.
type HELD struct {
	BaseURL string `key:"base_url"`
}

// RLP is the side that faces other networks' location platforms.
type RLP struct {
	ID        string  `key:"id"`
	Listen    string  `key:"listen"`
	TLS       HTTPTLS `key:"tls"`
	Plaintext bool    `key:"plaintext"`
	Peers     []Peer  `key:"peers"`
}

// Peer is another network's location platform.
type Peer struct {
	ID       string         `key:"id"`
	URL      string         `key:"url"`
	Networks []string       `key:"networks"`
	From     []netip.Prefix `key:"from"`
}

// GNSS names the sources of ephemeris.
type GNSS struct {
	Nav   []Path   `key:"nav"`
	NTRIP []string `key:"ntrip"`
}

// Default returns the settings that apply where the file at path is silent.
func Default(path string) Config {
	return Config{
		Common: DefaultCommon(path),
		SLP: SLP{
			Listen: SLPListen{TLS: ":7275"},
			TLS:    SLPTLS{Profile: "modern"},
			Timers: Timers{ST1: 10 * time.Second, ST2: 10 * time.Second},
			Init: Init{UDP: UDP{
				Port:  7275,
				Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
			}},
		},
		MLP: MLP{Listen: ":9211"},
	}
}

// ESLPSections returns the top-level keys that only the E-SLP reads, for
// another program that shares its file.
func ESLPSections() []string { return sectionsBeyondCommon[Config]() }

// read returns the configuration without checking that a server could run on it.
func read(path string) (Config, error) {
	c := Default(path)
	err := Decode(path, &c, "mc")
	c.MLP.Plaintext = c.MLP.Plaintext || c.MLP.TLS.Plaintext
	c.RLP.Plaintext = c.RLP.Plaintext || c.RLP.TLS.Plaintext
	return c, err
}
