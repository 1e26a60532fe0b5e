//go:build linux

package chaos

import (
	"crypto/tls"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

var (
	form = flag.String("chaos", "", "run these tests, in their short or full `form`")
	eslp string
)

func TestMain(m *testing.M) {
	if file := os.Getenv(natsVariable); file != "" {
		runNATS(file)
	}
	if flag.Parse(); *form == "" {
		m.Run()
		return
	}
	process.Main(m, "eslp", &eslp)
}

// sized returns the figure for the form that was asked for.
func sized[T any](short, full T) T {
	if *form == "full" {
		return full
	}
	return short
}

func must[T any](value T, err error) T { return storetest.Must(value, err) }

// A site is one configuration, its handsets and its agent.
type site struct {
	t         *testing.T
	dir       string
	authority *certs.Authority
	secure    *tls.Config
	agent     mlp.Client
	console   config.Client
	fleet     *load.Fleet
}

func newSite(t *testing.T) *site {
	if *form == "" {
		t.Skip("run `make chaos-short` or `make chaos`")
	}
	s := &site{t: t, dir: t.TempDir()}
	s.authority = must(setup.Write(s.dir))
	s.secure = certs.Bundle{Authorities: s.authority.Pool()}.ClientConfig()
	s.console = must(config.LoadClient(filepath.Join(s.dir, config.DefaultFile)))
	s.agent = mlp.Client{ID: s.console.Agent, Password: s.console.Password, HTTP: load.NewHTTPClient(s.secure, 0)}
	_, port := process.UDP(t)
	s.fleet = &load.Fleet{InitPort: port, TLS: s.secure}
	t.Cleanup(s.fleet.Close)
	return s
}

func (s *site) serve(env ...string) *process.Server {
	return process.Serve(s.t, eslp, s.dir, append(env, fmt.Sprint("ESLP_SLP_INIT_UDP_PORT=", s.fleet.InitPort))...)
}

// route sends the agent's request to one node, and the handset to another.
func (s *site) route(request, handset *process.Server) load.Sessions {
	agent := s.agent
	agent.URL = request.Listen.MLP
	return load.Sessions{Agent: agent, Fleet: s.fleet, Via: handset.Listen.TLS}
}

// missingRecords counts the sessions that have no record of a position.
func (s *site) missingRecords(server *process.Server, answered []int) (missing int) {
	client := records.Client{Client: admin.Client{URL: server.Listen.Admin, User: s.console.AdminUser, Password: s.console.AdminPassword, HTTP: http.DefaultClient}}
	located, ids := map[string]bool{}, map[string]bool{}
	for e, err := range client.Find(s.t.Context(), nil) {
		if err != nil || ids[e.ID] {
			s.t.Fatalf("record %q is unreadable or stored twice: %v", e.ID, err)
		}
		located[e.MSID], ids[e.ID] = located[e.MSID] || e.Result == slp.OutcomeLocated, true
	}
	for _, n := range answered {
		if !located[load.Number(n)] {
			missing++
		}
	}
	return missing
}
