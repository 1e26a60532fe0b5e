// Package rig runs a whole server on free loopback ports, in a folder of its
// own, for the demo, the load generator and tests.
package rig

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/mlp"
)

// AnyPort is a listen address for which the system picks a free loopback port.
const AnyPort = "127.0.0.1:0"

// Rig is a server as `eslp init` sets it up. Change Config between New and Start.
type Rig struct {
	Dir       string
	Config    config.Config
	Authority *certs.Authority
	// Inits receives the SUPL INITs that are sent by UDP to 127.0.0.1.
	Inits *net.UDPConn

	Node  *node.Node
	Agent mlp.Client
}

// New prepares a Rig. The environment's ESLP_ variables do not reach it, so it
// can never touch a real deployment's store or handsets.
func New() (_ *Rig, err error) {
	r := new(Rig)
	defer func() {
		if err != nil {
			r.Close()
		}
	}()
	if r.Dir, err = os.MkdirTemp("", "eslp-"); err != nil {
		return nil, err
	}
	if r.Authority, err = setup.Write(r.Dir); err != nil {
		return nil, err
	}
	if r.Config, err = config.LoadFile(r.Path(config.DefaultFile)); err != nil {
		return nil, err
	}
	if r.Inits, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(AnyPort))); err != nil {
		return nil, err
	}
	c := &r.Config
	c.SLP.Listen.TLS, c.MLP.Listen, c.Admin.Listen, c.HELD.BaseURL = AnyPort, AnyPort, AnyPort, ""
	c.SLP.Init.UDP.Port = r.Inits.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	c.SLP.Init.UDP.Source = Loopback()
	return r, nil
}

// Loopback returns 127.0.0.1.
func Loopback() netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, 1}) }

// Path returns the path of a file in the rig's folder.
func (r *Rig) Path(name string) string { return filepath.Join(r.Dir, name) }

// Start starts the server, and makes Agent its first agent.
func (r *Rig) Start(o node.Options) (err error) {
	if r.Node != nil {
		return errors.New("the server is already running")
	}
	if err := r.Config.Validate(); err != nil {
		return err
	}
	if r.Node, err = node.Start(r.Config, o); err != nil {
		return err
	}
	agent := r.Config.MLP.Agents[0]
	r.Agent = mlp.Client{
		URL: r.Node.Addresses().MLP, ID: agent.ID, Password: agent.Password,
		HTTP: &http.Client{Transport: &http.Transport{TLSClientConfig: r.ClientTLS()}},
	}
	return nil
}

// ClientTLS returns a client's settings that trust the rig's certificates.
func (r *Rig) ClientTLS() *tls.Config {
	return certs.Bundle{Authorities: r.Authority.Pool()}.ClientConfig()
}

// Dial connects to the TLS listener, as a handset does.
func (r *Rig) Dial(ctx context.Context) (net.Conn, error) {
	return transport.Dialer{TLS: r.ClientTLS()}.Dial(ctx, r.Node.Addresses().TLS.String())
}

// Stop stops the server, which Start can start again on the same data.
func (r *Rig) Stop() {
	if r.Node != nil {
		r.Agent.HTTP.CloseIdleConnections()
		r.Node.Close()
		r.Node = nil
	}
}

// Close stops the server and removes its folder.
func (r *Rig) Close() {
	r.Stop()
	if r.Inits != nil {
		_ = r.Inits.Close()
	}
	_ = os.RemoveAll(r.Dir)
}
