package gateway

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

const (
	elirOfCaller = "<eme_lir>" + caller + "</eme_lir>"
	slirOfCaller = "<slir><msids>" + caller + "</msids></slir>"
)

func TestLogins(t *testing.T) {
	hash := string(must(bcrypt.GenerateFromPassword([]byte("hashed"), bcrypt.MinCost)))
	b := newBench(t, psap, Agent{ID: "hash", PasswordHash: hash},
		Agent{ID: "cert", Certificate: "Cert.example"}, Agent{ID: "both", Certificate: "both.example", Password: "pw"})
	ca := must(certs.NewAuthority("agents"))
	url := serve(t, b.Handler(b.fakes), identityFrom(ca, "server"))
	for _, c := range []struct{ id, password, certificate, servedAs string }{
		{"psap", "secret", "", "psap"}, {"psap", "wrong", "", ""}, {"psap", "", "", ""}, {"nobody", "secret", "", ""}, {"", "", "", ""},
		{"hash", hash, "", ""}, {"hash", "hashed", "", "hash"},
		{"cert", "", "cert.example", "cert"}, {"", "", "cert.example", "cert"}, {"cert", "", "", ""}, {"cert", "", "both.example", ""},
		{"psap", "", "cert.example", ""}, {"", "", "stranger.example", ""},
		{"both", "pw", "both.example", "both"}, {"both", "pw", "", ""}, {"both", "", "both.example", ""},
	} {
		b.requests = nil
		client := mlp.Client{URL: url, ID: c.id, Password: c.password, HTTP: newHTTPClient(identityFrom(ca, c.certificate))}
		got := result(client.Locate(t.Context(), mlp.Request{Targets: []mlp.Target{{IDs: []mlp.MSID{{Value: "1"}}}}}))
		if c.servedAs == "" && (got.Code != mlp.UnauthorizedApplication || len(b.requests) > 0) ||
			c.servedAs != "" && (got.Code != mlp.OK || b.requests[0].Agent != c.servedAs) {
			t.Errorf("%+v: %v, %+v", c, got, b.requests)
		}
	}
}

func TestAnAgentUsesOnlyItsServices(t *testing.T) {
	b := newBench(t, psap, Agent{ID: "fleet", Password: "pw", Services: []string{"standard"}})
	for _, doc := range []string{
		svcInit("psap", "secret", slirOfCaller), svcInit("fleet", "pw", elirOfCaller), svcInit("fleet", "pw", slirOfCaller),
	} {
		_, _ = b.send(doc)
	}
	if !slices.Equal(b.results, []int{3, 3, 0}) || len(b.records) != 2 || len(b.requests) != 1 || b.requests[0].Service != slp.Standard {
		t.Errorf("results %v, records %+v, requests %+v", b.results, b.records, b.requests)
	}
}

func TestEachAgentAndServiceHasItsOwnRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		agents := []Agent{{ID: "psap", Password: "secret", Rate: 2, Services: []string{"emergency", "standard"}}, {ID: "b", Password: "pw"}}
		b := newBench(t, agents...)
		expect := func(want mlp.Code, id, password, message string) {
			t.Helper()
			if got := result(b.send(svcInit(id, password, message))); got.Code != want {
				t.Errorf("got %v, want %d", got, want)
			}
		}
		expect(mlp.UnauthorizedApplication, "psap", "a stranger spends nothing", elirOfCaller)
		expect(mlp.OK, "psap", "secret", elirOfCaller)
		expect(mlp.OK, "psap", "secret", elirOfCaller)
		if err := b.Reload(agents, nil); err != nil {
			t.Fatal(err)
		}
		expect(mlp.Congestion, "psap", "secret", elirOfCaller)
		expect(mlp.OK, "psap", "secret", slirOfCaller)
		expect(mlp.OK, "b", "pw", elirOfCaller)
		time.Sleep(time.Second)
		expect(mlp.OK, "psap", "secret", "<eme_lir><msids>"+strings.Repeat(caller, 5)+"</msids></eme_lir>")
		if r := b.records; len(r) != 1 || r[0].Outcome != slp.OutcomeOverloaded || r[0].Agent != "psap" || r[0].Target.ID.Value != "15551230001" {
			t.Errorf("records: %+v", r)
		}
	})
}

func TestReloadIsAllOrNothing(t *testing.T) {
	b, changed := newBench(t, psap), Agent{ID: "psap", Password: "new"}
	if err := b.Reload([]Agent{changed, {}}, nil); err == nil || result(b.elir(caller)).Code != mlp.OK {
		t.Errorf("a bad list took effect: %v", err)
	}
	if err := b.Reload([]Agent{changed}, nil); err != nil || result(b.elir(caller)).Code != mlp.UnauthorizedApplication {
		t.Errorf("the old password still works: %v", err)
	}
}

func TestCheckAgentsNamesEveryProblem(t *testing.T) {
	err := CheckAgents([]Agent{
		psap, psap, {}, {ID: "c", PasswordHash: "x", Services: []string{"gold"}}, {ID: "d", Password: "x", Rate: -1},
		{ID: "e", Password: "x", Push: Push{URLs: []string{"ftp://127.0.0.1"}, Emerep: "http://u:hidden@127.0.0.1", Version: "2", Password: "x"}},
	})
	xmltest.Contains(t, err.Error(), `mlp.agents[1] ("psap"): another`, "id is required", "or certificate", "not a bcrypt", `"gold"`,
		"rate", "push.urls[0]", "push.emerep", "push.version", "push.id")
	if strings.Contains(err.Error(), "hidden") {
		t.Errorf("a password is quoted: %v", err)
	}
}

func TestWarningsAreFewAndNameNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		b := bench{&fakes{}, must(New(Config{Agents: []Agent{psap}, Logger: slog.New(slog.NewTextHandler(&log, nil))}))}
		for range 100 {
			_, _ = b.send(svcInit("secret", "psap", elirOfCaller))
			_, _ = b.send(svcInit("psap", "secret", slirOfCaller))
			_, _ = b.elir("<msid>15551230001x</msid>")
		}
		if text := log.String(); strings.Count(text, "\n") != 20 || strings.Contains(text, "1555") || strings.Contains(text, "secret") {
			t.Error(text)
		}
	})
}
