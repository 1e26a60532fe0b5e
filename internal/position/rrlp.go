package position

import (
	"fmt"
	"math/bits"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/slp"
)

// rrlpExchange speaks RRLP, in which each message of ours waits for its answer:
// assistance, if any, and then the request for a position.
type rrlpExchange struct {
	planner
	// numbered is the reference number last given out, from 1 to 7.
	numbered uint8
	// queue holds the messages of this attempt that are yet to be sent.
	queue    [][]byte
	received int
	// reassisted says that the handset has been sent assistance a second time.
	reassisted bool
}

// rrlpAction is what a handset's message calls for. A later one outranks an earlier.
type rrlpAction uint8

const (
	wait rrlpAction = iota
	sendNext
	tryAgain
	stop
)

func (x *rrlpExchange) step(payloads [][]byte) (slp.Turn, error) {
	action := wait
	if x.requests == 0 {
		action = tryAgain
	}
	for _, payload := range payloads {
		called, err := x.handle(payload)
		if err != nil {
			return slp.Turn{}, fmt.Errorf("position: %w", err)
		}
		action = max(action, called)
	}
	if action == tryAgain {
		if err := x.prepare(); err != nil {
			return slp.Turn{}, fmt.Errorf("position: %w", err)
		}
	}
	switch {
	case action == wait:
		return slp.Turn{}, nil
	case action == stop || len(x.queue) == 0:
		return slp.Turn{Done: true}, nil
	}
	turn := slp.Turn{Send: x.queue[:1]}
	x.queue = x.queue[1:]
	return turn, nil
}

func (x *rrlpExchange) handle(payload []byte) (rrlpAction, error) {
	var pdu rrlp.PDU
	if err := pdu.UnmarshalPER(payload); err != nil {
		return stop, err
	}
	component, assisting := pdu.Component, len(x.queue) > 0 || x.mode == 0
	switch x.received++; {
	case x.received > maxMessages:
		return stop, nil
	case component.MsrPositionRsp != nil:
		return x.onResponse(component.MsrPositionRsp)
	case assisting && (component.AssistanceDataAck || component.ProtocolError != nil):
		return sendNext, nil // a handset that cannot read assistance may still find itself
	case component.AssistanceDataAck && pdu.ReferenceNumber == x.numbered:
		return stop, nil // a client that came only for assistance takes our request for more of it
	case component.ProtocolError != nil:
		return x.conclude(false), nil
	}
	return wait, nil
}

func (x *rrlpExchange) onResponse(response *rrlp.MsrPositionRsp) (rrlpAction, error) {
	fix, err := response.Fix()
	if err != nil {
		return stop, err
	}
	gotPosition := x.takeEstimate(fix)
	gotPosition = x.takeRRLPMeasurements(response.GPSMeasureInfo) || gotPosition
	switch {
	case gotPosition && x.satisfied():
		return stop, nil
	case x.requests == 0:
		return tryAgain, nil
	case !gotPosition && lacksAssistance(response.LocationError) && !x.reassisted && x.timeLeft() >= shortestAttempt:
		if x.reassisted, x.asked = true, x.needed(); !x.asked.IsZero() {
			x.asked.Add(gnss.GPS, assist.ForComputing|assist.ForMeasuring|assist.UTC|assist.Almanac)
			return tryAgain, nil
		}
	}
	return x.conclude(gotPosition), nil
}

func lacksAssistance(failure *rrlp.LocationError) bool {
	return failure != nil && (failure.LocErrorReason == rrlp.LocErrorReasonGPSAssDataMissing || failure.LocErrorReason == rrlp.LocErrorReasonGPSLocCalAssDataMissing)
}

func (x *rrlpExchange) conclude(gotPosition bool) rrlpAction {
	if x.again(gotPosition) {
		return tryAgain
	}
	return stop
}

// prepare queues the messages of one attempt.
func (x *rrlpExchange) prepare() (err error) {
	x.plan()
	x.queue = nil
	if request, _ := x.assistance(); !request.IsZero() {
		if x.queue, err = x.positioner.assistance.RRLP(x.now, &request, x.reference(), x.number); err != nil {
			return err
		}
	}
	if x.mode == 0 {
		return nil
	}
	pdu := rrlp.PDU{ReferenceNumber: x.number(), Component: rrlp.Component{MsrPositionReq: x.positionRequest()}}
	payload, err := pdu.AppendPER(nil)
	x.queue = append(x.queue, payload)
	return err
}

func (x *rrlpExchange) number() uint8 {
	x.numbered = x.numbered%7 + 1
	return x.numbered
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
