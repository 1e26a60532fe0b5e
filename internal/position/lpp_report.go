package position

import (
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/lpp/lppe"
)

// takeReport keeps all that a report holds, and says what kinds that was.
func (x *lppExchange) takeReport(report *lpp.ProvideLocationInformationR9IEs) (gotPosition, gotRadio bool) {
	gotRadio = x.takeObservations(report.Observations())
	gotPosition = x.takeEstimate(report.Fix())
	gotPosition = x.takeLPPMeasurements(report) || gotPosition
	for _, epdu := range report.EPDUProvideLocationInformation {
		if extension := lppeReport(epdu); extension != nil {
			gotRadio = x.takeObservations(extension.Observations()) || gotRadio
			gotPosition = x.takeEstimate(extension.Fix()) || gotPosition
		}
	}
	return gotPosition, gotRadio
}

func (x *lppExchange) takeObservations(o geo.Observations) bool {
	x.Observe(x.now, o)
	return len(o.Cells)+len(o.AccessPoints)+len(o.TimeDifferences) > 0 || o.Pressure != 0
}

// lppeReport returns nil for another body's extension, or one that cannot be
// read: the LPP message around it still counts.
func lppeReport(epdu lpp.EPDU) *lppe.ProvideLocationInformation {
	if epdu.EPDUIdentifier.EPDUID != lppe.EPDUID {
		return nil
	}
	var extension lppe.MessageExtension
	if extension.UnmarshalPER(epdu.EPDUBody) != nil {
		return nil
	}
	return extension.MessageExtensionBody.ProvideLocationInformation
}
