package slp_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func TestEachKindOfHandsetIsLocated(t *testing.T) {
	for name, c := range map[string]struct {
		change   func(*handset.Handset)
		want     geo.Point
		protocol slp.Protocol
		version  uint8
	}{
		"LPP":                  {func(*handset.Handset) {}, here, slp.LPP, 2},
		"RRLP":                 {func(h *handset.Handset) { h.Protocol = handset.RRLP }, here, slp.RRLP, 2},
		"SUPL 1":               {func(h *handset.Handset) { h.Version = 1 }, here, slp.RRLP, 1},
		"SUPL 3":               {func(h *handset.Handset) { h.Version = 3 }, here, slp.LPP, 2},
		"position in POS INIT": {func(h *handset.Handset) { h.EarlyPosition = true }, here, slp.NoProtocol, 2},
		"no SIM":               {func(h *handset.Handset) { h.ID = ulp.Identity{} }, here, slp.LPP, 2},
		"TIA-801 only":         {func(h *handset.Handset) { h.Protocol = handset.TIA801 }, mast, slp.NoProtocol, 2},
		"E-CID only":           {func(h *handset.Handset) { h.Mode = handset.ECIDOnly }, mast, slp.LPP, 2},
		"no satellites":        {func(h *handset.Handset) { h.Position = geo.Fix{} }, mast, slp.LPP, 2},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				c.change(w.alicesPhone())
				got := w.locate(forAlice).wantAt(t, c.want)
				got.wantAfter(t, 0)
				r := latest(w, &w.records)
				if r.ID != got.RecordID || r.Outcome != slp.OutcomeLocated || r.Protocol != c.protocol || r.Version != c.version ||
					r.Bearer != "udp" || r.Proof != slp.ProofInit || !r.Verified || r.MetQoP != (c.want == here) {
					t.Errorf("record %+v", r)
				}
				if !slices.ContainsFunc(w.outcomes, func(o handset.Outcome) bool { return !o.Status.Present && !o.Position.Valid() }) {
					t.Errorf("the handset saw %+v, want a plain SUPL END", w.outcomes)
				}
			})
		})
	}
}

func TestInitMarksAnEmergency(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.ask(forAlice)
		pdu := decode(t, <-w.inits)
		init, id := pdu.Message.SUPLINIT, pdu.SessionID.SLPSessionID.SessionID
		if !init.Notification.Ver2NotificationExtension.EmergencyCallLocation || init.Ver2SUPLINITExtension.ESLPAddress.FQDN.String() != fqdn {
			t.Errorf("%+v", init)
		}
		if q := init.QoP.Geo(); q.Horizontal > 50 || q.Horizontal < 45 || q.Delay != 16*time.Second {
			t.Errorf("QoP %+v, want just within 50 m and 30 s", q)
		}
		if !w.Owns(id) || !w.Expects(aliceAddress) || w.Expects(otherAddress) {
			t.Error("the session is not known by its id and its address alone")
		}
		w.ask(slp.Request{Service: slp.Standard, Target: slp.Target{Address: otherAddress}})
		if init = decode(t, <-w.inits).Message.SUPLINIT; init.Notification.Ver2NotificationExtension != nil || w.Expects(otherAddress) {
			t.Error("a standard request is treated as an emergency")
		}
	})
}

func TestEitherHashUnderAnyKeyIsAccepted(t *testing.T) {
	for _, hash := range []func(string, []byte) ulp.Ver{ulp.InitHashSHA1, ulp.InitHashSHA256} {
		for _, key := range []string{fqdn, "h-slp.example.net"} {
			inWorld(t, func(t *testing.T, w *world) {
				replies, init := w.ask(forAlice), <-w.inits
				s := w.answering(init)
				s.ver.Value = hash(key, init)
				s.send(s.posInit(here)).expect("SUPL END")
				(<-replies).wantAt(t, here)
			}, func(c *slp.Config) { c.HashKeys = []string{"h-slp.example.net"} })
		}
	}
}

func TestNothingSaidWithABadHashReachesTheAgent(t *testing.T) {
	for _, fault := range []handset.Fault{handset.WrongHash, handset.NoHash} {
		inWorld(t, func(t *testing.T, w *world) {
			phone := w.alicesPhone()
			phone.Fault, phone.EarlyPosition = fault, true
			w.locate(forAlice).wantError(t, slp.ErrNoPosition).wantAfter(t, 2*time.Second)
			if out, r := latest(w, &w.outcomes), latest(w, &w.records); out.Status.Value != ulp.StatusAuthSUPLInitFailure || r.Radio != nil {
				t.Errorf("status %v, record %+v", out.Status, r)
			}
			w.wantIncident(slp.IncidentWrongHash)
			w.locate(with(forAlice, slp.Last)).wantError(t, slp.ErrNoPosition)
		})
	}
}

func TestTheRightHandsetIsServedAfterWrongOnes(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies, init := w.ask(forAlice), <-w.inits
		badHash := w.answering(init)
		badHash.ver.Value++
		badHash.send(badHash.posInit(elsewhere)).expectEnd(ulp.StatusAuthSUPLInitFailure)

		s := w.answering(init)
		certified := w.newScript(slp.Peer{Identities: []ulp.Identity{bob}, Proof: slp.ProofCertificate})
		certified.id, certified.ver = s.id, s.ver
		certified.send(certified.posInit(elsewhere)).expectEnd(ulp.StatusInvalidSessionID)
		w.wantIncident(slp.IncidentWrongHandset)
		w.answering(init).send(emptyLPP()).expectEnd(ulp.StatusUnexpectedMessage)

		s.send(s.posInit()).expect("SUPL POS")
		second := w.answering(init)
		second.send(second.posInit(elsewhere)).expectEnd(ulp.StatusUnexpectedMessage)
		s.send(ulp.Message{SUPLEND: &ulp.SUPLEND{Position: s.posInit(here).SUPLPOSINIT.Position}})
		(<-replies).wantAt(t, here)
	})
}

func TestAnOldPositionInPosInitEndsNothing(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		phone := w.alicesPhone()
		phone.EarlyPosition, phone.Position.Time = true, time.Now().Add(-time.Hour)
		if got := w.locate(forAlice).wantAt(t, here); w.count("SUPL POS") == 0 || time.Since(got.Fix.Time) > 0 {
			t.Errorf("answered with the position of %v", got.Fix.Time)
		}
	})
}

func TestST2ExpiresAfterRetransmissions(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		began := time.Now()
		w.locate(forAlice).wantError(t, slp.ErrUnreachable).wantAfter(t, 10*time.Second)
		if cause := latest(w, &w.summaries).Cause; cause != "ST2 expired" {
			t.Errorf("cause %q", cause)
		}
		var sent []time.Duration
		for _, m := range w.messages {
			if sent = append(sent, m.Time.Sub(began)/time.Second); !slices.Equal(m.PDU, w.messages[0].PDU) {
				t.Error("a retransmission differs")
			}
		}
		if !slices.Equal(sent, []time.Duration{0, 1, 3, 7}) {
			t.Errorf("sent at %d s", sent)
		}
		late := w.answering(<-w.inits)
		late.send(late.posInit(here)).expectEnd(ulp.StatusInvalidSessionID)
	})
}

type bearerFunc func(context.Context) error

func (f bearerFunc) Deliver(ctx context.Context, _ slp.Target, _ []byte) error { return f(ctx) }

var (
	brokenBearer = bearerFunc(func(context.Context) error { return errors.New("down") })
	lossyBearer  = bearerFunc(func(context.Context) error { return nil })
	hungBearer   = bearerFunc(func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() })
	panicBearer  = bearerFunc(func(context.Context) error { panic("bearer") })
)

func TestRoutesAreTriedInOrder(t *testing.T) {
	for name, c := range map[string]struct {
		first slp.Bearer
		after time.Duration
	}{"fails": {brokenBearer, 0}, "panics": {panicBearer, 0}, "loses": {lossyBearer, 3 * time.Second}, "hangs": {hungBearer, 3 * time.Second}} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.alicesPhone()
				w.locate(forAlice).wantAt(t, here).wantAfter(t, c.after)
				if r := latest(w, &w.records); r.Bearer != "udp" {
					t.Errorf("bearer %q", r.Bearer)
				}
			}, func(cfg *slp.Config) {
				cfg.Routes = slices.Insert(cfg.Routes, 0, slp.Route{Name: "sip", Bearer: c.first})
			})
		})
	}
}

func TestNoWorkingRouteFailsAtOnce(t *testing.T) {
	for _, routes := range [][]slp.Route{nil, {{Bearer: brokenBearer}, {Bearer: brokenBearer}}} {
		inWorld(t, func(t *testing.T, w *world) {
			w.locate(forAlice).wantError(t, slp.ErrUnreachable).wantAfter(t, 0)
			w.locate(slp.Request{}).wantError(t, slp.ErrNoTarget)
		}, func(c *slp.Config) { c.Routes = routes })
	}
}

func TestTheDeadlineGivesTheBestSoFar(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.alicesPhone().Fault = handset.Stall
		req := forAlice
		w.locate(req).wantAt(t, mast).wantAfter(t, 29750*time.Millisecond)
		req.QoP.Delay = time.Hour
		w.locate(req).wantAt(t, mast).wantAfter(t, 129750*time.Millisecond)
		req.Deadline = time.Now().Add(4 * time.Second)
		w.locate(req).wantAt(t, mast).wantAfter(t, 3750*time.Millisecond)
		if ends := w.count("SUPL END"); ends != 3 {
			t.Errorf("%d SUPL ENDs, want 3", ends)
		}
	})
}

func TestAHandsetIsAnsweredBeforeItsTimerExpires(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies := w.ask(forAlice)
		s := w.answering(<-w.inits)
		s.send(s.posInit()).expect("SUPL POS")
		s.send(emptyLPP()).expect("SUPL END")
		(<-replies).wantAt(t, mast).wantAfter(t, 8*time.Second)
	})
}

func TestACancelledRequestEndsItsSessionAndIsRecorded(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		_, err := w.Locate(ctx, forAlice)
		if r := latest(w, &w.records); !errors.Is(err, context.Canceled) || r.Outcome != slp.OutcomeCancelled || w.Stats().NetworkInitiated != 0 {
			t.Errorf("%v, %+v", err, r)
		}
	})
}

func TestDataFromTheAgentStandsInForAnUnreachableHandset(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		req := forAlice
		req.Radio = &homeCell
		w.locate(req).wantAt(t, mast)
		req.Position = new(geo.Circle(elsewhere, 200, 90))
		w.locate(req).wantAt(t, elsewhere)
		w.locate(with(forAlice, slp.Last)).wantError(t, slp.ErrNoPosition)
		w.alicesPhone()
		w.locate(req).wantAt(t, here)
	})
}

func TestRequestsForOneCallerShareASession(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		hasty, coarse := forAlice, slp.Request{Target: slp.Target{ID: alice}, QoP: geo.QoP{Horizontal: 5000}}
		hasty.QoP.Delay = 2 * time.Second
		patientReply, hastyReply, coarseReply := w.ask(forAlice), w.ask(hasty), w.ask(coarse)
		s := w.answering(<-w.inits)
		s.send(s.posInit()).expect("SUPL POS")
		(<-coarseReply).wantAt(t, mast).wantAfter(t, 0)
		(<-hastyReply).wantAt(t, mast).wantAfter(t, 1750*time.Millisecond)
		lateReply := w.ask(forAlice)
		s.send(ulp.Message{SUPLEND: &ulp.SUPLEND{Position: s.posInit(here).SUPLPOSINIT.Position}})
		(<-patientReply).wantAt(t, here)
		(<-lateReply).wantAt(t, here)
		if w.count("SUPL INIT") != 1 || len(w.records) != 4 || !w.records[0].Shared {
			t.Errorf("%d SUPL INITs, records %+v", w.count("SUPL INIT"), w.records)
		}
	})
}

func TestARequestThatJoinsLateHasItsOwnST2(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first := w.ask(forAlice)
		time.Sleep(9500 * time.Millisecond)
		w.alicesPhone()
		w.locate(forAlice).wantAt(t, here).wantAfter(t, time.Second)
		(<-first).wantError(t, slp.ErrUnreachable).wantAfter(t, 10*time.Second)
	})
}

func TestDifferentCallersNeverShare(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.ask(forAlice)
		w.ask(slp.Request{Target: slp.Target{ID: bob, Address: aliceAddress}})
		w.ask(slp.Request{Target: slp.Target{ID: alice, Address: otherAddress}})
		w.ask(slp.Request{Target: forAlice.Target, Service: slp.Standard})
		if n := w.Stats().NetworkInitiated; n != 4 {
			t.Errorf("%d sessions, want 4", n)
		}
	})
}

func TestLocationTypes(t *testing.T) {
	third := mast.Offset(0, 600)
	for _, c := range []struct {
		kind      slp.LocationType
		qop       geo.QoP
		after     time.Duration
		reachable bool
		want      geo.Point
	}{
		{slp.Current, geo.QoP{}, 0, true, third},
		{slp.Current, geo.QoP{MaxAge: time.Minute}, time.Second, true, elsewhere},
		{slp.Current, geo.QoP{MaxAge: time.Minute}, 2 * time.Minute, true, third},
		{slp.Current, geo.QoP{MaxAge: time.Minute, Horizontal: 5}, time.Second, true, third},
		{slp.Last, geo.QoP{Horizontal: 5}, time.Hour, true, elsewhere},
		{slp.LastOrCurrent, geo.QoP{}, time.Minute, true, elsewhere},
		{slp.LastOrCurrent, geo.QoP{}, time.Hour, true, third},
		{slp.CurrentOrLast, geo.QoP{}, 0, true, third},
		{slp.CurrentOrLast, geo.QoP{}, time.Hour, false, elsewhere},
		{slp.Initial, geo.QoP{}, time.Minute, true, here},
		{slp.Initial, geo.QoP{}, time.Hour, true, third},
	} {
		t.Run(fmt.Sprint(c.kind, c.qop, c.after), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				for _, p := range []geo.Point{here, elsewhere} {
					w.alicesPhone().Position.Centre = p
					w.locate(forAlice).wantAt(t, p)
				}
				phone := w.alicesPhone()
				if phone.Position.Centre = third; !c.reachable {
					phone.Fault = handset.Silent
				}
				time.Sleep(c.after)
				got := w.locate(slp.Request{Target: forAlice.Target, Type: c.kind, QoP: c.qop}).wantAt(t, c.want)
				if paged := w.count("SUPL INIT") > 2; got.Previous != (c.want != third) || c.reachable && paged == got.Previous {
					t.Errorf("previous: %v, paged: %v", got.Previous, paged)
				}
			})
		})
	}
}

func TestNotificationAndVerification(t *testing.T) {
	for _, c := range []struct {
		policy  slp.Notification
		consent handset.Consent
		fault   handset.Fault
		// The errors for a current position, and for a previous one.
		current, previous error
		after             time.Duration
	}{
		{slp.NotifyOnly, handset.Deny, handset.NoFault, nil, nil, 0},
		{slp.NotifyOnly, handset.Grant, handset.Silent, slp.ErrUnreachable, nil, 10 * time.Second},
		{slp.VerifyAllowUnanswered, handset.Grant, handset.NoFault, nil, nil, 0},
		{slp.VerifyAllowUnanswered, handset.Ignore, handset.NoFault, nil, nil, 0},
		{slp.VerifyAllowUnanswered, handset.Deny, handset.NoFault, slp.ErrDenied, slp.ErrDenied, 0},
		{slp.VerifyAllowUnanswered, handset.Grant, handset.Silent, slp.ErrUnreachable, nil, 25 * time.Second},
		{slp.VerifyDenyUnanswered, handset.Grant, handset.NoFault, nil, nil, 0},
		{slp.VerifyDenyUnanswered, handset.Ignore, handset.NoFault, slp.ErrDenied, slp.ErrDenied, 0},
		{slp.VerifyDenyUnanswered, handset.Grant, handset.Silent, slp.ErrDenied, slp.ErrDenied, 25 * time.Second},
		{slp.VerifyDenyUnanswered, handset.Grant, handset.WrongHash, slp.ErrNoPosition, slp.ErrNoPosition, 2 * time.Second},
	} {
		t.Run(fmt.Sprint(c.policy, c.consent, c.fault), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.alicesPhone()
				w.locate(forAlice).wantAt(t, here)
				phone := w.alicesPhone()
				phone.Consent, phone.Fault = c.consent, c.fault
				for _, step := range []struct {
					kind slp.LocationType
					want error
				}{{slp.Current, c.current}, {slp.CurrentOrLast, c.previous}, {slp.Last, c.previous}} {
					got := w.locate(with(forAlice, step.kind))
					if got.wantAfter(t, c.after); step.want == nil {
						got.wantAt(t, here)
					} else {
						got.wantError(t, step.want)
					}
				}
				synctest.Wait()
				slices.Reverse(w.messages)
				last := w.messages[slices.IndexFunc(w.messages, func(m slp.Message) bool { return m.Name == "SUPL INIT" })]
				if method := decode(t, last.PDU).Message.SUPLINIT.PosMethod; method != ulp.PosMethodNoPosition {
					t.Errorf("a previous position was announced with %v", method)
				}
			}, func(cfg *slp.Config) { cfg.EmergencyNotification = c.policy })
		})
	}
}

func TestAHandsetThatWantsALaterVersionIsGivenUp(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies := w.ask(forAlice)
		s := w.answering(<-w.inits)
		s.send(ulp.Message{SUPLEND: &ulp.SUPLEND{StatusCode: asn1per.Some(ulp.StatusVersionNotSupported)}}).expectClose()
		(<-replies).wantError(t, slp.ErrNoPosition).wantAfter(t, 0)
	}, func(c *slp.Config) { c.InitVersion = 1 })
}

func TestPagingInVersion3FallsBack(t *testing.T) {
	for version := range uint8(3) {
		inWorld(t, func(t *testing.T, w *world) {
			w.alicesPhone().Version = version + 1
			w.locate(forAlice).wantAt(t, here).wantAfter(t, 0)
			if r := latest(w, &w.records); r.Version != version+1 {
				t.Errorf("spoke version %d, want %d", r.Version, version+1)
			}
		}, func(c *slp.Config) { c.Version3, c.InitVersion = true, 3 })
	}
}
