package priority

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/google/go-cmp/cmp"
	"github.com/icholy/digest"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
)

func testAuthenticator() *authenticator {
	a := newAuthenticator()
	a.peers.Store(&map[string]Peer{"ptt": {"ptt", mcxml.MCPTT, "secret"}})
	return a
}

func proofAt(a *authenticator, at time.Time) string {
	proof, _ := digest.Digest(&digest.Challenge{Realm: realm, Nonce: a.nonce(at.Unix()), QOP: []string{"auth"}}, digest.Options{Method: "PUBLISH", URI: "sip:a", Username: "ptt", Password: "secret"})
	return proof.String()
}

func TestAProofWorksOnceAndNotForLong(t *testing.T) {
	a, now := testAuthenticator(), time.Now()
	proof := proofAt(a, now)
	for i, c := range []struct {
		method, proof string
		want          int
	}{
		{"SUBSCRIBE", proof, 403}, {"PUBLISH", proof, 0}, {"PUBLISH", proof, 401}, {"PUBLISH", "", 401},
		{"PUBLISH", proofAt(a, now.Add(-nonceLifetime)), 401}, {"PUBLISH", proofAt(testAuthenticator(), now), 401},
	} {
		_, err := a.check(c.method, c.proof, now)
		if refusal, refused := errors.AsType[*Refusal](err); refused != (c.want != 0) || refused && refusal.Status != c.want {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestAViewMakesUpForWhatItMissed(t *testing.T) {
	var seen []string
	v := &view{active: map[mcxml.ID]State{}, Watcher: Watcher{Changed: func(s State) { seen = append(seen, fmt.Sprint(s.AlertID, " ", s.Active)) }}}
	state := func(user mcxml.ID, id string, version int64, active bool) State {
		return State{Alert: Alert{User: user}, AlertID: id, Version: version, Active: active}
	}
	expect := func(want string, n Notification) {
		t.Helper()
		seen = nil
		if v.apply(n); strings.Join(seen, ", ") != want {
			t.Errorf("%v, want %s", seen, want)
		}
	}
	expect("1 true, 2 true, 3 true", Notification{Complete: true, States: []State{state("a", "1", 1, true), state("b", "2", 1, true), state("c", "3", 9, true)}})
	v.restart()
	expect("1 false, 4 true, 2 false", Notification{Complete: true, States: []State{state("a", "4", 3, true), state("c", "3", 9, true)}})
	// A server that was restored from a backup has gone back to an earlier version.
	v.restart()
	expect("3 true", Notification{Complete: true, States: []State{state("a", "4", 3, true), state("c", "3", 1, true)}})
	expect("3 false", Notification{States: []State{state("c", "3", 2, false)}})
}

func TestANodeThatReadsOnlyTheLastWriteAnnouncesEveryAlert(t *testing.T) {
	const user = "sip:alice@example.org"
	sub, filtered := new(subscription), &subscription{user: "sip:bob@example.org"}
	s := &Server{
		config: Config{Directory: profile.NewDirectory(nil, nil)}, states: storetest.Must(table.Open[record](storetest.Open(t, store.Config{}), stateBucket)),
		active: map[mcxml.ID]State{}, announced: map[mcxml.ID]int64{}, subscriptions: map[dialogID]*subscription{{}: sub, {call: "2"}: filtered},
	}
	var want, got []string
	note := func(list *[]string, s State) {
		*list = append(*list, fmt.Sprint(s.AlertID, s.Version, s.Active, s.Groups))
	}
	// Each round's writes are read as one.
	for _, writes := range []int{1, 5, 3, 0, 2 * maxEarlier} {
		for range writes {
			if len(want)%2 == 0 {
				note(&want, storetest.Must(s.raise(t.Context(), mcxml.MCPTT, Alert{User: user, Groups: []Group{{mcxml.ID(fmt.Sprint("sip:", len(want))), mcxml.MCPTT}}})))
			} else {
				note(&want, storetest.Must(s.cancel(t.Context(), mcxml.MCVideo, Cancellation{User: user, By: user})))
			}
		}
		last := storetest.Must(s.states.Get(t.Context(), user))
		if err := s.announce(t.Context(), table.Update[record]{Record: last}); err != nil || len(last.Earlier) > maxEarlier {
			t.Fatal(err, len(last.Earlier))
		}
	}
	for _, state := range sub.queue {
		note(&got, state)
	}
	if diff := cmp.Diff(want, got); diff != "" || len(filtered.queue) > 0 {
		t.Errorf("%s\nanother user's subscriber got %d", diff, len(filtered.queue))
	}
}

func TestANewSubscriptionShowsThatTheStoreIsBack(t *testing.T) {
	s := storetest.Must(NewServer(Config{Store: storetest.Open(t, store.Config{}), Logger: slog.New(slog.DiscardHandler)}))
	defer s.Close()
	for range cutOffChecks {
		s.checkFailed()
	}
	client := &Client{config: ClientConfig{Transport: "UDP"}}
	req := client.newRequest(sip.SUBSCRIBE, newCall())
	sub := storetest.Must(s.open(t.Context(), dialogID{}, Peer{}, req, accepted(req)))
	s.checkFailed()
	s.mu.Lock()
	defer s.mu.Unlock()
	if sub.ending != "" {
		t.Errorf("it was %s", sub.ending)
	}
}

func TestAPublicationWithNoBodyIsToldHowToCancel(t *testing.T) {
	_, err := new(Server).publish(t.Context(), Peer{}, sip.NewRequest(sip.PUBLISH, sip.Uri{}))
	if err == nil || !strings.Contains(err.Error(), "<emergency-cancel>") {
		t.Error(err)
	}
}

func TestAServiceForwardsToItsOwnGroupsAndTheListed(t *testing.T) {
	s := State{Alert: Alert{User: "self", Groups: []Group{{"voice", mcxml.MCPTT}, {"film", mcxml.MCVideo}}, Notify: []mcxml.ID{"chief", "staff"}}}
	got := s.Recipients(mcxml.MCPTT, map[mcxml.ID][]mcxml.ID{"voice": {"self", "a"}, "film": {"b"}, "staff": {"a", "c"}})
	if !slices.Equal(got, []mcxml.ID{"a", "chief", "c"}) {
		t.Error(got)
	}
}

func FuzzRequest(f *testing.F) {
	s := &Server{auth: testAuthenticator(), inProgress: make(chan struct{}, 1)}
	f.Add([]byte("PUBLISH sip:a SIP/2.0\r\nVia: SIP/2.0/TCP a;branch=z9hG4bK1\r\nFrom: <sip:a>;tag=1\r\nTo: <sip:a>\r\nCall-ID: 1\r\nCSeq: 1 PUBLISH\r\nEvent: " + Event +
		"\r\nAuthorization: " + proofAt(testAuthenticator(), time.Now()) + "\r\nContent-Length: 0\r\n\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		message, _ := sip.ParseMessage(data)
		if req, ok := message.(*sip.Request); ok {
			_, err := s.serve(req, func(context.Context, Peer, *sip.Request) (answer, error) { return answer{}, nil })
			if !errors.As(err, new(*Refusal)) {
				t.Errorf("a stranger's request was not refused: %v", err)
			}
		}
	})
}
