package position

import (
	"math"
	"slices"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/radio"
	"github.com/eslp/eslp/lpp"
)

// otdoaAssistance lists cells, of which the first is the reference.
func otdoaAssistance(cells []radio.TimedCell) *lpp.OTDOAProvideAssistanceData {
	if len(cells) == 0 {
		return &lpp.OTDOAProvideAssistanceData{OTDOAError: &lpp.OTDOAError{LocationServerErrorCauses: &lpp.OTDOALocationServerErrorCauses{
			Cause: lpp.OTDOALocationServerErrorCausesCauseAssistanceDataSupportedButCurrentlyNotAvailableByServer,
		}}}
	}
	const step = 3 * geo.SpeedOfLight / 30.72e6 // 3 Ts
	neighbours := make([]lpp.OTDOANeighbourCellInfoElement, len(cells)-1)
	for i, c := range cells[1:] {
		neighbours[i] = lpp.OTDOANeighbourCellInfoElement{
			PhysCellID:              c.PhysicalID,
			ExpectedRSTD:            uint16(min(max(8192+math.Round(c.Expected/step), 0), 16383)),
			ExpectedRSTDUncertainty: uint16(min(math.Ceil(c.Window/step), 1023)),
		}
		if c.PRS != cells[0].PRS {
			neighbours[i].PRSInfo = prsInfo(c.PRS)
		}
	}
	// The reference is the serving cell, and its neighbours share its channel.
	return &lpp.OTDOAProvideAssistanceData{
		OTDOAReferenceCellInfo: &lpp.OTDOAReferenceCellInfo{PhysCellID: cells[0].PhysicalID, PRSInfo: prsInfo(cells[0].PRS), EARFCNRef: shortChannel(cells[0].Channel)},
		OTDOANeighbourCellInfo: lpp.OTDOANeighbourCellInfoList{neighbours},
	}
}

func shortChannel(channel uint32) asn1per.Opt[uint16] {
	return asn1per.Opt[uint16]{Value: uint16(channel), Present: channel > 0 && channel < math.MaxUint16}
}

func prsInfo(prs radio.PRS) *lpp.PRSInfo {
	if !prs.Known {
		return nil
	}
	return &lpp.PRSInfo{
		PRSBandwidth:          lpp.PRSInfoPRSBandwidth(slices.Index(radio.PRSBandwidths, prs.Bandwidth)),
		PRSConfigurationIndex: prs.Index,
		NumDLFrames:           lpp.PRSInfoNumDLFrames(slices.Index(radio.PRSSubframes, prs.Subframes)),
	}
}
