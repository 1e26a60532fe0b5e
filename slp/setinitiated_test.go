package slp_test

import (
	"context"
	"errors"
	"path"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func startsAt(t *testing.T, h *handset.Handset, want geo.Point) {
	t.Helper()
	out, err := h.Start(t.Context())
	if err != nil || out.Status.Present || out.Position.Centre.DistanceTo(want) > 4 || out.Position.Confidence != 90 {
		t.Fatalf("got %+v, %v; want %v", out, err, want)
	}
}

func TestSETInitiatedSessionsAreServedAndReported(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*handset.Handset)
		want   geo.Point
	}{
		"LPP":                  {func(*handset.Handset) {}, here},
		"SUPL 1":               {func(h *handset.Handset) { h.Version = 1 }, here},
		"no SIM":               {func(h *handset.Handset) { h.ID = ulp.Identity{} }, here},
		"position in POS INIT": {func(h *handset.Handset) { h.EarlyPosition = true }, here},
		"a lax QoP":            {func(h *handset.Handset) { h.QoP.Horizontal = 50_000 }, here},
		"TIA-801 only":         {func(h *handset.Handset) { h.Protocol = handset.TIA801 }, mast},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				phone := w.alicesPhone()
				c.change(phone)
				startsAt(t, phone, c.want)
				r := latest(w, &w.reports)
				if r.ID != latest(w, &w.records).ID || r.Origin != slp.SETInitiated || r.Verified || r.Target.ID != phone.ID || r.Fix == nil {
					t.Errorf("report %+v", r)
				}
				if phone.EarlyPosition && w.count("SUPL POS") > 0 {
					t.Error("positioning went on")
				}
			})
		})
	}
}

func TestNoCommonProtocolAndNoCellIsSaid(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		phone.Protocol, phone.Radio = handset.TIA801, geo.Observations{}
		if out, err := phone.Start(t.Context()); err != nil || out.Status.Value != ulp.StatusPosProtocolMismatch || out.Position.Valid() {
			t.Errorf("%+v, %v", out, err)
		}
	})
}

func TestST1Expires(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		s, began := w.newScript(from(aliceAddress)), time.Now()
		s.send(start()).expect("SUPL RESPONSE")
		s.expectEnd(ulp.StatusUnspecified)
		if r := latest(w, &w.reports); time.Since(began) != 10*time.Second || r.Cause != "ST1 expired" || r.Fix == nil {
			t.Errorf("after %v: %+v", time.Since(began), r)
		}
	})
}

func TestClaimingAnothersNumberGainsAndChangesNothing(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.alicesPhone()
		w.locate(forAlice).wantAt(t, here)
		withCertificate := from(otherAddress)
		withCertificate.Identities, withCertificate.Proof = []ulp.Identity{bob}, slp.ProofCertificate
		for _, peer := range []slp.Peer{from(otherAddress), withCertificate} {
			impostor := w.newPhone(alice, elsewhere, peer)
			impostor.QoP = geo.QoP{Horizontal: 10_000, MaxAge: time.Hour}
			startsAt(t, impostor, elsewhere)
			if r := latest(w, &w.reports); r.Verified && r.Target.ID == alice {
				t.Errorf("report %+v", r)
			}
			w.locate(with(forAlice, slp.Last)).wantAt(t, here)
		}

		w.alicesPhone().Fault = handset.Silent
		waiting := w.ask(forAlice)
		startsAt(t, w.newPhone(alice, elsewhere, from(otherAddress)), elsewhere)
		(<-waiting).wantError(t, slp.ErrUnreachable)
	})
}

func TestAVerifiedHandsetSetsAndGetsItsPreviousPosition(t *testing.T) {
	certified := from(otherAddress)
	certified.Identities, certified.Proof = []ulp.Identity{alice}, slp.ProofPSK
	for name, c := range map[string]struct {
		peer  slp.Peer
		bind  func(*world)
		proof slp.Proof
	}{
		"key":      {certified, func(*world) {}, slp.ProofPSK},
		"agent":    {from(aliceAddress), func(w *world) { w.locate(forAlice) }, slp.ProofAddress},
		"operator": {from(aliceAddress), func(w *world) { w.SetBindings([]slp.Binding{{ID: alice, Address: aliceAddress}}) }, slp.ProofAddress},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				c.bind(w)
				startsAt(t, w.newPhone(alice, here, c.peer), here)
				if r := latest(w, &w.reports); !r.Verified || r.Proof != c.proof {
					t.Errorf("report %+v", r)
				}
				w.locate(with(forAlice, slp.Last)).wantAt(t, here)

				moved := w.newPhone(alice, elsewhere, c.peer)
				moved.QoP.Horizontal = 50
				if startsAt(t, moved, here); w.count("SUPL RESPONSE") != 1 {
					t.Error("the shortcut was not taken")
				}
				time.Sleep(6 * time.Minute)
				startsAt(t, moved, elsewhere)
			})
		})
	}
}

func TestAnAgentsBindingLapses(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		w.locate(forAlice).wantAt(t, here)
		time.Sleep(31 * time.Minute)
		if startsAt(t, phone, here); latest(w, &w.reports).Verified {
			t.Error("still verified")
		}
	})
}

func TestHandsetsWithOneIdentityAndSessionNumberNeverCross(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		a, b := w.newScript(from(aliceAddress)), w.newScript(from(aliceAddress))
		a.send(start()).expect("SUPL RESPONSE")
		b.send(start()).expect("SUPL RESPONSE")
		thief := w.newScript(from(aliceAddress))
		thief.id = a.id
		thief.send(thief.posInit(mast)).expectEnd(ulp.StatusInvalidSessionID)
		for s, p := range map[*script]geo.Point{a: here, b: elsewhere} {
			if got := s.send(s.posInit(p)).expect("SUPL END").Message.SUPLEND.Position.Fix(); got.Centre.DistanceTo(p) > 4 {
				t.Errorf("got %v, want %v", got.Centre, p)
			}
		}
	})
}

func (w *world) dereference(uri string, kind slp.LocationType) reply {
	result, err := w.Dereference(context.Background(), path.Base(uri), kind, geo.QoP{})
	return reply{Result: result, err: err}
}

func TestALocationURILocatesUntilItExpires(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		uri, expires, err := w.IssueURI(t.Context(), forAlice)
		check(t, err)
		other, _, _ := w.IssueURI(t.Context(), forAlice)
		if len(path.Base(uri)) < 26 || uri == other || latest(w, &w.records).Outcome != slp.OutcomeURI {
			t.Errorf("%s, %s, %+v", uri, other, w.records)
		}
		w.alicesPhone()
		w.dereference(uri, slp.LastOrCurrent).wantAt(t, here)
		w.alicesPhone().Position.Centre = elsewhere
		w.dereference(uri, slp.LastOrCurrent).wantAt(t, here)
		w.dereference(uri, slp.Current).wantAt(t, elsewhere)
		if r := latest(w, &w.records); !r.ByURI || r.Agent != "psap" {
			t.Errorf("record %+v", r)
		}
		w.dereference(uri+"x", slp.Current).wantError(t, slp.ErrUnknownURI)
		time.Sleep(time.Until(expires))
		w.dereference(uri, slp.Current).wantError(t, slp.ErrUnknownURI)
		if _, _, err := w.IssueURI(t.Context(), slp.Request{}); !errors.Is(err, slp.ErrNoTarget) {
			t.Error(err)
		}
	})
}

func TestAHandsetsLocationURIRequest(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		owner := w.alicesPhone()
		owner.Version = 3
		w.locate(forAlice).wantAt(t, here)
		out, err := owner.RequestURI(t.Context())
		if check(t, err); time.Until(out.Expires) != 30*time.Minute || out.Position.Valid() {
			t.Errorf("%+v", out)
		}
		w.dereference(out.URI, slp.Current).wantAt(t, here)

		impostor := w.newPhone(alice, elsewhere, from(otherAddress))
		impostor.Version = 3
		out, err = impostor.RequestURI(t.Context())
		check(t, err)
		if got := w.dereference(out.URI, slp.Current).wantAt(t, mast); !got.Target.ID.IsZero() || latest(w, &w.records).Verified {
			t.Errorf("a claim was taken for an identity: %+v", got)
		}
		impostor.Radio = geo.Observations{}
		if out, _ = impostor.RequestURI(t.Context()); out.URI != "" || out.Status.Value != ulp.StatusPosMethodFailure {
			t.Errorf("with nothing to refer to: %+v", out)
		}
	}, func(c *slp.Config) { c.Version3 = true })
}

// slowVisited translates any cell to the mast, after a delay.
type slowVisited struct {
	delay   time.Duration
	queries chan slp.VisitedQuery
}

func (v slowVisited) Translate(ctx context.Context, q slp.VisitedQuery) (geo.Fix, error) {
	v.queries <- q
	select {
	case <-time.After(v.delay):
		return geo.Circle(mast, 1200, 90), nil
	case <-ctx.Done():
		return geo.Fix{}, ctx.Err()
	}
}

func withVisited(v *slowVisited, delay time.Duration) option {
	return func(c *slp.Config) {
		*v = slowVisited{delay, make(chan slp.VisitedQuery, 10)}
		c.Visited = *v
	}
}

func TestARoamingCellIsTranslatedByItsNetwork(t *testing.T) {
	var visited slowVisited
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		phone.Mode = handset.ECIDOnly
		if w.locate(forAlice).wantAt(t, mast); len(visited.queries) != 0 {
			t.Error("asked about a home cell")
		}
		phone = w.alicesPhone()
		phone.Mode, phone.Radio = handset.ECIDOnly, foreignCell
		w.locate(forAlice).wantAt(t, mast).wantAfter(t, time.Second)
		if q := <-visited.queries; !q.Emergency || q.ID != alice || q.Network.MCC != 262 || !latest(w, &w.records).Roaming {
			t.Errorf("query %+v", q)
		}
		startsAt(t, phone, mast)
		if q := <-visited.queries; q.Emergency || len(visited.queries) != 0 {
			t.Errorf("query %+v, and %d more", q, len(visited.queries))
		}
	}, withVisited(&visited, time.Second))
}

func TestAHungVisitedNetworkCostsOnlyItsOwnAnswer(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		phone.Radio, phone.Position = foreignCell, geo.Circle(here, 200, 68)
		w.locate(forAlice).wantAt(t, here).wantAfter(t, 0)

		phone = w.alicesPhone()
		phone.Radio, phone.Position = foreignCell, geo.Fix{}
		w.locate(forAlice).wantError(t, slp.ErrNoPosition).wantAfter(t, 5*time.Second)
		w.wantIncident(slp.IncidentVisited)
		if out, err := phone.Start(t.Context()); err != nil || out.Position.Valid() {
			t.Errorf("%+v, %v; want SUPL END before the handset's timers", out, err)
		}
	}, withVisited(new(slowVisited), time.Hour))
}

func TestAHandsetDoesNotWaitLongForAVisitedNetwork(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		phone, began := w.alicesPhone(), time.Now()
		phone.Radio, phone.Position = foreignCell, geo.Fix{}
		if _, err := phone.Start(t.Context()); err != nil || time.Since(began) != 8*time.Second {
			t.Errorf("%v after %v, want SUPL END when the reply timer expires", err, time.Since(began))
		}
		phone.Timers.UT3 = time.Second
		if _, err := phone.Start(t.Context()); !errors.Is(err, handset.ErrUT3) || w.count("SUPL END") != 2 {
			t.Errorf("%v, and %d SUPL ENDs", err, w.count("SUPL END"))
		}
	}, withVisited(new(slowVisited), time.Hour), func(c *slp.Config) { c.Timers.Visited = time.Minute })
}

func TestTheResponseNamesAMethodThatTheHandsetHas(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for want, technology := range map[ulp.PosMethod]ulp.PosTechnology{
			ulp.PosMethodAGPSSETassisted: {AGPSSETassisted: true, AGPSSETBased: true},
			ulp.PosMethodAGPSSETbased:    {AGPSSETBased: true, AutonomousGPS: true},
			ulp.PosMethodAutonomousGPS:   {AutonomousGPS: true, OTDOA: true},
			ulp.PosMethodOTDOA:           {OTDOA: true, ECID: true},
			ulp.PosMethodECID:            {ECID: true},
		} {
			msg := start()
			msg.SUPLSTART.SETCapabilities.PosTechnology = technology
			if got := w.newScript(from(otherAddress)).send(msg).expect("SUPL RESPONSE").Message.SUPLRESPONSE.PosMethod; got != want {
				t.Errorf("%+v: got %v, want %v", technology, got, want)
			}
		}
	})
}
