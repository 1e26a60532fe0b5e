package handset

import (
	"time"

	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

func (m *machine) answerRRLP(now time.Time, payload []byte) ([]ulp.Message, error) {
	var request rrlp.PDU
	if err := request.UnmarshalPER(payload); err != nil {
		return nil, err
	}
	reply := rrlp.PDU{ReferenceNumber: request.ReferenceNumber}
	switch c := &request.Component; {
	case c.AssistanceData != nil:
		m.outcome.Assistance++
		reply.Component.AssistanceDataAck = true
	case c.MsrPositionReq != nil:
		if c.MsrPositionReq.GPSAssistData != nil {
			m.outcome.Assistance++
		}
		reply.Component.MsrPositionRsp = m.rrlpReport(now)
	default:
		return nil, nil
	}
	encoded, err := reply.AppendPER(nil)
	return []ulp.Message{ulp.RRLPMessage(encoded)}, err
}

func (m *machine) rrlpReport(now time.Time) *rrlp.MsrPositionRsp {
	h, reason := m.h, rrlp.LocErrorReasonNotEnoughSats
	switch {
	case h.Mode == SETBased && h.Position.Valid():
		report := &rrlp.MsrPositionRsp{LocationInfo: rrlp.NewLocationInfo(h.Position)}
		m.outcome.Reported, _ = report.Fix() // what was just coded can be read
		return report
	case h.Mode == SETAssisted && h.Receiver != nil:
		if measured, err := h.Receiver.RRLP(now); err == nil {
			return &rrlp.MsrPositionRsp{GPSMeasureInfo: measured}
		}
	case h.Mode == ECIDOnly:
		reason = rrlp.LocErrorReasonMethodNotSupported
	}
	return &rrlp.MsrPositionRsp{LocationError: &rrlp.LocationError{LocErrorReason: reason}}
}
