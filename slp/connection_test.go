package slp_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

var unknownSession = &ulp.SLPSessionID{SessionID: [4]byte{1, 2, 3, 4}, SLPID: ulp.SLPAddress{FQDN: []byte(fqdn)}}

// cutShort returns a well-framed PDU whose last octets are missing.
func cutShort(frame []byte) []byte {
	frame = frame[:len(frame)-4]
	binary.BigEndian.PutUint16(frame, uint16(len(frame)))
	return frame
}

func TestFaultsInASessionEndItWithTheBestSoFar(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(*script)
		want  ulp.StatusCode
	}{
		"repeated POS INIT": {func(s *script) { s.send(s.posInit(elsewhere)) }, ulp.StatusUnexpectedMessage},
		"START":             {func(s *script) { s.send(start()) }, ulp.StatusUnexpectedMessage},
		"undecodable":       {func(s *script) { s.write(cutShort(s.encode(s.posInit()))) }, ulp.StatusProtocolError},
		"impossible length": {func(s *script) { s.write([]byte{0, 1}) }, ulp.StatusProtocolError},
		"undecodable LPP":   {func(s *script) { s.send(ulp.LPPMessage([]byte{0xff})) }, ulp.StatusProtocolError},
		"another protocol":  {func(s *script) { s.send(ulp.RRLPMessage([]byte{0})) }, ulp.StatusPosProtocolMismatch},
		"another version":   {func(s *script) { s.version.Maj = 9; s.send(emptyLPP()) }, ulp.StatusVersionNotSupported},
		"endless talk":      {func(s *script) { s.write(bytes.Repeat(s.encode(emptyLPP()), 11)) }, ulp.StatusResourceShortage},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				replies := w.ask(forAlice)
				s := w.answering(<-w.inits)
				s.send(s.posInit()).expect("SUPL POS")
				c.fault(s)
				if diff := cmp.Diff(s.id, s.expectEnd(c.want).SessionID); diff != "" {
					t.Error(diff)
				}
				(<-replies).wantAt(t, mast).wantAfter(t, 0)
				s.expectClose()
			}, func(c *slp.Config) { c.Limits.RoundTrips = 10 })
		})
	}
}

func TestALostConnectionGivesTheBestSoFar(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		replies := w.ask(forAlice)
		s := w.answering(<-w.inits)
		s.send(s.posInit()).expect("SUPL POS")
		s.conn.Close()
		(<-replies).wantAt(t, mast).wantAfter(t, 0)
	})
}

func TestMessagesOutsideASessionAreRefused(t *testing.T) {
	forOthers := start()
	forOthers.SUPLSTART.Ver2SUPLSTARTExtension = &ulp.Ver2SUPLSTARTExtension{ThirdParty: ulp.ThirdParty{{LogicalName: []byte("x")}}}
	for name, c := range map[string]struct {
		fault func(*script)
		want  ulp.StatusCode
	}{
		"unknown session":    {func(s *script) { s.id.SLPSessionID = unknownSession; s.send(s.posInit()) }, ulp.StatusInvalidSessionID},
		"POS with no id":     {func(s *script) { s.send(emptyLPP()) }, ulp.StatusInvalidSessionID},
		"START with no id":   {func(s *script) { s.id.SETSessionID = nil; s.send(start()) }, ulp.StatusInvalidSessionID},
		"a server's message": {func(s *script) { s.send(ulp.Message{SUPLRESPONSE: &ulp.SUPLRESPONSE{}}) }, ulp.StatusUnexpectedMessage},
		"a third party":      {func(s *script) { s.send(forOthers) }, ulp.StatusVer2ServiceNotSupported},
		"version 3":          {func(s *script) { s.version.Maj = 3; s.send(start()) }, ulp.StatusVersionNotSupported},
		"foreign version 3":  {func(s *script) { s.version.Maj = 3; s.write(cutShort(s.encode(start()))) }, ulp.StatusVersionNotSupported},
		"repeated START":     {func(s *script) { s.send(start()).send(start()).expect("SUPL RESPONSE") }, ulp.StatusUnexpectedMessage},
		"POS before its time": {
			func(s *script) { s.send(start()).expect("SUPL RESPONSE"); s.send(emptyLPP()) }, ulp.StatusUnexpectedMessage,
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				s := w.newScript(from(aliceAddress))
				c.fault(s)
				end := s.expectEnd(c.want)
				if diff := cmp.Diff(s.id, end.SessionID); diff != "" || end.Version.Maj != 2 {
					t.Errorf("version %v, session id: %s", end.Version, diff)
				}
				s.expectClose()
			})
		})
	}
}

func TestAnUndecodableMessagesSessionIDIsEchoed(t *testing.T) {
	v4, v6 := &ulp.IPAddress{IPv4Address: asn1per.Some([4]byte{9})}, &ulp.IPAddress{IPv6Address: asn1per.Some([16]byte{9})}
	inWorld(t, func(t *testing.T, w *world) {
		for _, set := range []ulp.SETID{
			{IMSI: asn1per.Some([8]byte{1})}, {MIN: asn1per.Some[uint64](5)}, {NAI: []byte("a@b.example")},
			{IPAddress: v4}, {IPAddress: v6}, {Ver2IMEI: asn1per.Some([8]byte{2})},
		} {
			for _, ours := range []*ulp.SLPSessionID{nil, unknownSession, {SLPID: ulp.SLPAddress{IPAddress: v6}}} {
				s := w.newScript(from(aliceAddress))
				s.id = ulp.SessionID{SETSessionID: &ulp.SETSessionID{SessionID: 513, SETID: set}, SLPSessionID: ours}
				if diff := cmp.Diff(s.id, s.write(cutShort(s.encode(start()))).expectEnd(ulp.StatusProtocolError).SessionID); diff != "" {
					t.Error(diff)
				}
			}
		}
	})
}

func TestSUPLENDIsNeverAnswered(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		s := w.newScript(from(aliceAddress))
		s.id.SLPSessionID = unknownSession
		s.send(ulp.Message{SUPLEND: &ulp.SUPLEND{}}).expectClose()
	})
}

func TestSegmentationAndMinorVersionsDoNotMatter(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		s := w.newScript(from(aliceAddress))
		s.version.Min = 1
		for _, b := range s.encode(start()) {
			s.write([]byte{b})
			time.Sleep(100 * time.Millisecond)
		}
		s.expect("SUPL RESPONSE")
		s.version.Min = 0
		s.write(slices.Concat(s.encode(s.posInit()), s.encode(ulp.Message{SUPLEND: &ulp.SUPLEND{}}))).expect("SUPL POS")
		if r := latest(w, &w.reports); r.Cause != "ended by handset" {
			t.Errorf("cause %q", r.Cause)
		}
	})
}

func TestAHandsetIsPagedDuringItsOwnSession(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		own := w.newScript(from(aliceAddress))
		own.send(start()).expect("SUPL RESPONSE")
		replies := w.ask(forAlice)
		paged := w.answering(<-w.inits)
		own.write(paged.encode(paged.posInit(here))).expect("SUPL END")
		(<-replies).wantAt(t, here)
		time.Sleep(5 * time.Second)
		own.send(own.posInit()).expect("SUPL POS")
	})
}

func TestSessionsOnOneConnectionAreLimited(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		s := w.newScript(from(otherAddress))
		begin := func() *script {
			s.id.SLPSessionID = nil
			s.id.SETSessionID.SessionID++
			return s.send(start())
		}
		for range 4 {
			begin().expect("SUPL RESPONSE")
		}
		begin().expectEnd(ulp.StatusResourceShortage)

		s = w.newScript(from(otherAddress))
		for range 32 {
			begin().expect("SUPL RESPONSE")
			s.send(s.posInit(here)).expect("SUPL END")
		}
		begin().expectEnd(ulp.StatusResourceShortage)
	})
}

func TestIdleAndStalledConnectionsAreClosed(t *testing.T) {
	for name, stall := range map[string]func(*script){
		"silent":     func(*script) {},
		"half a PDU": func(s *script) { s.write(s.encode(start())[:9]) },
		"half a PDU in a session": func(s *script) {
			s.send(start()).expect("SUPL RESPONSE")
			s.send(s.posInit()).expect("SUPL POS")
			s.write([]byte{0, 99, 2})
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				s, began := w.newScript(from(aliceAddress)), time.Now()
				stall(s)
				if s.expectClose(); time.Since(began) != 10*time.Second {
					t.Errorf("closed after %v", time.Since(began))
				}
				w.wantIncident(slp.IncidentIdle)
			})
		})
	}
}

func TestAHandsetThatDoesNotReadDelaysNoAgent(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		req := forAlice
		req.QoP.Delay = 2 * time.Second
		replies := w.ask(req)
		s := w.answering(<-w.inits)
		s.send(s.posInit())
		(<-replies).wantAt(t, mast).wantAfter(t, 1750*time.Millisecond)
	})
}

func TestGuessingIsLimitedButTheRightAnswerIsServed(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		guess := func() *script {
			s := w.newScript(from(aliceAddress))
			s.id.SLPSessionID = unknownSession
			return s.send(s.posInit())
		}
		for range 10 {
			guess().expectEnd(ulp.StatusInvalidSessionID)
		}
		guess().expectEnd(ulp.StatusResourceShortage)
		w.wantIncident(slp.IncidentGuessLimit)
		w.alicesPhone()
		w.locate(forAlice).wantAt(t, here)
		time.Sleep(time.Second)
		guess().expectEnd(ulp.StatusInvalidSessionID)
	}, func(c *slp.Config) { c.Limits.GuessRate = 1 })
}

func FuzzConnection(f *testing.F) {
	set, _ := ulp.NewSETID(alice)
	s := &script{t: f, version: ulp.Version{Maj: 2}, id: ulp.SessionID{SETSessionID: &ulp.SETSessionID{SETID: set}}}
	f.Add(false, slices.Concat(s.encode(start()), s.encode(s.posInit(here))))
	f.Add(false, slices.Concat(s.encode(start()), s.encode(s.posInit()), s.encode(emptyLPP())))
	f.Add(true, s.encode(ulp.LPPMessage([]byte{0x92, 0x08, 0x28, 0})))
	f.Add(true, cutShort(s.encode(s.posInit())))
	positioner := newPositioner(f)
	f.Fuzz(func(t *testing.T, paged bool, data []byte) {
		synctest.Test(t, func(t *testing.T) {
			w := &world{t: t, inits: make(chan []byte, 1)}
			var err error
			w.Engine, err = slp.New(slp.Config{FQDN: fqdn, Version3: true, Positioner: positioner, Observer: w, Routes: []slp.Route{{Bearer: w}}})
			check(t, err)
			s := w.newScript(from(aliceAddress))
			if paged {
				w.ask(forAlice)
				s = w.answering(<-w.inits)
				s.send(s.posInit()).expect("SUPL POS")
				data = inSession(s, data)
			}
			_, _ = io.Copy(io.Discard, s.write(data).conn)
			check(t, w.Drain(context.Background()))
			for _, m := range w.messages {
				if !m.FromHandset && m.PDU[2] != 3 {
					decode(t, m.PDU)
				}
			}
			if slices.Contains(w.incidents, slp.IncidentPanic) {
				t.Fatal("panic")
			}
		})
	})
}

// inSession gives a PDU the script's session id, which no fuzzer would find.
func inSession(s *script, data []byte) []byte {
	pdu := ulp.PDU{}
	if pdu.UnmarshalPER(data) != nil {
		return data
	}
	pdu.SessionID = s.id
	if frame, err := pdu.AppendFrame(nil); err == nil {
		return frame
	}
	return data
}
