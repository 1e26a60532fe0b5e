package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/rlp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

const knownCell = 257

type oneCell struct{}

func (oneCell) Locate(o geo.Observations) (geo.Fix, bool) {
	serving, _ := o.Serving()
	return fix100(), serving.Cell.ID == knownCell
}

func query(network string, id uint64) slp.VisitedQuery {
	cell := geo.Cell{Radio: geo.RadioLTE, Network: must(geo.ParseNetwork(network)), ID: id}
	return slp.VisitedQuery{
		Network: cell.Network, ID: ulp.Identity{Kind: ulp.KindIMSI, Value: "00101"}, Emergency: true,
		Radio: geo.Observations{Cells: []geo.CellMeasurement{{Cell: cell, Serving: true}}},
	}
}

func newVisited(home Peer, f Recorder) *Roaming {
	return must(NewRoaming(RoamingConfig{Peers: []Peer{home}, Cells: oneCell{}, Records: f}))
}

// newHome returns a platform with a peer for 262-02 at each URL.
func newHome(t *testing.T, config *tls.Config, urls ...string) *Roaming {
	cfg := RoamingConfig{ID: "home", TLS: config}
	for _, url := range urls {
		cfg.Peers = append(cfg.Peers, Peer{ID: url, URL: url, Networks: []string{"262-02"}})
	}
	r := must(NewRoaming(cfg))
	t.Cleanup(r.Close)
	return r
}

func TestACellIsTranslatedOverMutualTLS(t *testing.T) {
	ca, f := must(certs.NewAuthority("peers")), &fakes{}
	visited := newVisited(Peer{ID: "home", Certificate: "home.example"}, f)
	url := serve(t, visited, identityFrom(ca, "visited"))
	home, q := newHome(t, identityFrom(ca, "home.example"), url), query("262-02", knownCell)
	for _, q.Emergency = range []bool{true, false} {
		if fix, err := home.Translate(t.Context(), q); err != nil || fix.Centre != fix100().Centre || fix.Radius90() != 100 {
			t.Fatalf("%+v, %v", fix, err)
		}
	}
	if fix, err := home.Translate(t.Context(), query("262-02", 1)); fix.Valid() || !strings.Contains(err.Error(), "result 6") {
		t.Errorf("an unknown cell: %+v, %v", fix, err)
	}
	if h := home.Health()[0]; h.State != PeerUp || h.Asked != 3 || h.Failed != 0 || visited.Health()[0].Served != 3 {
		t.Errorf("%+v", h)
	}
	if r := f.records; r[0].Agent != "rlp:home" || r[0].Target.ID != q.ID || r[1].Service != slp.Standard || r[2].Outcome != slp.OutcomeNoPosition {
		t.Errorf("%+v", r)
	}
	for want, config := range map[string]*tls.Config{
		"result 3": identityFrom(ca, "stranger.example"), "unknown authority": identityFrom(must(certs.NewAuthority("other")), "home.example"),
	} {
		home := newHome(t, config, url)
		if _, err := home.Translate(t.Context(), q); err == nil || home.Health()[0].State != PeerFailing || !strings.Contains(home.Health()[0].LastError, want) {
			t.Errorf("%v, %+v; want %s", err, home.Health(), want)
		}
	}
}

func TestWhoMayAsk(t *testing.T) {
	pool := []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
	for _, c := range []struct {
		peer    Peer
		from    string // only claimed: nothing is sent
		allowed bool
	}{
		{Peer{ID: "home", From: pool}, "192.0.2.9:1", true},
		{Peer{ID: "home", From: pool}, "[::ffff:192.0.2.9]:1", true},
		{Peer{ID: "home", From: pool}, "127.0.0.1:1", false},
		{Peer{ID: "other", From: pool}, "192.0.2.9:1", false},
		{Peer{ID: "home", From: pool, Certificate: "home"}, "192.0.2.9:1", false},
		{Peer{ID: "home"}, "127.0.0.1:1", true},
		{Peer{ID: "home"}, "192.0.2.9:1", false},
	} {
		req := rlp.Request{Server: "home", Radio: query("262-02", knownCell).Radio}
		if _, err := newVisited(c.peer, nil).current.Load().Translate(t.Context(), rlp.Origin{Address: c.from}, req); (err == nil) != c.allowed {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestRoutingPassesOverAFailingPeer(t *testing.T) {
	home := newHome(t, nil, serve(t, http.NotFoundHandler(), nil), serve(t, newVisited(Peer{ID: "home"}, nil), nil))
	for _, network := range []string{"262-01", "262-002"} {
		if _, err := home.Translate(t.Context(), query(network, knownCell)); !errors.Is(err, ErrNoPeer) {
			t.Errorf("%s: %v", network, err)
		}
	}
	for range 3 {
		must(home.Translate(t.Context(), query("262-02", knownCell)))
	}
	if err := home.Reload(home.current.Load().RoamingConfig); err != nil {
		t.Fatal(err)
	}
	if h := home.Health(); h[0].Asked != 1 || h[0].State != PeerFailing || h[1].Asked != 3 {
		t.Errorf("%+v", h)
	}
}

func TestAHungPeerCostsOnlyItsOwnAnswer(t *testing.T) {
	home := newHome(t, nil, serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}), nil))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := home.Translate(ctx, query("262-02", knownCell)); err == nil || home.Health()[0].State != PeerUnknown {
		t.Errorf("a session that ended early: %v, %+v", err, home.Health())
	}
	ctx, cancel = context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := home.Translate(ctx, query("262-02", knownCell)); !errors.Is(err, context.DeadlineExceeded) || home.Health()[0].State != PeerFailing {
		t.Errorf("%v, %+v", err, home.Health())
	}
	xmltest.Contains(t, home.Health()[0].LastError, "no answer within")
	for range maxPeerRequests {
		home.current.Load().peers[0].link.begin()
	}
	if _, err := home.Translate(t.Context(), query("262-02", knownCell)); err == nil || !strings.Contains(err.Error(), "already await") {
		t.Errorf("over the limit: %v", err)
	}
}

func TestAPeerHasARate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		visited, served := newVisited(Peer{ID: "home"}, nil).current.Load(), 0
		for range peerRate + 10 {
			if _, failure := visited.place(visited.peers[0], geo.Observations{}); failure.Code != rlp.Congestion {
				served++
			}
		}
		if served != peerRate {
			t.Errorf("%d were served", served)
		}
	})
}

func TestBadPeersAreNamed(t *testing.T) {
	_, err := NewRoaming(RoamingConfig{TLS: &tls.Config{}, Peers: []Peer{
		{ID: "a", URL: "http://127.0.0.1/", Networks: []string{"26202x"}}, {ID: "a", URL: "visited"}, {},
	}})
	xmltest.Contains(t, err.Error(), "rlp.id", "rlp.plaintext", "26202x", `rlp.peers[1] ("a"): url`, "another peer", "id is required")
}
