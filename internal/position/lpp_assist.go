package position

import (
	"github.com/eslp/eslp/lpp"
)

func (x *lppExchange) onAssistanceRequest(id *lpp.TransactionID, request *lpp.RequestAssistanceDataR9IEs) {
	var data lpp.ProvideAssistanceDataR9IEs
	if request.OTDOARequestAssistanceData != nil {
		data.OTDOAProvideAssistanceData = otdoaAssistance(x.positioner.radio.TimedCells(x.observed))
	}
	if request.AGNSSRequestAssistanceData != nil {
		data.AGNSSProvideAssistanceData = &lpp.AGNSSProvideAssistanceData{GNSSError: &lpp.AGNSSError{
			LocationServerErrorCauses: &lpp.GNSSLocationServerErrorCauses{
				Cause: lpp.GNSSLocationServerErrorCausesCauseUndeliveredAssistanceDataIsSupportedButCurrentlyNotAvailableByServer,
			},
		}}
	}
	x.send(answer(id, data.Body()))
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
