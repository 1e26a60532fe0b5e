package handset

import (
	"math"
	"sync"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/ulp"
)

var lppDecoders = sync.Pool{New: func() any { return new(lpp.Message) }}

func (m *machine) answerLPP(now time.Time, payloads [][]byte) ([]ulp.Message, error) {
	request := lppDecoders.Get().(*lpp.Message)
	defer lppDecoders.Put(request)
	var replies []ulp.Message
	for _, payload := range payloads {
		if err := request.UnmarshalPER(payload); err != nil {
			return nil, err
		}
		reply := lpp.Message{Body: m.lppBody(now, request)}
		if reply.Body != nil {
			reply.TransactionID, reply.EndTransaction = request.TransactionID, true
		}
		if ack := request.Acknowledgement; ack != nil && ack.AckRequested {
			reply.Acknowledgement = &lpp.Acknowledgement{AckIndicator: request.SequenceNumber}
		} else if reply.Body == nil {
			continue
		}
		encoded, err := reply.AppendPER(make([]byte, 0, 128))
		if err != nil {
			return nil, err
		}
		replies = append(replies, ulp.LPPMessage(encoded))
	}
	return replies, nil
}

func (m *machine) lppBody(now time.Time, request *lpp.Message) *lpp.MessageBody {
	switch {
	case request.RequestCapabilities() != nil:
		return m.h.lppCapabilities().Body()
	case request.RequestLocationInformation() != nil:
		return m.lppReport(now, request.RequestLocationInformation()).Body()
	case request.ProvideAssistanceData() != nil:
		m.outcome.Assistance++
	}
	return nil
}

func (h *Handset) lppCapabilities() *lpp.ProvideCapabilitiesR9IEs {
	c := &lpp.ProvideCapabilitiesR9IEs{ECIDProvideCapabilities: &lpp.ECIDProvideCapabilities{
		ECIDMeasSupported: asn1per.BitsOf(lpp.ECIDProvideCapabilitiesECIDMeasSupportedRSRPSup),
	}}
	if h.Mode == ECIDOnly {
		return c
	}
	const firstSignal = 0x80
	system := lpp.GNSSSupportElement{
		AGNSSModes:  lpp.PositioningModes{PosModes: asn1per.BitsOf(lpp.PositioningModesPosModesUEBased)},
		GNSSSignals: lpp.GNSSSignalIDs{GNSSSignalIDs: firstSignal},
	}
	systems := []lpp.GNSSIDGNSSID{lpp.GNSSIDGNSSIDGPS}
	if h.Mode == SETAssisted {
		system.AGNSSModes.PosModes = asn1per.BitsOf(lpp.PositioningModesPosModesUEAssisted)
		systems = append(systems, lpp.GNSSIDGNSSIDGalileo, lpp.GNSSIDGNSSIDGLONASS, lpp.GNSSIDGNSSIDBDS)
	}
	c.AGNSSProvideCapabilities = &lpp.AGNSSProvideCapabilities{}
	for _, system.GNSSID.GNSSID = range systems {
		c.AGNSSProvideCapabilities.GNSSSupportList = append(c.AGNSSProvideCapabilities.GNSSSupportList, system)
	}
	return c
}

func (m *machine) lppReport(now time.Time, request *lpp.RequestLocationInformationR9IEs) *lpp.ProvideLocationInformationR9IEs {
	h, report := m.h, &lpp.ProvideLocationInformationR9IEs{}
	if request.ECIDRequestLocationInformation != nil {
		report.ECIDProvideLocationInformation = lppCells(h.Radio.Cells)
	}
	switch {
	case h.Mode == SETBased && h.Position.Valid():
		report.CommonIEsProvideLocationInformation = &lpp.CommonIEsProvideLocationInformation{
			LocationEstimate:  lpp.NewLocationCoordinates(h.Position),
			LocationSourceR13: asn1per.Some(asn1per.BitsOf(lpp.LocationSourceR13AGNSS)),
		}
		m.outcome.Reported = report.Fix()
		return report
	case h.Mode == SETAssisted && h.Receiver != nil && request.AGNSSRequestLocationInformation != nil:
		if measured, err := h.Receiver.LPP(now); err == nil {
			report.AGNSSProvideLocationInformation = &lpp.AGNSSProvideLocationInformation{GNSSSignalMeasurementInformation: measured}
			return report
		}
	case request.AGNSSRequestLocationInformation == nil && report.ECIDProvideLocationInformation != nil:
		return report
	}
	report.CommonIEsProvideLocationInformation = &lpp.CommonIEsProvideLocationInformation{
		LocationError: &lpp.LocationError{Locationfailurecause: lpp.LocationFailureCausePositionMethodFailure},
	}
	return report
}

// lppCells reports the strengths of LTE cells, or returns nil if there are none.
func lppCells(cells []geo.CellMeasurement) *lpp.ECIDProvideLocationInformation {
	const maxCells, rsrpFloor, lastRSRP = 32, -140, 97
	measured := &lpp.ECIDSignalMeasurementInformation{}
	for _, c := range cells {
		if c.Cell.Radio != geo.RadioLTE || !c.HasPhysicalID || len(measured.MeasuredResultsList) == maxCells {
			continue
		}
		measured.MeasuredResultsList = append(measured.MeasuredResultsList, lpp.MeasuredResultsElement{
			PhysCellID: c.PhysicalID, ARFCNEUTRA: uint16(min(c.Channel, math.MaxUint16)),
			RSRPResult: asn1per.Opt[uint8]{Value: uint8(min(max(c.Strength-rsrpFloor, 0), lastRSRP)), Present: c.Strength != 0},
		})
	}
	if len(measured.MeasuredResultsList) == 0 {
		return nil
	}
	return &lpp.ECIDProvideLocationInformation{ECIDSignalMeasurementInformation: measured}
}
