package slp_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func TestBadConfigurationsAreNamed(t *testing.T) {
	for want, change := range map[string]option{
		"FQDN":       func(c *slp.Config) { c.FQDN = "no spaces" },
		"Positioner": func(c *slp.Config) { c.Positioner = nil },
		"version 3":  func(c *slp.Config) { c.InitVersion = 3 },
		"duration":   func(c *slp.Config) { c.Timers.ST1 = -1 },
		"limit":      func(c *slp.Config) { c.Limits.Sessions = -1 },
		"sms":        func(c *slp.Config) { c.Routes = []slp.Route{{Name: "sms"}} },
	} {
		cfg := slp.Config{FQDN: fqdn, Positioner: newPositioner(t)}
		change(&cfg)
		if _, err := slp.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want it to name %s", err, want)
		}
	}
}

func TestLesserWorkIsShedFirst(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		open := func(peer slp.Peer) *script { return w.newScript(peer).send(start()) }
		verified := slp.Peer{Identities: []ulp.Identity{alice}, Proof: slp.ProofCertificate}
		open(from(otherAddress)).expect("SUPL RESPONSE")
		open(from(otherAddress)).expect("SUPL RESPONSE")
		open(from(otherAddress)).expectEnd(ulp.StatusResourceShortage)
		if r := latest(w, &w.records); r.Outcome != slp.OutcomeOverloaded {
			t.Errorf("record %+v", r)
		}
		w.locate(slp.Request{Service: slp.Standard, Target: forAlice.Target}).wantError(t, slp.ErrOverloaded).wantAfter(t, 0)
		open(verified).expect("SUPL RESPONSE")
		open(verified).expectEnd(ulp.StatusResourceShortage)

		first, second := w.ask(forAlice), w.ask(forAlice)
		w.locate(forAlice).wantError(t, slp.ErrOverloaded).wantAfter(t, 0)
		w.locate(slp.Request{Target: slp.Target{ID: bob}}).wantError(t, slp.ErrOverloaded).wantAfter(t, 0)
		w.alicesPhone()
		(<-first).wantAt(t, here)
		(<-second).wantAt(t, here)
	}, func(c *slp.Config) { c.Limits.Sessions, c.Limits.SharedRequests = 4, 2 })
}

// fragile is a Positioner whose RRLP panics.
type fragile struct{ slp.Positioner }

type fragileDialogue struct{ slp.Dialogue }

func (p fragile) Begin() slp.Dialogue { return fragileDialogue{p.Positioner.Begin()} }

func (d fragileDialogue) Start(now time.Time, goal slp.Goal, setup slp.Setup) (slp.Turn, error) {
	if setup.Protocol == slp.RRLP {
		panic("positioner")
	}
	return d.Dialogue.Start(now, goal, setup)
}

func TestAPanicEndsOneSessionOnly(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		bystander := w.newScript(from(otherAddress))
		bystander.send(start()).expect("SUPL RESPONSE")
		w.alicesPhone().Protocol = handset.RRLP
		w.locate(forAlice).wantAt(t, mast)
		if out := latest(w, &w.outcomes); out.Status.Value != ulp.StatusSystemFailure {
			t.Errorf("status %v", out.Status)
		}
		w.wantIncident(slp.IncidentPanic)
		bystander.send(bystander.posInit()).expect("SUPL POS")
	}, func(c *slp.Config) { c.Positioner = fragile{c.Positioner} })
}

// deadStore takes all the time it is given, and then fails.
type deadStore struct{ records *int }

func hang(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }

func (s deadStore) SaveRecord(ctx context.Context, _ slp.Record) error {
	*s.records++
	return hang(ctx)
}
func (deadStore) SaveLastFix(ctx context.Context, _ slp.LastFix) error { return hang(ctx) }
func (deadStore) SaveURI(ctx context.Context, _ slp.URI) error         { return hang(ctx) }
func (deadStore) URI(ctx context.Context, _ string) (slp.URI, bool, error) {
	return slp.URI{}, false, hang(ctx)
}

func (deadStore) LastFix(ctx context.Context, _ ulp.Identity) (slp.LastFix, bool, error) {
	return slp.LastFix{}, false, hang(ctx)
}

func (deadStore) SaveAssignment(slp.Assignment) {}

func TestADeadStoreCostsOnlyStoreWait(t *testing.T) {
	var records int
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		w.locate(with(forAlice, slp.LastOrCurrent)).wantAt(t, here).wantAfter(t, 90*time.Millisecond)
		if startsAt(t, phone, here); records != 2 {
			t.Errorf("%d records were offered, want 2", records)
		}
		w.wantIncident(slp.IncidentStore)
		w.dereference("token", slp.Current).wantError(t, slp.ErrInternal)
	}, func(c *slp.Config) { c.Store = deadStore{&records} })
}

func TestDrainWaitsForWorkInProgress(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies := w.ask(forAlice)
		w.alicesPhone()
		check(t, w.Drain(t.Context()))
		(<-replies).wantAt(t, here).wantAfter(t, time.Second)
		w.locate(forAlice).wantError(t, slp.ErrClosed)
		w.newScript(from(aliceAddress)).expectClose()
	})
}

func TestADrainThatRunsOutAnswersWithTheBestSoFar(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies := w.ask(forAlice)
		deaf := w.answering(<-w.inits)
		deaf.send(deaf.posInit())
		unpaged := w.ask(slp.Request{Target: slp.Target{ID: bob}})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := w.Drain(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
		(<-replies).wantAt(t, mast).wantAfter(t, time.Second)
		(<-unpaged).wantError(t, slp.ErrClosed)
	})
}

// neighbour is a Cluster with one other node.
type neighbour struct {
	mu       sync.Mutex
	node     *world
	searches int
}

func (n *neighbour) Dial(ctx context.Context, id slp.SessionID, peer slp.Peer) (net.Conn, error) {
	n.mu.Lock()
	n.searches++
	n.mu.Unlock()
	if !n.node.Owns(id) {
		return nil, hang(ctx)
	}
	peer.Relayed = true
	return n.node.connect(peer), nil
}

func TestAnotherNodesSessionIsRelayed(t *testing.T) {
	var other neighbour
	inWorld(t, func(t *testing.T, b *world) {
		a := newWorld(t)
		other.node = a
		a.alicesPhone().Dial = func(context.Context) (net.Conn, error) { return b.connect(from(aliceAddress)), nil }
		a.locate(forAlice).wantAt(t, here).wantAfter(t, 0)
		if out := latest(a, &a.outcomes); out.Status.Present || len(b.records) != 0 {
			t.Errorf("%+v, and %d records on the relaying node", out, len(b.records))
		}

		for _, peer := range []slp.Peer{from(aliceAddress), {Relayed: true}} {
			s := b.newScript(peer)
			s.id.SLPSessionID = unknownSession
			s.send(s.posInit()).expectEnd(ulp.StatusInvalidSessionID)
		}
		if synctest.Wait(); other.searches != 2 {
			t.Errorf("%d searches, want none for a relayed connection", other.searches)
		}

		phone := b.alicesPhone()
		phone.ID = bob
		phone.Dial = func(context.Context) (net.Conn, error) { return b.connect(from(otherAddress)), nil }
		b.locate(forAlice).wantAt(t, here).wantAfter(t, 250*time.Millisecond)
	}, func(c *slp.Config) { c.Cluster = &other })
}

func TestRelayedSessionsAreNotGuesses(t *testing.T) {
	var other neighbour
	inWorld(t, func(t *testing.T, b *world) {
		a := newWorld(t)
		other.node = a
		for range 20 {
			s := b.newScript(from(aliceAddress))
			s.id.SLPSessionID = unknownSession
			s.send(s.posInit())
		}
		time.Sleep(5 * time.Second)
		b.wantIncident(slp.IncidentGuessLimit)
		for range 30 {
			a.alicesPhone().Dial = func(context.Context) (net.Conn, error) { return b.connect(from(aliceAddress)), nil }
			a.locate(forAlice).wantAt(t, here).wantAfter(t, 0)
		}
	}, func(c *slp.Config) { c.Cluster, c.Limits.GuessRate = &other, 1 })
}

type protectable struct {
	net.Conn
	protected chan struct{}
}

func (p protectable) Protect() { close(p.protected) }

func TestAnEmergencysConnectionIsProtected(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		ours, theirs := net.Pipe()
		conn := protectable{theirs, make(chan struct{})}
		go w.ServeConn(t.Context(), conn, from(aliceAddress))
		w.alicesPhone().Dial = func(context.Context) (net.Conn, error) { return newSocket(ours), nil }
		w.locate(forAlice).wantAt(t, here)
		<-conn.protected
	})
}

func TestNotificationPoliciesAreReadByName(t *testing.T) {
	var got slp.Notification
	for want := range slp.PrivacyOverride + 1 {
		if err := got.UnmarshalText([]byte(want.String())); err != nil || got != want {
			t.Errorf("%v: got %v, %v", want, got, err)
		}
	}
	if got.UnmarshalText([]byte("always")) == nil {
		t.Error("an unknown policy was accepted")
	}
}
