package config

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"time"
)

// Common holds the sections that eslp and mcx share. Embed it with the tag
// `key:",squash"`.
type Common struct {
	DataDir Path    `key:"data_dir"`
	Store   Store   `key:"store"`
	Cluster Cluster `key:"cluster"`
	Admin   Admin   `key:"admin"`
	Log     Log     `key:"log"`
	// Drain is how long work in progress may go on after SIGTERM.
	Drain time.Duration `key:"drain"`
	// DrainDelay is the balancers' time to notice that a node is leaving.
	DrainDelay time.Duration `key:"drain_delay"`
}

// LeavingNotice returns DrainDelay, which a node of a cluster has by default.
func (c Common) LeavingNotice() time.Duration {
	if c.DrainDelay == 0 && len(c.Cluster.NATS) > 0 {
		return 2 * time.Second
	}
	return c.DrainDelay
}

// DefaultAdminListen is where the admin listener binds unless told otherwise.
const DefaultAdminListen = "127.0.0.1:9290"

// DefaultCommon returns the defaults for the configuration file at path.
func DefaultCommon(path string) Common {
	return Common{
		DataDir: Path(filepath.Join(filepath.Dir(path), "data")),
		Admin:   Admin{Listen: DefaultAdminListen},
		Log:     Log{Level: slog.LevelInfo, Format: "text"},
		Drain:   35 * time.Second,
	}
}

// Validate reports every setting that cannot work.
func (c Common) Validate() error {
	var p Problems
	p.Require("data_dir", string(c.DataDir))
	p.OneOf("log.format", c.Log.Format, "text", "json")
	c.Cluster.TLS.check(&p, "cluster.tls")
	c.Admin.check(&p)
	return p.Err()
}

// Admin is the listener for the console, metrics and health routes.
type Admin struct {
	Listen string   `key:"listen"`
	TLS    TLSFiles `key:"tls"`
	Users  []User   `key:"users"`
	// Hosts are further names under which the console may be reached.
	Hosts []string `key:"hosts"`
}

// User is a console login.
type User struct {
	Name         string `key:"name"`
	Password     string `key:"password"`
	PasswordHash string `key:"password_hash"`
}

func (a Admin) check(p *Problems) {
	p.Address("admin.listen", a.Listen)
	a.TLS.check(p, "admin.tls")
	for i, u := range a.Users {
		name := fmt.Sprintf("admin.users[%d]", i)
		p.Require(name+".name", u.Name)
		if (u.Password == "") == (u.PasswordHash == "") {
			p.Addf("%s needs either password or password_hash", name)
		}
	}
	if a.Listen != "" && !IsLoopback(a.Listen) && (len(a.Users) == 0 || !a.TLS.Set()) {
		p.Addf("admin.listen: %q is beyond loopback, which needs a login (admin.users) and TLS (admin.tls)", a.Listen)
	}
}

// IsLoopback reports whether a HOST:PORT can be reached from this machine only.
func IsLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}

// Log chooses what is logged, and in which form.
type Log struct {
	Level  slog.Level `key:"level"`
	Format string     `key:"format"`
	// PersonalData logs each request with its identity and position.
	PersonalData bool `key:"personal_data"`
}

// NewLogger returns a logger that writes to w.
func (l Log) NewLogger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: l.Level}
	if l.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
