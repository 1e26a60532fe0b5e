package config

import (
	"net/netip"
	"net/url"
	"time"
)

// MLP is the side that faces agents. Its TLS authority signs their certificates.
type MLP struct {
	Listen         string        `key:"listen"`
	TLS            HTTPTLS       `key:"tls"`
	Plaintext      bool          `key:"plaintext"`
	Agents         []Agent       `key:"agents"`
	MaxBytes       int64         `key:"max_bytes"`
	MaxTargets     int           `key:"max_targets"`
	MaxConnections int           `key:"max_connections"`
	LowDelay       time.Duration `key:"low_delay"`
	// PushTLS is what the server trusts and presents when it posts to an agent.
	PushTLS TLSFiles `key:"push_tls"`
}

// Agent is a client of the MLP listener.
type Agent struct {
	ID           string   `key:"id"`
	Password     string   `key:"password"`
	PasswordHash string   `key:"password_hash"`
	Certificate  string   `key:"certificate"`
	Services     []string `key:"services"`
	Rate         float64  `key:"rate"`
	Burst        int      `key:"burst"`
	Push         Push     `key:"push"`
}

// Push says where an agent's reports may go.
type Push struct {
	URLs     []string `key:"urls"`
	Emerep   string   `key:"emerep"`
	Version  string   `key:"version"`
	ID       string   `key:"id"`
	Password string   `key:"password"`
}

// HELD is the service that dereferences location URIs.
type HELD struct {
	BaseURL            string `key:"base_url"`
	RequireCertificate bool   `key:"require_certificate"`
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
	ID          string         `key:"id"`
	URL         string         `key:"url"`
	Networks    []string       `key:"networks"`
	Certificate string         `key:"certificate"`
	From        []netip.Prefix `key:"from"`
}

func (m MLP) check(p *Problems) {
	p.Require("mlp.listen", m.Listen)
	p.Address("mlp.listen", m.Listen)
	checkSecurity(p, "mlp", m.TLS.TLSFiles, m.Plaintext)
	m.PushTLS.check(p, "mlp.push_tls")
	if len(m.Agents) == 0 {
		p.Addf("mlp.agents: at least one agent is required")
	}
	for i, a := range m.Agents {
		if a.Certificate != "" && m.TLS.CA == "" {
			p.Addf("mlp.agents[%d].certificate needs mlp.tls.ca, the authority that signs it", i)
		}
	}
}

func checkSecurity(p *Problems, section string, files TLSFiles, plaintext bool) {
	files.check(p, section+".tls")
	switch {
	case plaintext && files != (TLSFiles{}):
		p.Addf("%[1]s has both tls files and plaintext: true; remove one", section)
	case !plaintext && !files.Set() && files.Key == "":
		p.Addf("%[1]s.tls.cert and %[1]s.tls.key are required, unless %[1]s.plaintext is true", section)
	}
}

func (h HELD) check(p *Problems, m MLP) {
	if h.RequireCertificate && m.TLS.CA == "" {
		p.Addf("held.require_certificate needs mlp.tls.ca, the authority that signs the clients' certificates")
	}
	if h.BaseURL == "" {
		return
	}
	u, err := url.Parse(h.BaseURL)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
		p.Addf("held.base_url: %q is not an address such as https://lis.example.net:9211", h.BaseURL)
	}
}

// InUse reports whether the server asks or answers other platforms.
func (r RLP) InUse() bool { return r.Listen != "" || len(r.Peers) > 0 }

func (r RLP) check(p *Problems) {
	if !r.InUse() {
		return
	}
	p.Require("rlp.id", r.ID)
	p.Address("rlp.listen", r.Listen)
	checkSecurity(p, "rlp", r.TLS.TLSFiles, r.Plaintext)
	if !r.Plaintext && r.TLS.CA == "" {
		p.Addf("rlp.tls.ca is required: it is the authority that signs the peers' certificates")
	}
}
