package location_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/store/storetest"
)

func fakeServer(t *testing.T, handle http.HandlerFunc) string {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

func via(server string, trusted ...string) func(*location.ClientConfig) {
	return func(c *location.ClientConfig) { c.Server, c.Trusted = server, trusted }
}

func redirector(t *testing.T, status int, to string) string {
	return fakeServer(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, to+r.URL.Path, status) })
}

// P.2.2, step 1 a to g; and P.2.1, on an answer that is not protected likewise.
func TestTheRequestIsFormedAsTheTextSays(t *testing.T) {
	url := fakeServer(t, func(w http.ResponseWriter, r *http.Request) {
		root, err := mchttp.ReadTree(r)
		if err != nil || r.Method != http.MethodPut || r.URL.Path != "/LMC_contexts/radio" || r.Proto != "HTTP/1.1" || r.Host == "" || r.ContentLength <= 0 ||
			r.Header.Get("Content-Type") != "application/xml" || r.Header.Get("Accept") != "application/xml" || !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer ey") ||
			root.FindElement("mcloc-id/EncryptedData") == nil || root.FindElement("Signature") == nil {
			t.Errorf("%v: %+v", err, r)
		}
		mchttp.Reply(w, http.StatusOK, mcxml.Marshal(location.Context{}))
	})
	client := mctest.New(t).LMC(trial.Responder, "radio", via(url))
	if _, err := client.Put(t.Context(), every(30)); !errors.Is(err, csk.ErrUnprotected) {
		t.Errorf("an unprotected answer: %v", err)
	}
	if _, has := client.Context(); has {
		t.Error("it came into force")
	}
}

func TestOnlyAPermanentRedirectReplacesTheServer(t *testing.T) {
	s := mctest.New(t).Serve()
	for status, permanent := range map[int]bool{301: true, 302: false, 307: false, 308: true} {
		client := s.LMC(trial.Responder, "radio", via(redirector(t, status, s.Reach.HTTP), s.Reach.HTTP))
		if stored, err := client.Put(t.Context(), every(30)); err != nil || stored.Reporting.Period != 30 || (client.Server() == s.Reach.HTTP) != permanent {
			t.Errorf("%d: %v; the server is %s", status, err, client.Server())
		}
	}
}

func TestTheTokenGoesOnlyToTrustedServers(t *testing.T) {
	stranger := fakeServer(t, func(http.ResponseWriter, *http.Request) { t.Error("an untrusted server was asked") })
	s := mctest.New(t)
	if _, err := s.LMC(trial.Responder, "radio", via(redirector(t, 308, stranger))).Put(t.Context(), every(30)); !errors.Is(err, mchttp.ErrUntrusted) {
		t.Error(err)
	}
	if _, err := s.LMC(trial.Responder, "radio", via(redirector(t, 307, ""))).Put(t.Context(), every(30)); err == nil || !strings.Contains(err.Error(), "more than 5 times") {
		t.Errorf("a loop: %v", err)
	}
}

func TestAnErrorLeavesTheContextInForce(t *testing.T) {
	s, answers := mctest.New(t).Serve(), []int{307, 403, 503}
	url := fakeServer(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Location", s.Reach.HTTP+r.URL.Path)
		w.WriteHeader(answers[0])
		answers = answers[1:]
	})
	client := s.LMC(trial.Responder, "radio", via(url, s.Reach.HTTP))
	must(client.Put(t.Context(), every(30)))
	for _, want := range []int{403, 503} {
		_, err := client.Put(t.Context(), every(99))
		if own, _ := client.Context(); statusOf(err) != want || own.Reporting.Period != 30 {
			t.Errorf("%v; in force: %+v", err, own)
		}
	}
}

func TestALateAnswerDoesNotUndoEmergencyReporting(t *testing.T) {
	who := location.Subject{User: trial.Dispatcher, Client: "console"}
	normal, emergency := location.Configuration{Subject: who, Mode: location.Normal}, location.Configuration{Subject: who, Mode: location.Emergency}
	var client *location.Client
	url := fakeServer(t, func(w http.ResponseWriter, r *http.Request) {
		var answer mcxml.Body = emergency
		switch r.Method {
		case http.MethodPut:
			answer = location.Context{Configuration: normal, Protection: "none"}
		case http.MethodPost: // the long poll is answered while the report's answer is on its way
			must(client.AwaitConfiguration(r.Context(), normal, 0))
			answer = normal
		}
		mchttp.Reply(w, http.StatusOK, mcxml.Marshal(answer))
	})
	client = mctest.New(t).LMC(who.User, who.Client, via(url))
	must(client.Put(t.Context(), location.Wishes{}))
	must(client.Report(t.Context(), location.Periodic, mcxml.Location{}))
	if own, _ := client.Context(); own.Mode != location.Emergency {
		t.Errorf("%+v", own)
	}
}

func TestAClientThatOnlyWatchesCreatesItsLostContextAgain(t *testing.T) {
	t.Parallel()
	s := mctest.New(t).Serve()
	client := s.LMC(trial.Dispatcher, "console")
	must(client.Put(t.Context(), every(30)))
	if err := s.LMC(trial.Dispatcher, "console").Delete(t.Context()); err != nil {
		t.Fatal(err)
	}
	go client.Run(t.Context(), nil, func(error) {})
	storetest.Eventually(t, "the context is back", func() bool {
		_, err := client.Notifications(t.Context(), 0, 0)
		return err == nil
	})
}
