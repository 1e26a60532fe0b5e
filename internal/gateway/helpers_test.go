package gateway

import (
	"context"
	"crypto/tls"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

const caller = `<msid>15551230001</msid>`

var psap = Agent{ID: "psap", Password: "secret"}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// fix100 has a radius of 100 m at 90% confidence.
func fix100() geo.Fix {
	f := geo.Circle(geo.Point{Lat: 48.5, Lon: 2.25}, 100, 90)
	f.Time = time.Now()
	return f
}

// fakes stands in for all that a Gateway calls, and notes the calls.
type fakes struct {
	locate func(context.Context, slp.Request) (slp.Result, error)

	mu       sync.Mutex
	requests []slp.Request
	records  []slp.Record
	pushes   []records.Push
	results  []int
}

func note[T any](f *fakes, list *[]T, v T) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	*list = append(*list, v)
	return nil
}

func (f *fakes) Locate(ctx context.Context, req slp.Request) (slp.Result, error) {
	if err := note(f, &f.requests, req); f.locate == nil {
		return slp.Result{Fix: fix100()}, err
	}
	return f.locate(ctx, req)
}

func (f *fakes) IssueURI(_ context.Context, req slp.Request) (string, time.Time, error) {
	return "https://127.0.0.1/held/" + req.Target.ID.Value, time.Time{}, nil
}

func (f *fakes) SaveRecord(_ context.Context, r slp.Record) error { return note(f, &f.records, r) }
func (f *fakes) Add(p records.Push) error                         { return note(f, &f.pushes, p) }
func (f *fakes) Result(_ string, code int)                        { _ = note(f, &f.results, code) }

type bench struct {
	*fakes
	*Gateway
}

func newBench(t *testing.T, agents ...Agent) bench {
	f := &fakes{}
	g := must(New(Config{Agents: agents, Outbox: f, Records: f, Observer: f}))
	t.Cleanup(g.Close)
	return bench{f, g}
}

func svcInit(id, password, message string) string {
	return `<svc_init><hdr><client><id>` + id + `</id><pwd>` + password + `</pwd></client></hdr>` + message + `</svc_init>`
}

func (b bench) send(doc string) (mlp.Answer, error) {
	return mlp.ParseAnswer(xmltest.Post(b.Handler(b.fakes), "/", doc).Body.Bytes())
}

func (b bench) elir(content string) (mlp.Answer, error) {
	return b.send(svcInit("psap", "secret", "<eme_lir>"+content+"</eme_lir>"))
}

// result returns the refusal of a request, or else its first failure.
func result(a mlp.Answer, err error) mlp.Error {
	if err != nil {
		return *mlp.AsError(err)
	}
	if i := slices.IndexFunc(a.Positions, func(p mlp.Position) bool { return p.Err != nil }); i >= 0 {
		return *a.Positions[i].Err
	}
	return mlp.Error{}
}

// identityFrom returns TLS settings that trust ca and present its certificate
// for name, if there is one.
func identityFrom(ca *certs.Authority, name string) *tls.Config {
	config := &tls.Config{RootCAs: ca.Pool(), ClientCAs: ca.Pool(), ClientAuth: tls.VerifyClientCertIfGiven}
	if name != "" {
		config.Certificates = []tls.Certificate{must(ca.Issue(certs.Loopback(name)))}
	}
	return config
}

// serve returns the URL of a loopback server, in plaintext if config is nil.
func serve(t *testing.T, h http.Handler, config *tls.Config) string {
	s := httptest.NewUnstartedServer(h)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	if s.TLS = config; config != nil {
		s.StartTLS()
	} else {
		s.Start()
	}
	t.Cleanup(s.Close)
	return s.URL
}
