package slp_test

import (
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func TestAReassignedAddressProvesAndRecallsNothing(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		byAddress, forBob := slp.Request{Target: slp.Target{Address: aliceAddress}}, forAlice
		w.alicesPhone()
		w.locate(forAlice).wantAt(t, here)
		w.locate(byAddress).wantAt(t, here)
		time.Sleep(time.Second)
		forBob.Target.ID = bob
		w.locate(forBob)

		successor := w.newPhone(alice, elsewhere, from(aliceAddress))
		successor.QoP = geo.QoP{Horizontal: 10_000, MaxAge: time.Hour}
		startsAt(t, successor, elsewhere)
		w.locate(with(forAlice, slp.Last)).wantAt(t, here)
		w.locate(with(byAddress, slp.Last)).wantError(t, slp.ErrNoPosition)
	})
}

// answerWithOldFix has SUPL POS INIT carry a position of some age.
func answerWithOldFix(w *world, age time.Duration) *script {
	s := w.answering(<-w.inits)
	posInit := s.posInit(elsewhere)
	posInit.SUPLPOSINIT.Position.Timestamp = asn1per.NewUTCTime(time.Now().Add(-age))
	posInit.SUPLPOSINIT.LocationID, _ = ulp.NewLocationIDs(geo.Observations{})
	return s.send(posInit)
}

func TestACachedFixIsOnlyAFallbackAndIsMarked(t *testing.T) {
	for age, fresh := range map[time.Duration]bool{20 * time.Second: true, 2 * time.Minute: false} {
		inWorld(t, func(t *testing.T, w *world) {
			req := forAlice
			req.Fresh = fresh
			waiting := w.ask(req)
			s := answerWithOldFix(w, age)
			s.expect("SUPL POS")
			s.send(ulp.Message{SUPLEND: new(ulp.SUPLEND)})
			if r := (<-waiting).wantAt(t, elsewhere); !r.Stale {
				t.Errorf("%v old: %+v", age, r)
			}
		})
	}
}

func TestAnOldFixDoesNotReplaceALaterOne(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first := w.ask(forAlice)
		s := w.answering(<-w.inits)
		s.send(s.posInit(here)).expect("SUPL END")
		<-first
		second := w.ask(forAlice)
		answerWithOldFix(w, 24*time.Hour).send(ulp.Message{SUPLEND: new(ulp.SUPLEND)})
		<-second
		w.locate(with(forAlice, slp.Last)).wantAt(t, here)
	})
}

func TestTheAgentsOwnPositionEndsNothingAndIsNotStored(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		req, phone := forAlice, w.alicesPhone()
		req.Position = new(geo.Circle(here.Offset(200, 0), 40, 90))
		phone.Mode = handset.ECIDOnly
		w.locate(req).wantAt(t, req.Position.Centre)
		w.locate(with(forAlice, slp.Last)).wantError(t, slp.ErrNoPosition)
		phone.Mode = handset.SETBased
		w.locate(req).wantAt(t, here)
	})
}

func TestARefusalWithNoHashStillWithholdsTheFallback(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		req := forAlice
		req.Position = new(geo.Circle(here, 40, 90))
		waiting := w.ask(req)
		w.answering(<-w.inits).send(ulp.Message{SUPLEND: &ulp.SUPLEND{StatusCode: asn1per.Some(ulp.StatusConsentDeniedByUser)}})
		(<-waiting).wantError(t, slp.ErrDenied)
	}, func(c *slp.Config) { c.EmergencyNotification = slp.VerifyAllowUnanswered })
}
