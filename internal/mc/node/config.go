package node

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/profile"
)

// Config is mcx's configuration: the sections that it shares with eslp, and its
// own. docs/mission-critical.md describes each key.
type Config struct {
	config.Common `key:",squash"`
	MC            MC `key:"mc"`
}

// MC is the mc section.
type MC struct {
	Listen    string          `key:"listen"`
	TLS       config.TLSFiles `key:"tls"`
	Plaintext bool            `key:"plaintext"`
	// AdminListen stands in for admin.listen, which eslp may have from the same file.
	AdminListen string `key:"admin_listen"`
	// BackupPassword turns on backups, which that listener serves.
	BackupPassword string            `key:"backup_password"`
	Identity       Identity          `key:"identity"`
	Limits         Limits            `key:"limits"`
	Location       location.Policy   `key:"location"`
	Priority       Priority          `key:"priority"`
	ESLP           ESLP              `key:"eslp"`
	GatewayLease   time.Duration     `key:"gateway_lease"`
	Gateways       []profile.Gateway `key:"gateways"`
	Users          []User            `key:"users"`
}

// Identity names the identity server whose tokens are accepted.
type Identity struct {
	Issuer   string      `key:"issuer"`
	JWKSURL  string      `key:"jwks_url"`
	JWKSFile config.Path `key:"jwks_file"`
	CA       config.Path `key:"ca"`
	Audience string      `key:"audience"`
	Claim    string      `key:"claim"`
}

// Limits bound the HTTP listener.
type Limits struct {
	Rate        float64 `key:"rate"`
	Burst       int     `key:"burst"`
	Connections int     `key:"connections"`
}

// Priority describes the priority state server.
type Priority struct {
	Listen     priority.Addresses `key:"listen"`
	Servers    []priority.Peer    `key:"servers"`
	MinExpires time.Duration      `key:"min_expires"`
	MaxExpires time.Duration      `key:"max_expires"`
}

// ESLP is the location platform to ask, as one of its agents.
type ESLP struct {
	URL      string          `key:"url"`
	ID       string          `key:"id"`
	Password string          `key:"password"`
	TLS      config.TLSFiles `key:"tls"`
}

// Load reads and checks the configuration at path, with the environment's overrides.
func Load(path string) (Config, error) { return load(path, config.Decode) }

// LoadFile is Load without the environment.
func LoadFile(path string) (Config, error) { return load(path, config.DecodeFile) }

func load(path string, decode func(string, any, ...string) error) (Config, error) {
	c := Config{Common: config.DefaultCommon(path), MC: MC{
		Listen: ":9310", AdminListen: "127.0.0.1:9390", Location: location.DefaultPolicy(), GatewayLease: time.Minute,
		Limits:   Limits{Rate: 50, Burst: 500, Connections: 50_000},
		Priority: Priority{MinExpires: 10 * time.Second, MaxExpires: priority.LongestExpires},
	}}
	if err := decode(path, &c, config.ESLPSections()...); err != nil {
		return c, err
	}
	return c, c.Validate()
}

// Validate reports every setting that is missing or contradicts another.
func (c Config) Validate() error {
	var p config.Problems
	m := c.MC
	p.Require("mc.listen", m.Listen)
	p.Address("mc.listen", m.Listen)
	p.Address("mc.admin_listen", m.AdminListen)
	if m.AdminListen != "" && !config.IsLoopback(m.AdminListen) && !c.Admin.TLS.Set() {
		p.Addf("mc.admin_listen: %q is beyond loopback, which needs admin.tls", m.AdminListen)
	}
	if m.BackupPassword != "" && len(m.BackupPassword) < minBackupPassword {
		p.Addf("mc.backup_password must have at least %d characters", minBackupPassword)
	}
	if !m.TLS.Set() && (!m.Plaintext || m.Priority.Listen.TLS != "") {
		p.Addf("mc.tls needs cert and key; behind a proxy that ends TLS, set mc.plaintext")
	}
	if m.Limits.Rate <= 0 || m.Limits.Burst < 1 || m.GatewayLease < time.Second {
		p.Addf("mc.limits.rate and mc.limits.burst must be above 0, and mc.gateway_lease at least 1s")
	}
	p.Add("mc.location", m.Location.Validate())
	m.Identity.check(&p)
	m.Priority.check(&p)
	if u, err := url.Parse(m.ESLP.URL); m.ESLP.URL != "" && (err != nil || !idms.IsURL(m.ESLP.URL) || u.Host == "" || m.ESLP.ID == "") {
		p.Addf("mc.eslp needs an http or https url, and the id of an agent")
	}
	_, err := m.profiles()
	return errors.Join(c.Common.Validate(), p.Err(), err)
}

// needRestart returns the keys that differ, and that a running server cannot change.
func needRestart(running, loaded Config) []string {
	reloadable := []string{"mc.tls", "mc.users", "mc.gateways", "mc.priority.servers", "admin"}
	keys := config.Differing(running, loaded, reloadable)
	if running.Admin.TLS.Set() != loaded.Admin.TLS.Set() {
		keys = append(keys, "admin.tls")
	}
	return keys
}

func (i Identity) check(p *config.Problems) {
	p.Require("mc.identity.issuer", i.Issuer)
	if (i.JWKSURL == "") == (i.JWKSFile == "") {
		p.Addf("mc.identity needs either jwks_url or jwks_file")
	}
	if u, err := url.Parse(i.JWKSURL); i.JWKSURL != "" && (err != nil || u.Scheme != "https" && (u.Scheme != "http" || !config.IsLoopback(u.Host))) {
		p.Addf("mc.identity.jwks_url must be https, or http on loopback")
	}
}

func (c Priority) check(p *config.Problems) {
	p.Address("mc.priority.listen.udp", c.Listen.UDP)
	p.Address("mc.priority.listen.tcp", c.Listen.TCP)
	p.Address("mc.priority.listen.tls", c.Listen.TLS)
	if c.MinExpires < time.Second || c.MaxExpires < c.MinExpires || c.MaxExpires > priority.LongestExpires {
		p.Addf("mc.priority.min_expires and max_expires must be in order, from 1s to %v", priority.LongestExpires)
	}
	seen := map[string]bool{}
	for i, server := range c.Servers {
		if server.ID == "" || server.Service == "" || server.Password == "" || seen[server.ID] {
			p.Add(fmt.Sprintf("mc.priority.servers[%d]", i), errors.New("needs an id of its own, a service and a password"))
		}
		seen[server.ID] = true
	}
}
