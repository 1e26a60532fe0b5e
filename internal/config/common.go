package config

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"strconv"
	"time"
)

// Common holds the sections that eslp and mcx share. Embed it with the tag
// `key:",squash"`.
type Common struct {
	DataDir Path    `key:"data_dir"`
	Cluster Cluster `key:"cluster"`
	Admin   Admin   `key:"admin"`
	Log     Log     `key:"log"`
	// Drain is how long work in progress may go on after SIGTERM.
	Drain time.Duration `key:"drain"`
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

// Cluster names this node and the NATS servers it shares with the others.
type Cluster struct {
	Node string `key:"node"`
	// NATS lists server URLs. With none, the store is embedded.
	NATS        []string `key:"nats"`
	Credentials Path     `key:"credentials"`
	User        string   `key:"user"`
	Password    string   `key:"password"`
	Token       string   `key:"token"`
	TLS         TLSFiles `key:"tls"`
	Replicas    int      `key:"replicas"`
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

// TLSFiles names a PEM certificate chain, its key, and the authorities that
// sign the certificates of the other end.
type TLSFiles struct {
	Cert Path `key:"cert"`
	Key  Path `key:"key"`
	CA   Path `key:"ca"`
}

// Set reports whether a certificate is named.
func (f TLSFiles) Set() bool { return f.Cert != "" }

func (f TLSFiles) check(p *Problems, name string) {
	if (f.Cert == "") != (f.Key == "") {
		p.Addf("%s needs both cert and key", name)
	}
}

// Log chooses what is logged, and in which form.
type Log struct {
	Level  slog.Level `key:"level"`
	Format string     `key:"format"`
	// PersonalData adds identities and positions to the log.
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

// Problems collects what is wrong with a configuration, so that one run
// reports all of it.
type Problems struct{ errs []error }

// Addf adds a problem, which should name its key.
func (p *Problems) Addf(format string, args ...any) {
	p.errs = append(p.errs, fmt.Errorf(format, args...))
}

// Require adds a problem if value is empty.
func (p *Problems) Require(key, value string) {
	if value == "" {
		p.Addf("%s is required", key)
	}
}

// OneOf adds a problem unless value is among allowed.
func (p *Problems) OneOf(key, value string, allowed ...string) {
	for _, a := range allowed {
		if a == value {
			return
		}
	}
	p.Addf("%s: %q is not one of %v", key, value, allowed)
}

// Address adds a problem unless value is empty or HOST:PORT.
func (p *Problems) Address(key, value string) {
	if value == "" {
		return
	}
	_, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		p.Addf("%s: %q is not HOST:PORT or :PORT", key, value)
	}
}

// Err returns the problems as one error, or nil.
func (p *Problems) Err() error { return errors.Join(p.errs...) }
