package handset

import (
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/ulp"
)

var sessionID = ulp.SessionID{SLPSessionID: &ulp.SLPSessionID{SessionID: [4]byte{1}, SLPID: ulp.SLPAddress{FQDN: []byte("slp.example.net")}}}

func encode(t *testing.T, msg ulp.Message) []byte {
	frame, err := (&ulp.PDU{Version: ulp.Version{Maj: 2}, SessionID: sessionID, Message: msg}).AppendFrame(nil)
	if err != nil {
		t.Error(err)
	}
	return frame
}

func lppMessage(t *testing.T, m lpp.Message) ulp.Message {
	payload, err := m.AppendPER(nil)
	if err != nil {
		t.Fatal(err)
	}
	return ulp.LPPMessage(payload)
}

// scripted returns a handset whose server gives these replies in turn, and then
// only listens. heard has what the handset sent.
func scripted(t *testing.T, replies ...ulp.Message) (h *Handset, heard chan *ulp.PDU) {
	heard = make(chan *ulp.PDU, 10)
	serve := func(conn net.Conn) {
		defer close(heard)
		for frames := ulp.NewFrameReader(conn); ; {
			frame, err := frames.Next()
			pdu := new(ulp.PDU)
			if err != nil || pdu.UnmarshalPER(frame) != nil {
				return
			}
			if heard <- pdu; len(replies) > 0 {
				_, _ = conn.Write(encode(t, replies[0]))
				replies = replies[1:]
			}
		}
	}
	return &Handset{Dial: func(context.Context) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go serve(theirs)
		return ours, nil
	}}, heard
}

func TestFailuresEndTheSessionWithTheirStatus(t *testing.T) {
	response := ulp.Message{SUPLRESPONSE: &ulp.SUPLRESPONSE{}}
	question := lppMessage(t, lpp.Message{Body: (&lpp.RequestCapabilitiesR9IEs{}).Body()})
	for name, c := range map[string]struct {
		replies []ulp.Message
		err     error
		after   time.Duration
		status  ulp.StatusCode
	}{
		"UT1":              {nil, ErrUT1, 11 * time.Second, ulp.StatusUnspecified},
		"UT2":              {[]ulp.Message{response}, ErrUT2, 12 * time.Second, ulp.StatusUnspecified},
		"UT3":              {[]ulp.Message{response, question}, ErrUT3, 13 * time.Second, ulp.StatusUnspecified},
		"early POS":        {[]ulp.Message{question}, ErrUnexpected, 0, ulp.StatusUnexpectedMessage},
		"second RESPONSE":  {[]ulp.Message{response, response}, ErrUnexpected, 0, ulp.StatusUnexpectedMessage},
		"another protocol": {[]ulp.Message{response, ulp.RRLPMessage([]byte{0})}, ErrUnexpected, 0, ulp.StatusPosProtocolMismatch},
		"bad LPP":          {[]ulp.Message{response, ulp.LPPMessage([]byte{0xff})}, asn1per.ErrTruncated, 0, ulp.StatusProtocolError},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h, heard := scripted(t, c.replies...)
				h.Timers = Timers{11 * time.Second, 12 * time.Second, 13 * time.Second}
				began := time.Now()
				if _, err := h.Start(t.Context()); !errors.Is(err, c.err) || time.Since(began) != c.after {
					t.Errorf("%v after %v", err, time.Since(began))
				}
				var last *ulp.PDU
				for last = range heard {
				}
				if end := last.Message.SUPLEND; end == nil || end.StatusCode != asn1per.Some(c.status) {
					t.Errorf("the last message was %s %+v", last.Message.Name(), end)
				}
			})
		})
	}
}

func TestLPPIsAcknowledgedWhenAsked(t *testing.T) {
	numbered := lppMessage(t, lpp.Message{SequenceNumber: asn1per.Some[uint8](9), Acknowledgement: &lpp.Acknowledgement{AckRequested: true}})
	h, heard := scripted(t, numbered, ulp.Message{SUPLEND: &ulp.SUPLEND{}})
	init := encode(t, ulp.Message{SUPLINIT: &ulp.SUPLINIT{}})
	if _, err := h.Answer(t.Context(), init); err != nil {
		t.Fatal(err)
	}
	if ver := (<-heard).Message.SUPLPOSINIT.Ver; ver.Value != ulp.InitHashSHA256("slp.example.net", init) {
		t.Errorf("ver %v", ver)
	}
	var ack lpp.Message
	if err := ack.UnmarshalPER((<-heard).Message.SUPLPOS.PosPayLoad.LPP()[0]); err != nil || ack.Acknowledgement.AckIndicator.Value != 9 {
		t.Errorf("%+v, %v", ack, err)
	}
	if _, err := h.Answer(t.Context(), init); !errors.Is(err, ErrRepeated) {
		t.Errorf("a retransmission gave %v", err)
	}
}

func TestServeAnswersDatagrams(t *testing.T) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	h, _ := scripted(t, ulp.Message{SUPLEND: &ulp.SUPLEND{}})
	ctx, stop := context.WithCancel(t.Context())
	results := make(chan error)
	go func() { results <- h.Serve(ctx, socket, func(_ Outcome, err error) { results <- err }) }()
	for datagram, want := range map[string]error{"noise": ErrNotInit, string(encode(t, ulp.Message{SUPLINIT: &ulp.SUPLINIT{}})): nil} {
		if _, err := socket.WriteTo([]byte(datagram), socket.LocalAddr()); err != nil {
			t.Fatal(err)
		}
		if err := <-results; !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	stop()
	if err := <-results; err != nil {
		t.Error(err)
	}
}
