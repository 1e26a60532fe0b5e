//go:build unix

package e2e

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

var eslp string

func TestMain(m *testing.M) { process.Main(m, "eslp", &eslp) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// site is a folder as `eslp init` fills it, with a server running in it.
type site struct {
	*process.Server
	t         *testing.T
	dir       string
	authority *certs.Authority
	inits     *net.UDPConn
	initPort  uint16
	agent     mlp.Client
}

func newSite(t *testing.T) *site {
	s := &site{t: t, dir: t.TempDir()}
	s.authority = must(setup.Write(s.dir))
	s.inits, s.initPort = process.UDP(t)
	return s
}

func (s *site) serve(env ...string) *site {
	s.Server = process.Serve(s.t, eslp, s.dir, append(env, fmt.Sprint("ESLP_SLP_INIT_UDP_PORT=", s.initPort))...)
	c := must(config.LoadClient(s.path(config.DefaultFile)))
	secure := certs.Bundle{Authorities: s.authority.Pool()}.ClientConfig()
	s.agent = mlp.Client{
		URL: s.Listen.MLP, ID: c.Agent, Password: c.Password,
		HTTP: &http.Client{Transport: &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}},
	}
	return s
}

// client returns the environment in which a command finds the running server.
func (s *site) client() []string {
	host := strings.NewReplacer("https://", "", "http://", "", "/", "").Replace
	return []string{
		"ESLP_SLP_LISTEN_TLS=" + s.Listen.TLS, "ESLP_MLP_LISTEN=" + host(s.Listen.MLP), "ESLP_ADMIN_LISTEN=" + host(s.Listen.Admin),
		fmt.Sprint("ESLP_SLP_INIT_UDP_PORT=", s.initPort),
	}
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

func (s *site) write(name, text string) {
	if err := os.WriteFile(s.path(name), []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) edit(name, old, replacement string) {
	s.write(name, strings.Replace(string(must(os.ReadFile(s.path(name)))), old, replacement, 1))
}

func (s *site) handset(cell geo.Cell, own geo.Fix) *handset.Handset {
	dialer := transport.Dialer{TLS: certs.Bundle{Authorities: s.authority.Pool()}.ClientConfig()}
	own.Time = time.Now()
	return &handset.Handset{
		ID:    ulp.Identity{Kind: ulp.KindMSISDN, Value: setup.Caller},
		Radio: geo.Observations{Cells: []geo.CellMeasurement{{Cell: cell, Serving: true}}}, Position: own,
		Dial: func(ctx context.Context) (net.Conn, error) { return dialer.Dial(ctx, s.Listen.TLS) },
	}
}

// locate places a request, which h answers after meanwhile has run.
func (s *site) locate(h *handset.Handset, meanwhile ...func()) (geo.Fix, error) {
	type answer struct {
		mlp.Position
		err error
	}
	answered := make(chan answer, 1)
	_ = s.inits.SetReadDeadline(time.Time{})
	go func() {
		target := mlp.Target{IDs: []mlp.MSID{{Value: setup.Caller}}, Address: rig.Loopback()}
		position, err := s.agent.LocateOne(s.t.Context(), mlp.Request{Targets: []mlp.Target{target}})
		_ = s.inits.SetReadDeadline(time.Now())
		answered <- answer{position, err}
	}()
	for init := make([]byte, 1024); ; {
		n, err := s.inits.Read(init)
		if err != nil {
			a := <-answered
			return a.Fix, a.err
		}
		for _, f := range meanwhile {
			f()
		}
		meanwhile = nil
		_, _ = h.Answer(s.t.Context(), init[:n])
	}
}

func (s *site) expectAt(want geo.Point, h *handset.Handset, meanwhile ...func()) {
	s.t.Helper()
	fix, err := s.locate(h, meanwhile...)
	if off := fix.Centre.DistanceTo(want); err != nil || off > 3 {
		s.t.Fatalf("the answer is %.0f m off: %v\n%s", off, err, s.Output())
	}
}

func (s *site) get(path string) (status int, body string) {
	response, err := http.Get(s.Listen.Admin + path)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func ownFix() geo.Fix { return geo.Circle(setup.Place(), 10, geo.AssumedConfidence) }

// run returns a command's output and exit status.
func run(t *testing.T, dir string, env []string, args ...string) (string, int) {
	p := process.Start(t, dir, env, append([]string{eslp}, args...)...)
	status := p.Status()
	return p.Output(), status
}
