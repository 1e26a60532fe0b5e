package position

import (
	"fmt"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/slp"
)

// maxAssistanceRequests bounds what one session can make us send.
const maxAssistanceRequests = 8

func (x *lppExchange) onAssistanceRequest(id *lpp.TransactionID, request *lpp.RequestAssistanceDataR9IEs) {
	if x.assistanceRequests++; x.assistanceRequests > maxAssistanceRequests {
		x.send(answer(id, wrongMessage))
		return
	}
	var data lpp.ProvideAssistanceDataR9IEs
	if request.OTDOARequestAssistanceData != nil {
		data.OTDOAProvideAssistanceData = otdoaAssistance(x.positioner.radio.TimedCells(x.observed))
	}
	satellites := request.AGNSSRequestAssistanceData
	if satellites == nil || data.OTDOAProvideAssistanceData != nil {
		x.send(&lpp.Message{TransactionID: id, EndTransaction: satellites == nil, Body: data.Body()})
	}
	if satellites != nil {
		// This request is more exact than ULP's, and shows that the handset looks after itself.
		x.asked, x.assisted = assist.Request{}, setBased|setAssisted
		x.sendAssistance(id, new(assist.FromLPP(satellites)))
	}
}

// offerAssistance sends satellite assistance in a transaction of ours.
func (x *lppExchange) offerAssistance() {
	request, asked := x.assistance()
	if !asked && x.readable != nil {
		request.Keep(x.readable)
	}
	for system := range gnss.Systems {
		if x.readable != nil && x.supported[system] == 0 {
			request.Systems[system] &= x.readable.Systems[system]
		}
	}
	if !request.IsZero() {
		x.sendAssistance(x.begin(nil).TransactionID, &request)
	}
}

func (x *lppExchange) sendAssistance(id *lpp.TransactionID, request *assist.Request) {
	payloads, err := x.positioner.assistance.LPP(x.now, request, x.reference(), id, slp.MaxLPPPayload)
	if err != nil {
		x.err = fmt.Errorf("position: %w", err)
	}
	x.out = append(x.out, payloads...)
}

// offerOTDOA sends the cells to measure, and reports whether there are any.
func (x *lppExchange) offerOTDOA() bool {
	cells := x.positioner.radio.TimedCells(x.observed)
	if len(cells) == 0 {
		return false
	}
	data := lpp.ProvideAssistanceDataR9IEs{OTDOAProvideAssistanceData: otdoaAssistance(cells)}
	x.send(answer(x.begin(nil).TransactionID, data.Body()))
	return true
}
