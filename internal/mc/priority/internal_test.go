package priority

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/eslp/eslp/internal/mc/mcxml"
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
	state := func(user mcxml.ID, id string, active bool) State {
		return State{Alert: Alert{User: user}, AlertID: id, Active: active}
	}
	v.apply(Notification{States: []State{state("a", "1", true), state("a", "2", true), state("b", "3", false), state("c", "4", true)}})
	v.restart()
	v.apply(Notification{Complete: true, States: []State{state("c", "4", true)}})
	if got := strings.Join(seen, ", "); got != "1 true, 1 false, 2 true, 3 true, 3 false, 4 true, 2 false" {
		t.Error(got)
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
