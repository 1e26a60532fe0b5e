package node_test

import (
	"context"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/mlp"
)

// fakeESLP passes on the number of each handset that it is asked about.
type fakeESLP chan string

func (asked fakeESLP) Locate(_ context.Context, _ mlp.Origin, req mlp.Request) (mlp.Answer, error) {
	asked <- req.Targets[0].IDs[0].Value
	fix := geo.Circle(geo.Point{Lat: 10, Lon: 20}, 30, geo.DeliveryConfidence)
	fix.Time = time.Now()
	return mlp.Answer{Positions: []mlp.Position{{Target: req.Targets[0], Fix: fix}}}, nil
}

func TestTheESLPIsAskedOnlyAboutAUserWithNoFreshPosition(t *testing.T) {
	const staleNumber, freshNumber = "15555550101", "15555550102"
	asked := make(fakeESLP, 100)
	eslp := httptest.NewServer(&mlp.Handler{Locator: asked})
	defer eslp.Close()
	a, b := mctest.Cluster(t, func(c *node.Config) {
		c.MC.ESLP, c.MC.Location.Fresh = node.ESLP{URL: eslp.URL, ID: "mcx"}, time.Hour
		c.MC.Users[0].Handset.MSISDN, c.MC.Users[1].Handset.MSISDN = staleNumber, freshNumber
	})
	for user, age := range map[mcxml.ID]time.Duration{trial.Responder: 2 * time.Hour, trial.Dispatcher: time.Minute} {
		client := a.LMC(user, string(user))
		must(client.Put(t.Context(), location.Wishes{}))
		must(client.Report(t.Context(), location.Periodic, mcxml.Location{Latitude: 1, Time: time.Now().Add(-age)}))
	}
	ptt, video := a.Service(mcxml.MCPTT), b.Service(mcxml.MCVideo)
	expect := func(user mcxml.ID, source mcxml.Source, latitude float64) {
		must(ptt.Raise(t.Context(), priority.Alert{User: user}))
		storetest.Eventually(t, "another service has the position from "+string(source), func() bool {
			l := must(video.Retrieve(t.Context(), user)).Location
			return l != nil && l.Source == source && l.Latitude == latitude
		})
	}
	expect(trial.Dispatcher, mcxml.SourceClient, 1)
	expect(trial.Responder, mcxml.SourceESLP, 10)
	if first := <-asked; first != staleNumber || len(asked) > 0 {
		t.Errorf("the two nodes asked about %s, and %d more", first, len(asked))
	}
}
