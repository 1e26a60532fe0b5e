package gateway

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/held"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// phone is a bearer that reaches one simulated handset.
type phone struct {
	handset.Handset
	t        *testing.T
	sessions int
	running  sync.WaitGroup
}

func (p *phone) Deliver(_ context.Context, to slp.Target, init []byte) error {
	if to.ID != p.ID {
		return slp.ErrUnreachable
	}
	p.sessions++
	p.running.Go(func() {
		if _, err := p.Answer(p.t.Context(), init); err != nil {
			p.t.Error(err)
		}
	})
	return nil
}

func TestWithTheRealEngine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, p := newBench(t, pushing(Push{Emerep: inbox})), &phone{t: t}
		engine := must(slp.New(slp.Config{
			FQDN: "slp.example", URIPrefix: held.Path, Positioner: must(position.New(position.Config{})),
			Routes: []slp.Route{{Name: "pipe", Bearer: p}}, Reporter: b.Gateway,
		}))
		defer p.running.Wait()
		defer engine.Close()
		p.ID, p.Position = ulp.Identity{Kind: ulp.KindMSISDN, Value: "15551230001"}, fix100()
		p.Dial = func(context.Context) (net.Conn, error) {
			near, far := net.Pipe()
			p.running.Go(func() { engine.ServeConn(t.Context(), far, slp.Peer{Address: netip.MustParseAddrPort("127.0.0.1:1")}) })
			return near, nil
		}
		ask := func(content string) []mlp.Position {
			doc := svcInit("psap", "secret", "<eme_lir>"+content+"</eme_lir>")
			return must(mlp.ParseAnswer(xmltest.Post(b.Handler(engine), "/", doc).Body.Bytes())).Positions
		}

		got := ask("<msids>" + caller + "<msid>2</msid></msids>")
		if got[0].Fix.Centre.DistanceTo(p.Position.Centre) > 3 || got[1].Err.Code != mlp.AbsentSubscriber {
			t.Fatalf("%+v", got)
		}
		uri := ask(caller + `<loc_type type="LOCATION_URI"/>`)[0].URI
		for i, quality := range []string{"emergencyRouting", "emergencyDispatch"} {
			time.Sleep(time.Second)
			answer := xmltest.Post(held.Handler{Locator: engine}, uri, `<locationRequest responseTime="`+quality+`"/>`)
			if xmltest.Contains(t, answer.Body.String(), "<gml:pos>48."); p.sessions != 1+i {
				t.Errorf("%d sessions after %s", p.sessions, quality)
			}
		}
		must(p.Start(t.Context()))
		synctest.Wait()
		if report := must(mlp.ParseReport(b.pushes[0].Body)).Positions[0]; !report.Unverified || !report.Fix.Valid() {
			t.Errorf("%+v", report)
		}
	})
}
