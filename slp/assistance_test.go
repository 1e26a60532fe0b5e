package slp_test

import (
	"slices"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

func TestMeasurementsGiveAPosition(t *testing.T) {
	for _, protocol := range []handset.Protocol{handset.LPP, handset.RRLP} {
		inWorld(t, func(t *testing.T, w *world) {
			phone := w.alicesPhone()
			phone.Protocol, phone.Mode, phone.WantAssistance = protocol, handset.SETAssisted, true
			phone.Receiver = sim.NewSky(time.Now()).Receiver(here, 30)
			req := forAlice
			req.Position = new(geo.Circle(mast, 2000, 90))
			if got := w.locate(req); got.Fix.Method != geo.MethodAssistedGNSS || got.Fix.Centre.DistanceTo(here) > 50 {
				t.Errorf("protocol %d: %+v, %v", protocol, got.Fix, got.err)
			}
		}, withSatellites(t))
	}
}

// recorded returns a function that sends a real client's PDU with our session id put in.
func recorded(t *testing.T) func(s *script, name string) *script {
	vectors := codectest.Load(t, refdata.Path(t, "vectors", "real.jsonl"))
	return func(s *script, name string) *script {
		pdu := decode(s.t, vectors[slices.IndexFunc(vectors, func(v codectest.Vector) bool { return v.Name == name })].Hex)
		s.version, s.id.SETSessionID = pdu.Version, pdu.SessionID.SETSessionID
		return s.send(pdu.Message)
	}
}

func TestGooglesRecordedClientIsServedToTheEnd(t *testing.T) {
	play := recorded(t)
	inWorld(t, func(t *testing.T, w *world) {
		s := w.newScript(from(otherAddress))
		play(s, "google-start").expect("SUPL RESPONSE")
		var first lpp.Message
		check(t, first.UnmarshalPER(play(s, "google-posinit").expect("SUPL POS").Message.SUPLPOS.PosPayLoad.LPP()[0]))
		if assistance := first.ProvideAssistanceData(); assistance == nil || len(assistance.AGNSSProvideAssistanceData.GNSSGenericAssistData) == 0 {
			t.Error("the first payload is not the assistance")
		}
		began := time.Now()
		if end := play(s, "google-pos").expect("SUPL END").Message.SUPLEND; end.StatusCode.Present || time.Since(began) > 0 {
			t.Errorf("status %v after %v", end.StatusCode, time.Since(began))
		}
	}, withSatellites(t))
}

func TestTajumasRecordedClientIsServedToTheEnd(t *testing.T) {
	play := recorded(t)
	inWorld(t, func(t *testing.T, w *world) {
		s, assistance := w.newScript(from(otherAddress)), 0
		response := play(s, "tajuma-start").expect("SUPL RESPONSE")
		if r := response.Message.SUPLRESPONSE; response.Version.Maj != 1 || r.PosMethod != ulp.PosMethodAGPSSETbased || r.Ver2SUPLRESPONSEExtension != nil {
			t.Errorf("version %v, %+v", response.Version, r)
		}
		// The client acknowledges each RRLP message, whatever it is.
		for play(s, "tajuma-posinit"); ; {
			frame, err := s.frames.Next()
			check(t, err)
			msg := decode(t, frame).Message
			if msg.SUPLEND != nil {
				if msg.SUPLEND.StatusCode.Present || assistance == 0 {
					t.Errorf("status %v after %d messages of assistance", msg.SUPLEND.StatusCode, assistance)
				}
				return
			}
			var request rrlp.PDU
			check(t, request.UnmarshalPER(msg.SUPLPOS.PosPayLoad.RRLPPayload))
			if c := request.Component; c.AssistanceData != nil || c.MsrPositionReq.GPSAssistData != nil {
				assistance++
			}
			ack, err := (&rrlp.PDU{ReferenceNumber: request.ReferenceNumber, Component: rrlp.Component{AssistanceDataAck: true}}).AppendPER(nil)
			check(t, err)
			s.send(ulp.RRLPMessage(ack))
		}
	}, withSatellites(t))
}
