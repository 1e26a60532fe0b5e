package node_test

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
)

var newFixture = flag.String("new-fixture", "", "write a data folder and a backup of the present formats to testdata/mcx/`NAME`")

func fixtures() string { return filepath.Join(refdata.ModuleRoot(), "testdata", "mcx") }

const (
	crew         mcxml.ID = "sip:crew@example.org"
	fixtureKey            = "the-fixture's-connection-key"
	fixtureLease          = 20 * 365 * 24 * time.Hour // keeps the binding from expiring
)

func fixtureAlert() priority.Alert {
	return priority.Alert{
		User: trial.Responder, Organisation: "Fire & Rescue", Notify: []mcxml.ID{trial.Dispatcher},
		Groups: []priority.Group{{ID: crew, Service: mcxml.MCVideo}}, Services: []mcxml.Service{mcxml.MCVideo, mcxml.MCPTT},
		Location: &mcxml.Location{
			Latitude: -33.5, Longitude: 151.25, Radius: 20, Confidence: 90, Altitude: new(41.5), Cell: "lte-257",
			Time: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), Source: mcxml.SourceAlert,
		},
	}
}

// siteOn lets the two users watch each other.
func siteOn(t *testing.T, dataDir string) *mctest.Site {
	s := mctest.New(t)
	s.Config.DataDir, s.Config.MC.GatewayLease = config.Path(dataDir), fixtureLease
	s.Config.MC.Users[1].Notify = []mcxml.ID{trial.Responder}
	return s
}

func send(t *testing.T, s *mctest.Site, as mcxml.ID, request mchttp.Request, answer mcxml.Body) {
	t.Helper()
	if err := must(must(mchttp.NewClient(s.As(as))).Do(t.Context(), request)).Decode(answer); err != nil {
		t.Fatal(err)
	}
}

func askAsGateway(t *testing.T, s *mctest.Site, id mcxml.ID, verb string) gateway.Result {
	var response gateway.Response
	body := mcxml.Marshal(gateway.Connection{ID: trial.ResponderPTT, Key: fixtureKey})
	send(t, s, id, mchttp.Request{Method: http.MethodPost, Path: "/gateway/" + verb, Body: body}, &response)
	return response.Result
}

func writeFixture(t *testing.T, dir string) {
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	s := siteOn(t, filepath.Join(dir, "data")).Serve()
	responder, ptt := s.LMC(trial.Responder, "radio"), s.Service(mcxml.MCPTT)
	must(responder.Put(t.Context(), location.Wishes{}))
	must(s.LMC(trial.Dispatcher, "console").Put(t.Context(), location.Wishes{
		Capabilities: []location.Trigger{location.CellChange, location.Distance, location.Periodic},
		Reporting:    &location.Reporting{Period: 120, Distance: 250, CellChange: true},
		Notify:       &location.Users{IDs: []mcxml.ID{trial.Responder}},
	}))
	askAsGateway(t, s, trial.FirstGateway, "connect")
	for _, user := range []mcxml.ID{trial.Dispatcher, trial.Responder} {
		must(ptt.Raise(t.Context(), priority.Alert{User: user, Groups: []priority.Group{{ID: crew, Service: mcxml.MCPTT}}}))
		must(s.Service(mcxml.MCVideo).Cancel(t.Context(), priority.Cancellation{User: user, By: trial.Dispatcher}))
	}
	must(ptt.Raise(t.Context(), fixtureAlert()))
	must(s.LMC(trial.Dispatcher, "console").Notifications(t.Context(), 0, mchttp.MaxWait)) // the alert has reached the location server
	err := store.SaveBackup(filepath.Join(dir, "backup.gz"), func(w io.Writer) error { return s.Backup(t.Context(), w) })
	if s.Node.Close(); err != nil {
		t.Fatal(err)
	}
}

func expectEqual[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s:\n%s", what, diff)
	}
}

func expectFixtureContexts(t *testing.T, s *mctest.Site) {
	var console location.Context
	send(t, s, trial.Dispatcher, mchttp.Request{Method: http.MethodGet, Path: "/LMC_contexts/console"}, &console)
	expectEqual(t, "the dispatcher's context", location.Context{
		Configuration: location.Configuration{
			Subject: location.Subject{User: trial.Dispatcher, Client: "console"},
			Mode:    location.Normal, Reporting: location.Reporting{Period: 120, Distance: 250, CellChange: true},
		},
		Capabilities: []location.Trigger{location.CellChange, location.Distance, location.Periodic},
		Protection:   "none", Notify: location.Users{IDs: []mcxml.ID{trial.Responder}},
	}, console)
	_, err := s.LMC(trial.Dispatcher, "radio").Put(t.Context(), location.Wishes{})
	expectEqual(t, "taking the responder's LMC-ID", mchttp.Forbidden, mchttp.CodeOf(err))
	expectNews(t, s, location.Emergency)
}

func expectNews(t *testing.T, s *mctest.Site, mode location.Mode) {
	want := []location.Notification{{User: trial.Responder, Mode: mode, Location: *fixtureAlert().Location}}
	storetest.Eventually(t, "the dispatcher has the responder's position, as "+string(mode), func() bool {
		return cmp.Equal(want, must(s.LMC(trial.Dispatcher, "console").Notifications(t.Context(), 0, 0)).Items)
	})
}

func expectFixtureContent(t *testing.T, s *mctest.Site) {
	expectFixtureContexts(t, s)
	expectEqual(t, "a second connection", gateway.AlreadyConnected, askAsGateway(t, s, trial.SecondGateway, "connect"))
	expectEqual(t, "renewing the first", gateway.Authorised, askAsGateway(t, s, trial.FirstGateway, "renew"))

	ptt := s.Service(mcxml.MCPTT)
	// To cancel again changes nothing, and returns the state.
	if over := must(ptt.Cancel(t.Context(), priority.Cancellation{User: trial.Dispatcher, By: trial.Dispatcher})); over.Version != 2 ||
		over.Cancelled.Service != mcxml.MCVideo || over.Cancelled.By != trial.Dispatcher || over.Cancelled.Time.IsZero() || len(over.Groups) != 1 {
		t.Errorf("the cancelled state: %+v", over)
	}
	active := must(ptt.Retrieve(t.Context(), trial.Responder))
	expectEqual(t, "the alert", fixtureAlert(), active.Alert)
	if !active.Active || active.AlertID == "" || active.Version != 3 || active.Raised.Service != mcxml.MCPTT {
		t.Fatalf("the active state: %+v", active)
	}
	must(ptt.Cancel(t.Context(), priority.Cancellation{User: active.User, By: active.User, AlertID: active.AlertID}))
	expectNews(t, s, location.Normal)
}

func TestEveryReleasedFormatStillOpens(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, filepath.Join(fixtures(), *newFixture))
	}
	for _, entry := range must(os.ReadDir(fixtures())) {
		fixture := filepath.Join(fixtures(), entry.Name())
		t.Run(entry.Name()+" folder", func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(filepath.Join(fixture, "data"))); err != nil {
				t.Fatal(err)
			}
			expectFixtureContent(t, siteOn(t, dir).Serve())
		})
		t.Run(entry.Name()+" backup", func(t *testing.T) {
			s := siteOn(t, t.TempDir())
			must(node.Restore(t.Context(), s.Config, bytes.NewReader(must(os.ReadFile(filepath.Join(fixture, "backup.gz"))))))
			expectFixtureContent(t, s.Serve())
		})
	}
}

func TestABackupMovesANodeIntoACluster(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "present")
	writeFixture(t, dir)
	s, backup := siteOn(t, t.TempDir()), must(os.ReadFile(filepath.Join(dir, "backup.gz")))
	s.Config.Cluster.NATS, s.Config.Cluster.Node = []string{storetest.NewServer(t).URL()}, "a"
	must(node.Restore(t.Context(), s.Config, bytes.NewReader(backup)))
	if _, err := node.Restore(t.Context(), s.Config, bytes.NewReader(backup)); !errors.Is(err, store.ErrNotEmpty) {
		t.Errorf("a second restore: %v", err)
	}
	expectFixtureContent(t, s.Serve())
}

func TestABackupNeedsItsPassword(t *testing.T) {
	for configured, want := range map[string]int{"": http.StatusNotFound, "sixteen-characters": http.StatusUnauthorized} {
		s := mctest.New(t)
		s.Config.MC.BackupPassword = configured
		s.Serve()
		for _, given := range []string{"", "wrong"} {
			req := must(http.NewRequest(http.MethodGet, s.Reach.Admin+node.BackupPath, nil))
			req.SetBasicAuth(node.BackupUser, given)
			res, err := http.DefaultClient.Do(req)
			if err != nil {
				t.Fatal(err)
			}
			res.Body.Close()
			expectEqual(t, "with "+given, want, res.StatusCode)
		}
	}
}
