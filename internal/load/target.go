package load

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/mlp"
)

// Target is a server on this machine to put load on.
type Target struct {
	// Connections enlarges the agent's pool beyond AgentConnections.
	Connections int

	agent    mlp.Client
	slp      string
	initPort uint16
	// The settings for the MLP and for the ULP listener.
	agentTLS, handsetTLS *tls.Config
	own                  *rig.Rig // nil for a server that was running already
}

// OpenTarget returns the server that runs on a configuration file or, with no
// path, starts one in this process.
func OpenTarget(path string) (*Target, error) {
	if path != "" {
		return runningTarget(path)
	}
	r, err := rig.New()
	if err != nil {
		return nil, err
	}
	if err := r.Start(node.Options{}); err != nil {
		r.Close()
		return nil, err
	}
	return &Target{
		agent: r.Agent, slp: r.Node.Addresses().TLS.String(), initPort: r.Config.SLP.Init.UDP.Port,
		agentTLS: r.ClientTLS(), handsetTLS: r.ClientTLS(), own: r,
	}, nil
}

func runningTarget(path string) (*Target, error) {
	c, err := config.LoadClient(path)
	if err != nil {
		return nil, err
	}
	if c.Agent == "" {
		return nil, errors.New("no agent has its password in the file; ESLP_MLP_AGENTS can name one")
	}
	if u, err := url.Parse(c.MLPURL); err != nil || !config.IsLoopback(u.Host) || !config.IsLoopback(c.SLPAddress) {
		return nil, fmt.Errorf("load stays on loopback, but the server listens on %s and %q", c.MLPURL, c.SLPAddress)
	}
	t := &Target{agent: mlp.Client{URL: c.MLPURL, ID: c.Agent, Password: c.Password}, slp: c.SLPAddress, initPort: uint16(c.InitPort)}
	if t.agentTLS, err = certs.TrustOwn(c.MLPCertificate); err != nil {
		return nil, err
	}
	t.handsetTLS, err = certs.TrustOwn(c.SLPCertificate)
	return t, err
}

// Close stops the server, if OpenTarget started it.
func (t *Target) Close() {
	if t.own != nil {
		t.own.Close()
	}
}

func (t *Target) sessions() (Sessions, func()) {
	s := Sessions{Agent: t.agent, Fleet: &Fleet{SLP: t.slp, InitPort: t.initPort, TLS: t.handsetTLS}}
	s.Agent.HTTP = NewHTTPClient(t.agentTLS, max(t.Connections, AgentConnections))
	return s, func() {
		s.Agent.HTTP.CloseIdleConnections()
		s.Fleet.Close()
	}
}

// Sessions is the Contestant for the real server. It never fails.
func (t *Target) Sessions() (Workload, func(), error) {
	s, done := t.sessions()
	return s, done, nil
}

// Probe runs one session, so that a wrong set-up gives one clear error.
func (t *Target) Probe(ctx context.Context, timeout time.Duration) (Script, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	s, done := t.sessions()
	defer done()
	return RecordScript(ctx, s)
}

// Floor returns the Contestant for a bare server.
func (t *Target) Floor(script Script) Contestant {
	return func() (Workload, func(), error) {
		f, err := StartFloor(script, t.initPort)
		if err != nil {
			return nil, nil, err
		}
		return f, f.Close, nil
	}
}
