package trial

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
)

// Site makes clients for the server that a configuration describes.
type Site struct {
	Dir    string
	Config node.Config
	// Reach is where the server is, by default as the configuration says.
	Reach node.Addresses
	TLS   *tls.Config
}

// Open reads the configuration at path with load.
func Open(path string, load func(string) (node.Config, error)) (*Site, error) {
	c, err := load(path)
	if err != nil {
		return nil, err
	}
	s := &Site{Dir: filepath.Dir(path), Config: c}
	listen, scheme := c.MC.Priority.Listen, "https://"
	if c.MC.Plaintext {
		scheme = "http://"
	}
	s.Reach.HTTP = scheme + config.Dialable(c.MC.Listen)
	s.Reach.SIP = priority.Addresses{UDP: config.Dialable(listen.UDP), TCP: config.Dialable(listen.TCP), TLS: config.Dialable(listen.TLS)}
	s.Reach.Admin = adminURL(c)
	if authority := filepath.Join(s.Dir, AuthorityFile); exists(authority) {
		trust, err := certs.Load("", "", authority)
		s.TLS = trust.ClientConfig()
		return s, err
	}
	s.TLS, err = certs.TrustOwn(string(c.MC.TLS.Cert))
	return s, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Transport trusts the server. It connects directly unless its DialContext is set.
func (s *Site) Transport() *http.Transport { return &http.Transport{TLSClientConfig: s.TLS.Clone()} }

// As returns the way to the HTTP services for a user or a gateway, with trial tokens.
func (s *Site) As(id mcxml.ID) mchttp.ClientConfig {
	return mchttp.ClientConfig{Server: s.Reach.HTTP, Transport: s.Transport(), Token: func() (string, error) { return Token(s.Dir, id, time.Hour) }}
}

// User returns the settings of a user's location client, with the keys in their profile.
func (s *Site) User(id mcxml.ID, clientID string) (location.ClientConfig, error) {
	i := slices.IndexFunc(s.Config.MC.Users, func(u node.User) bool { return u.ID == id })
	if i < 0 {
		return location.ClientConfig{}, fmt.Errorf("%s is not in mc.users", id)
	}
	user, err := s.Config.MC.Users[i].Profile()
	return location.ClientConfig{ClientConfig: s.As(id), User: id, ID: clientID, Keys: user.Keys, Protection: user.Protection}, err
}

// MCXServer returns the settings of the first MCX server of a service.
func (s *Site) MCXServer(service mcxml.Service) (priority.ClientConfig, error) {
	servers, sip := s.Config.MC.Priority.Servers, s.Reach.SIP
	i := slices.IndexFunc(servers, func(p priority.Peer) bool { return p.Service == service })
	if i < 0 || sip == (priority.Addresses{}) {
		return priority.ClientConfig{}, fmt.Errorf("mc.priority needs a listener, and a server of the service %s", service)
	}
	address, transport := sip.UDP, "udp"
	switch {
	case sip.TLS != "":
		address, transport = sip.TLS, "tls"
	case sip.TCP != "":
		address, transport = sip.TCP, "tcp"
	}
	return priority.ClientConfig{Server: address, Transport: transport, TLS: s.TLS, ID: servers[i].ID, Password: servers[i].Password}, nil
}

// Start runs the server in this process, on free loopback ports.
func (s *Site) Start() (*node.Node, error) {
	const anyPort = "127.0.0.1:0"
	m := &s.Config.MC
	m.Listen, m.AdminListen, m.Priority.Listen = anyPort, anyPort, priority.Addresses{UDP: anyPort, TCP: anyPort, TLS: anyPort}
	n, err := node.Start(s.Config, s.Config.Log.NewLogger(io.Discard))
	if err == nil {
		s.Reach = n.Addresses()
	}
	return n, err
}
