package config

import (
	"cmp"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
)

const (
	// DefaultFile is the configuration that commands look for in the current folder.
	DefaultFile = "eslp.yaml"
	// AuthorityFile is where `eslp init` puts the authority that signed its
	// certificates, beside the configuration.
	AuthorityFile = "ca.pem"
)

// Client holds what a tool on the server's machine needs to reach it.
type Client struct {
	MLPURL   string
	Agent    string // the first agent whose password is in the file
	Password string
	// SLPAddress is the TLS listener's HOST:PORT.
	SLPAddress string
	FQDN       string
	InitPort   int
	AdminURL   string
	// AdminUser is the first console user whose password is in the file.
	AdminUser, AdminPassword string
	// AdminCAFile is CAFile for the admin listener.
	AdminCAFile string
	// CAFile is a PEM file to trust the server by, or "" for the system's roots.
	CAFile string
	// The listeners' own certificates, or "".
	MLPCertificate, SLPCertificate string
	// LocalHandsets is set if only handsets on this machine can connect.
	LocalHandsets bool
}

// Find returns path or, if that is empty, DefaultFile where it exists.
func Find(path string) string {
	if path == "" && exists(DefaultFile) {
		return DefaultFile
	}
	return path
}

// LoadClient reads a server's configuration for a client's defaults. With an
// empty path it reads DefaultFile if there is one, and else gives the defaults.
func LoadClient(path string) (Client, error) {
	path = Find(path)
	c, err := read(path, os.LookupEnv)
	if err != nil {
		return Client{}, err
	}
	client := Client{
		MLPURL:      scheme(!c.MLP.Plaintext) + Dialable(c.MLP.Listen) + "/",
		SLPAddress:  Dialable(c.SLP.Listen.TLS),
		FQDN:        c.SLP.FQDN,
		InitPort:    int(c.SLP.Init.UDP.Port),
		AdminURL:    scheme(c.Admin.TLS.Set()) + Dialable(c.Admin.Listen),
		AdminCAFile: string(c.Admin.TLS.Cert),
		CAFile:      string(cmp.Or(c.MLP.TLS.Cert, c.SLP.TLS.Cert)),
	}
	client.MLPCertificate, client.SLPCertificate = string(c.MLP.TLS.Cert), string(c.SLP.TLS.Cert)
	client.LocalHandsets = IsLoopback(c.SLP.Listen.TLS)
	if ca := filepath.Join(filepath.Dir(path), AuthorityFile); path != "" && exists(ca) {
		client.CAFile, client.AdminCAFile = ca, ca
	}
	if i := slices.IndexFunc(c.Admin.Users, func(u User) bool { return u.Password != "" }); i >= 0 {
		client.AdminUser, client.AdminPassword = c.Admin.Users[i].Name, c.Admin.Users[i].Password
	}
	if i := slices.IndexFunc(c.MLP.Agents, func(a Agent) bool { return a.Password != "" }); i >= 0 {
		client.Agent, client.Password = c.MLP.Agents[i].ID, c.MLP.Agents[i].Password
	}
	return client, nil
}

// Dialable returns the address at which this machine reaches a listener.
func Dialable(listen string) string {
	host, port, err := net.SplitHostPort(listen)
	if err != nil {
		return listen
	}
	if addr, err := netip.ParseAddr(host); host == "" || err == nil && addr.IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port)
}

func scheme(secure bool) string {
	if secure {
		return "https://"
	}
	return "http://"
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
