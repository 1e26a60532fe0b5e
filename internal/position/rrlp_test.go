package position

import (
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

var acknowledgement = &rrlp.PDU{Component: rrlp.Component{AssistanceDataAck: true}}

func response(r *rrlp.MsrPositionRsp) *rrlp.PDU {
	return &rrlp.PDU{Component: rrlp.Component{MsrPositionRsp: r}}
}

func (s *session) rrlpMeasurements() *rrlp.MsrPositionRsp {
	return &rrlp.MsrPositionRsp{GPSMeasureInfo: must(sky.Receiver(caller, 40).RRLP(s.now))(s)}
}

func (s *session) sentRRLP() rrlp.Component {
	s.Helper()
	var pdu rrlp.PDU
	if len(s.last.Send) != 1 || pdu.UnmarshalPER(s.last.Send[0]) != nil || pdu.ReferenceNumber == 0 {
		s.Fatalf("sent %x, want one numbered PDU", s.last.Send)
	}
	return pdu.Component
}

func TestRRLPEstimate(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(setBased | setAssisted)})
	if i := s.sentRRLP().MsrPositionReq.PositionInstruct; !i.MethodType.MsBased.Present || i.MeasureResponseTime != 4 {
		t.Errorf("instruction %+v, want an estimate within 16 s", i)
	}
	s.receive(response(&rrlp.MsrPositionRsp{LocationInfo: rrlp.NewLocationInfo(geo.Circle(caller, 10, 68))}))
	s.wantDone(geo.MethodGNSS, 3)
}

func TestRRLPMeasurements(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(setAssisted)})
	if s.sentRRLP().AssistanceData.GPSAssistData.ControlHeader.AcquisAssist == nil {
		t.Error("no acquisition assistance")
	}
	if s.receive(acknowledgement); s.sentRRLP().MsrPositionReq.PositionInstruct.MethodType.MsAssisted == nil {
		t.Error("measurements were not asked for")
	}
	if s.receive(acknowledgement); len(s.last.Send) > 0 || s.last.Done {
		t.Error("a repeated acknowledgement was acted on")
	}
	s.receive(response(s.rrlpMeasurements()))
	s.wantDone(geo.MethodAssistedGNSS, 15)
}

func TestRRLPAssistanceForAnUnknownCell(t *testing.T) {
	s := &session{TB: t, Dialogue: newPositioner(t, sky).Begin(), now: noon}
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(setBased), Assistance: &ulp.RequestedAssistData{NavigationModelRequested: true, ReferenceLocationRequested: true}})
	count := 0
	for data := s.sentRRLP().AssistanceData; data != nil; data = s.sentRRLP().AssistanceData {
		header := data.GPSAssistData.ControlHeader
		count += len(header.NavigationModel.NavModelList)
		if more := data.MoreAssDataToBeSent.Value == rrlp.MoreAssDataToBeSentMoreMessagesOnTheWay; header.RefLocation != nil || more != (count < 30) {
			t.Errorf("after %d satellites: more %t, reference location %v", count, more, header.RefLocation)
		}
		s.receive(acknowledgement)
	}
	if count != 30 {
		t.Errorf("got %d satellites, want all 30", count)
	}
}

func TestRRLPFailures(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(setBased)})
	refusal := &rrlp.PDU{Component: rrlp.Component{ProtocolError: &rrlp.ProtocolError{}}}
	if s.receive(refusal); s.sentRRLP().MsrPositionReq == nil {
		t.Fatal("refused assistance ended the attempt")
	}
	lacking := response(&rrlp.MsrPositionRsp{LocationError: &rrlp.LocationError{LocErrorReason: rrlp.LocErrorReasonGPSAssDataMissing}})
	if s.receive(lacking); s.sentRRLP().AssistanceData.GPSAssistData.ControlHeader.Almanac == nil {
		t.Error("missing assistance was not made up for")
	}
	s.receive(acknowledgement)
	s.receive(lacking)
	s.wantDone(geo.MethodCell, 400)

	s = newSession(t, newPositioner(t, sky))
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(standalone)})
	s.receive(&rrlp.PDU{ReferenceNumber: 1, Component: acknowledgement.Component})
	s.wantDone(geo.MethodCell, 400)

	s = newSession(t, newPositioner(t, sky))
	s.start(slp.Setup{Protocol: slp.RRLP, Capabilities: capable(0)})
	s.wantDone(geo.MethodCell, 400)
}
