package location_test

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/store/storetest"
)

func must[T any](value T, err error) T { return mctest.Must(value, err) }

func every(seconds int) location.Wishes {
	return location.Wishes{Reporting: &location.Reporting{Period: seconds}}
}

func expectCode(t *testing.T, what string, err error, want mchttp.Code) {
	t.Helper()
	if mchttp.CodeOf(err) != want {
		t.Errorf("%s: %v, want %s", what, err, want)
	}
}

// P.2.3, steps 4 a and b; and update and delete.
func TestAContextIsStoredAsTheServiceConfigurationAllows(t *testing.T) {
	s := mctest.New(t).Serve()
	client := s.LMC(trial.Responder, "radio")
	got := must(client.Put(t.Context(), location.Wishes{
		Capabilities: []location.Trigger{location.Periodic, location.Distance},
		Reporting:    &location.Reporting{Period: 1, Distance: 1, CellChange: true},
		Notify:       &location.Users{IDs: []mcxml.ID{trial.Dispatcher, "sip:stranger@example.org"}},
	}))
	if got.Reporting != (location.Reporting{Period: 10, Distance: 20}) || !cmp.Equal(got.Notify.IDs, []mcxml.ID{trial.Dispatcher}) || got.Protection != "both" {
		t.Errorf("%+v", got)
	}
	must(client.Put(t.Context(), every(120)))
	if own, _ := client.Context(); own.Reporting.Period != 120 {
		t.Errorf("after the update, the client has %+v", own)
	}
	if err := client.Delete(t.Context()); err != nil {
		t.Fatal(err)
	}
	_, err := client.Report(t.Context(), location.Periodic, mcxml.Location{})
	expectCode(t, "a report after the deletion", err, mchttp.NotFound)
}

// P.2.3, steps 4 c to g, as a foreign client sees them.
func TestCurlDrivesTheServer(t *testing.T) {
	s, curl := mctest.New(t).Serve(), refdata.Tool(t, "curl")
	const who = "<mcloc-id> " + string(trial.Dispatcher) + " </mcloc-id>"
	token := must(trial.Token(s.Dir, trial.Dispatcher, time.Hour))
	for _, step := range []struct{ method, path, token, body, want string }{
		{"PUT", "", "", "<context-request>" + who + "</context-request>", "HTTP/1.1 401;Www-Authenticate: Bearer"},
		{"PUT", "", token, "<context-request>" + who + "</context-request>", "HTTP/1.1 200 OK;Location: /LMC_contexts/urn:uuid:1;Content-Type: application/xml;<period>60</period>"},
		{"PUT", "", token, "<context-request>" + who + "<reportng/></context-request>", "HTTP/1.1 400;unknown element"},
		{"PUT", "", token, strings.Repeat(" ", mchttp.MaxBody+1), "HTTP/1.1 413"},
		{"POST", "/reports", token, "<location-report>" + who + "<location><latitude>-1.5</latitude><longitude>2</longitude></location></location-report>", "HTTP/1.1 200;<mode>normal"},
		{"GET", "", token, "", "HTTP/1.1 200;<latitude>-1.5</latitude>"},
		{"GET", "/reporting", token, "", "HTTP/1.1 200;<reporting-configuration"},
		{"GET", "/..", token, "", "HTTP/1.1 200;<contexts;<lmc-id>urn:uuid:1</lmc-id>"},
		{"DELETE", "", token, "", "HTTP/1.1 200"},
		{"GET", "", token, "", "HTTP/1.1 404"},
	} {
		out := must(exec.Command(curl, "-si", "--noproxy", "*", "--cacert", filepath.Join(s.Dir, trial.AuthorityFile), "-X", step.method,
			"-H", "Authorization: Bearer "+step.token, "--data-binary", step.body, s.Reach.HTTP+"/LMC_contexts/urn:uuid:1"+step.path).Output())
		for want := range strings.SplitSeq(step.want, ";") {
			if !bytes.Contains(out, []byte(want)) {
				t.Errorf("%s %s: no %q in\n%s", step.method, step.path, want, out)
			}
		}
	}
}

// P.2.3: the checks before step 1, steps 1 to 3, and step 5.
func TestARefusedRequestChangesNothing(t *testing.T) {
	s := mctest.New(t).Serve()
	own := s.LMC(trial.Responder, "radio")
	before := must(own.Put(t.Context(), every(30)))
	token := func(text string, err error) func(*location.ClientConfig) {
		return func(c *location.ClientConfig) { c.Token = func() (string, error) { return text, err } }
	}
	issuer := must(idms.NewIssuer(s.Config.MC.Identity.Issuer, must(os.ReadFile(filepath.Join(s.Dir, "issuer.key")))))
	for name, c := range map[string]struct {
		adjust func(*location.ClientConfig)
		want   mchttp.Code
	}{
		"no token":      {func(c *location.ClientConfig) { c.Token = nil }, mchttp.InvalidToken},
		"expired token": {token(trial.Token(s.Dir, trial.Responder, -time.Second)), mchttp.InvalidToken},
		"foreign token": {token(trial.Token(mctest.New(t).Dir, trial.Responder, time.Hour)), mchttp.InvalidToken},
		"no scope":      {token(issuer.Issue(idms.Identity{User: string(trial.Responder), Expires: time.Now().Add(time.Hour)})), mchttp.InsufficientScope},
		"no profile":    {token(trial.Token(s.Dir, "sip:stranger@example.org", time.Hour)), mchttp.Forbidden},
		"another's id":  {func(c *location.ClientConfig) { c.User = trial.Dispatcher }, mchttp.Forbidden},
		"unprotected":   {func(c *location.ClientConfig) { c.Protection = csk.None }, mchttp.ProtectionRequired},
		"only signed":   {func(c *location.ClientConfig) { c.Protection = csk.Integrity }, mchttp.ProtectionRequired},
		"wrong CSK": {func(c *location.ClientConfig) {
			c.Keys = csk.Keyring{must(csk.Derive(make([]byte, csk.Size), 0x20000001, string(c.User)))}
		}, mchttp.ProtectionFailed},
	} {
		client := s.LMC(trial.Responder, "radio", c.adjust)
		_, err := client.Put(t.Context(), every(999))
		expectCode(t, name, err, c.want)
		expectCode(t, name+", deleting", client.Delete(t.Context()), c.want)
	}
	other := s.LMC(trial.Dispatcher, "radio")
	_, err := other.Put(t.Context(), every(999))
	expectCode(t, "another user's PUT", err, mchttp.Forbidden)
	expectCode(t, "another user's DELETE", other.Delete(t.Context()), mchttp.Forbidden)
	if after := must(own.AwaitConfiguration(t.Context(), location.Configuration{}, 0)); after != before.Configuration {
		t.Errorf("%+v", after)
	}
}

func TestContextsAndRequestsAreLimited(t *testing.T) {
	s := mctest.New(t)
	s.Config.MC.Location.MaxContexts, s.Config.MC.Limits.Burst, s.Config.MC.Limits.Rate = 1, 2, 0.001
	must(s.Serve().LMC(trial.Dispatcher, "a").Put(t.Context(), every(30)))
	for _, want := range []mchttp.Code{mchttp.TooManyContexts, mchttp.TooManyRequests} {
		_, err := s.LMC(trial.Dispatcher, "b").Put(t.Context(), every(30))
		expectCode(t, "a second context", err, want)
	}
	must(s.LMC(trial.Responder, "b").Put(t.Context(), every(30)))
}

type standingAt mcxml.Location

func (p standingAt) Position(context.Context) (mcxml.Location, error) { return mcxml.Location(p), nil }

func TestOnlyAuthorisedUsersAreNotifiedOnAnyNode(t *testing.T) {
	a, b := mctest.Cluster(t)
	responder, dispatcher := a.LMC(trial.Responder, "radio"), b.LMC(trial.Dispatcher, "console")
	must(responder.Put(t.Context(), location.Wishes{}))
	must(dispatcher.Put(t.Context(), location.Wishes{}))
	must(dispatcher.Report(t.Context(), location.Periodic, mcxml.Location{Latitude: 9}))
	go responder.Run(t.Context(), standingAt{Latitude: 1, Source: mcxml.SourceESLP}, func(error) {})
	news := must(dispatcher.Notifications(t.Context(), 0, mchttp.MaxWait))
	if len(news.Items) != 1 || news.Items[0].User != trial.Responder || news.Items[0].Location.Source != mcxml.SourceClient {
		t.Fatalf("%+v", news)
	}
	if news := must(responder.Notifications(t.Context(), 0, 0)); len(news.Items) > 0 {
		t.Errorf("the responder was told %+v", news)
	}

	must(b.Service(mcxml.MCPTT).Raise(t.Context(), priority.Alert{User: trial.Responder}))
	storetest.Eventually(t, "the responder reports as in an emergency", func() bool {
		own, _ := responder.Context()
		return own.Reporting.Period == 5 && must(a.Service(mcxml.MCVideo).Retrieve(t.Context(), trial.Responder)).Location != nil
	})
}

func TestAUserWhoChoseNobodyIsSeenOnlyInAnEmergency(t *testing.T) {
	s := mctest.New(t).Serve()
	responder, dispatcher := s.LMC(trial.Responder, "radio"), s.LMC(trial.Dispatcher, "console")
	must(responder.Put(t.Context(), location.Wishes{Notify: new(location.Users)}))
	must(dispatcher.Put(t.Context(), location.Wishes{}))
	must(responder.Report(t.Context(), location.Periodic, mcxml.Location{Latitude: 1}))
	if news := must(dispatcher.Notifications(t.Context(), 0, time.Second)); len(news.Items) > 0 {
		t.Errorf("%+v", news)
	}
	must(s.Service(mcxml.MCPTT).Raise(t.Context(), priority.Alert{User: trial.Responder}))
	if news := must(dispatcher.Notifications(t.Context(), 0, mchttp.MaxWait)); len(news.Items) != 1 || news.Items[0].Mode != location.Emergency {
		t.Errorf("%+v", news)
	}
}

func reload(t *testing.T, s *mctest.Site) {
	if err := s.Node.Reload(s.Config); err != nil {
		t.Fatal(err)
	}
}

func TestAContextThatChoseNoListFollowsTheProfile(t *testing.T) {
	s := mctest.New(t)
	s.Config.MC.Users[0].Notify = nil
	responder, dispatcher := s.Serve().LMC(trial.Responder, "radio"), s.LMC(trial.Dispatcher, "console")
	must(responder.Put(t.Context(), location.Wishes{}))
	must(dispatcher.Put(t.Context(), location.Wishes{}))
	s.Config.MC.Users[0].Notify = []mcxml.ID{trial.Dispatcher}
	reload(t, s)
	must(responder.Report(t.Context(), location.Periodic, mcxml.Location{Latitude: 1}))
	if news := must(dispatcher.Notifications(t.Context(), 0, mchttp.MaxWait)); len(news.Items) != 1 {
		t.Errorf("once authorised: %+v", news)
	}
	s.Config.MC.Users[0].Notify = nil
	reload(t, s)
	if news := must(dispatcher.Notifications(t.Context(), 0, 0)); len(news.Items) != 0 {
		t.Errorf("no longer authorised: %+v", news)
	}
}

func TestAUserWhoGetsAProfileDuringAnAlertIsInAnEmergency(t *testing.T) {
	s := mctest.New(t)
	all := s.Config.MC.Users
	s.Config.MC.Users = all[1:]
	ptt, dispatcher := s.Serve().Service(mcxml.MCPTT), s.LMC(trial.Dispatcher, "console")
	// States are applied in order, so the second shows that the first has been.
	must(ptt.Raise(t.Context(), priority.Alert{User: trial.Responder}))
	normal := must(dispatcher.Put(t.Context(), location.Wishes{}))
	must(ptt.Raise(t.Context(), priority.Alert{User: trial.Dispatcher}))
	must(dispatcher.AwaitConfiguration(t.Context(), normal.Configuration, mchttp.MaxWait))
	s.Config.MC.Users = all
	reload(t, s)
	if stored := must(s.LMC(trial.Responder, "radio").Put(t.Context(), location.Wishes{})); stored.Mode != location.Emergency {
		t.Errorf("%+v", stored)
	}
}

func TestACursorFromBeforeARestoreHidesNothing(t *testing.T) {
	s := mctest.New(t).Serve()
	responder, dispatcher := s.LMC(trial.Responder, "radio"), s.LMC(trial.Dispatcher, "console")
	must(responder.Put(t.Context(), location.Wishes{}))
	must(dispatcher.Put(t.Context(), location.Wishes{}))
	must(responder.Report(t.Context(), location.Periodic, mcxml.Location{Latitude: 1}))
	news := must(dispatcher.Notifications(t.Context(), 1_000_000, 0))
	if later := must(dispatcher.Notifications(t.Context(), news.Cursor, 0)); len(news.Items) != 1 || len(later.Items) != 0 {
		t.Errorf("%+v, and then %+v", news, later)
	}
}

func statusOf(err error) int {
	if refusal, ok := errors.AsType[*mchttp.Error](err); ok {
		return refusal.Status
	}
	return http.StatusOK
}
