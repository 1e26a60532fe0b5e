package position

import (
	"fmt"
	"math/bits"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/slp"
)

// rrlpExchange speaks RRLP, in which each message of ours waits for its answer.
type rrlpExchange struct {
	planner
	// reference is the number of our latest message, from 1 to 7; 0 before the first.
	reference uint8
	received  int
}

func (x *rrlpExchange) step(payloads [][]byte) (slp.Turn, error) {
	proceed := x.reference == 0
	for _, payload := range payloads {
		var pdu rrlp.PDU
		if err := pdu.UnmarshalPER(payload); err != nil {
			return slp.Turn{}, fmt.Errorf("position: %w", err)
		}
		more, done, err := x.handle(&pdu)
		if x.received++; done || err != nil || x.received > maxMessages {
			return slp.Turn{Done: true}, err
		}
		proceed = proceed || more
	}
	if !proceed {
		return slp.Turn{}, nil
	}
	return x.next()
}

// handle says whether pdu calls for our next message, or ends the exchange.
func (x *rrlpExchange) handle(pdu *rrlp.PDU) (more, done bool, err error) {
	response := pdu.Component.MsrPositionRsp
	if response == nil {
		if pdu.Component.ProtocolError == nil {
			return false, false, nil
		}
		more = x.again(false)
		return more, !more, nil
	}
	fix, err := response.Fix()
	if err != nil {
		return false, true, fmt.Errorf("position: %w", err)
	}
	gotPosition := x.takeEstimate(fix)
	if x.reference == 0 {
		return true, gotPosition && x.satisfied(), nil
	}
	more = x.again(gotPosition)
	return more, !more, nil
}

func (x *rrlpExchange) next() (slp.Turn, error) {
	if x.mode = x.choose(); x.mode == 0 {
		return slp.Turn{Done: true}, nil
	}
	x.reference = x.reference%7 + 1
	pdu := rrlp.PDU{ReferenceNumber: x.reference, Component: rrlp.Component{MsrPositionReq: x.positionRequest()}}
	payload, err := pdu.AppendPER(nil)
	if err != nil {
		return slp.Turn{}, fmt.Errorf("position: %w", err)
	}
	return slp.Turn{Send: [][]byte{payload}}, nil
}

func (x *rrlpExchange) positionRequest() *rrlp.MsrPositionReq {
	instruction := rrlp.PositionInstruct{
		PositionMethod:      rrlp.PositionMethodGPS,
		MeasureResponseTime: uint8(bits.Len(uint(x.responseTime())) - 1), // a power of two
		UseMultipleSets:     rrlp.UseMultipleSetsOneSet,
	}
	if accuracy := asn1per.Some(x.accuracyCode()); x.mode == setAssisted {
		instruction.MethodType.MsAssisted = &rrlp.AccuracyOpt{Accuracy: accuracy}
	} else {
		instruction.MethodType.MsBased = accuracy
	}
	return &rrlp.MsrPositionReq{PositionInstruct: instruction}
}
