package ulp

import (
	"math"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
)

// NewLocationIDs returns o as a handset reports it: the first serving cell, or
// else the first access point, and up to 64 more. Cells with no global identity
// are left out. With nothing to report it names the Wi-Fi broadcast address, as
// real clients do.
func NewLocationIDs(o geo.Observations) (first LocationID, more MultipleLocationIDs) {
	const maxMore = 64
	var serving, others MultipleLocationIDs
	for _, c := range o.Cells {
		if info, ok := newCellInfo(c); ok && c.Serving {
			serving = append(serving, newLocationIDData(info, true, c.Stale))
		} else if ok {
			others = append(others, newLocationIDData(info, false, c.Stale))
		}
	}
	for _, ap := range o.AccessPoints {
		serving = append(serving, newLocationIDData(newAccessPointInfo(ap), ap.Serving, false))
	}
	if len(serving) == 0 {
		nothing := geo.AccessPointMeasurement{MAC: geo.MACFromUint64(math.MaxUint64)}
		serving = append(serving, newLocationIDData(newAccessPointInfo(nothing), true, false))
	}
	more = append(others, serving[1:]...)
	return serving[0].LocationID, more[:min(len(more), maxMore)]
}

func newLocationIDData(info CellInfo, serving, stale bool) LocationIDData {
	d := LocationIDData{LocationID: LocationID{CellInfo: info, Status: LocationStatusCurrent}, ServingFlag: serving}
	if stale {
		d.LocationID.Status = LocationStatusStale
	}
	return d
}

func newCellInfo(m geo.CellMeasurement) (info CellInfo, ok bool) {
	switch c := m.Cell; {
	case c.IsZero():
		return info, false
	case c.Radio == geo.RadioGSM:
		steps := timingSteps(m, 219)
		info.GSMCell = &GSMCellInformation{
			RefMCC: c.Network.MCC, RefMNC: c.Network.MNC, RefLAC: uint16(c.Area), RefCI: uint16(c.ID),
			TA: asn1per.Opt[uint8]{Value: uint8(steps.Value), Present: steps.Present},
		}
	case c.Radio == geo.RadioWCDMA:
		info.WCDMACell = &WCDMACellInformation{
			RefMCC: c.Network.MCC, RefMNC: c.Network.MNC, RefUC: uint32(c.ID),
			PrimaryScramblingCode: asn1per.Opt[uint16]{Value: m.PhysicalID, Present: m.HasPhysicalID},
		}
		if chips, ok := timingSteps(m, 8191).Get(); ok {
			info.WCDMACell.TimingAdvance = &TimingAdvance{TA: chips, TAResolution: asn1per.Some(TAResolutionRes10chip), ChipRate: asn1per.Some(ChipRateTdd384)}
		}
	case c.Radio == geo.RadioCDMA:
		info.CDMACell = &CDMACellInformation{RefSID: c.Network.MNC, RefNID: uint16(c.Area), RefBASEID: uint16(c.ID), RefREFPN: m.PhysicalID}
	case c.Radio == geo.RadioLTE:
		info.Ver2CellInfoExtension = &Ver2CellInfoExtension{LTECell: newLTECell(m)}
	case c.Radio == geo.RadioNR:
		info.Ver2CellInfoExtension = &Ver2CellInfoExtension{NRCell: newNRCell(m)}
	default:
		return info, false
	}
	return info, true
}

func newLTECell(m geo.CellMeasurement) *LTECellInformation {
	cell := &LTECellInformation{
		CellGlobalIDEUTRA: CellGlobalIDEUTRA{PLMNIdentity: newPLMN(m.Cell.Network), CellIdentity: uint32(m.Cell.ID)},
		PhysCellID:        m.PhysicalID, TrackingAreaCode: uint16(m.Cell.Area),
		RSRPResult: strengthCode(m.Strength, lteFloor, 97), TA: timingSteps(m, 1282),
	}
	if m.Channel > 0 {
		cell.EARFCN = asn1per.Some(uint16(min(m.Channel, math.MaxUint16)))
		cell.EARFCNExt = asn1per.Opt[uint32]{Value: m.Channel, Present: m.Channel > math.MaxUint16}
	}
	return cell
}

func newNRCell(m geo.CellMeasurement) *NRCellInformation {
	return &NRCellInformation{ServingCellInformation: ServingCellInformationNR{{
		CellGlobalID: CellGlobalIDNR{PLMNIdentity: newPLMN(m.Cell.Network), CellIdentityNR: m.Cell.ID},
		PhysCellID:   m.PhysicalID, ARFCNNR: m.Channel, TrackingAreaCode: m.Cell.Area,
		SSBMeasurements: &NRMeasurements{RSRPRange: strengthCode(m.Strength, nrFloor, 127)}, TA: timingSteps(m, 3846),
	}}}
}

func newPLMN(n geo.Network) PLMNIdentity {
	digits := func(v uint16) []uint8 { return []uint8{uint8(v / 100), uint8(v / 10 % 10), uint8(v % 10)} }
	p := PLMNIdentity{MCC: digits(n.MCC), MNC: digits(n.MNC)}
	if n.MNCDigits != 3 && n.MNC < 100 {
		p.MNC = p.MNC[1:]
	}
	return p
}

func strengthCode(dBm, floor, last float64) asn1per.Opt[uint8] {
	return asn1per.Opt[uint8]{Value: uint8(min(max(math.Round(dBm-floor), 0), last)), Present: dBm != 0}
}

func timingSteps(m geo.CellMeasurement, last float64) asn1per.Opt[uint16] {
	step := geo.TimingAdvance(m.Cell.Radio, 1).Metres
	return asn1per.Opt[uint16]{Value: uint16(min(math.Round(m.Range.Metres/step), last)), Present: m.Range.Known}
}

func newAccessPointInfo(m geo.AccessPointMeasurement) CellInfo {
	ap := &WLANAPInformation{
		APMACAddress:     m.MAC.Uint64(),
		APSignalStrength: asn1per.Opt[int16]{Value: int16(max(math.Round(m.Strength), -127)), Present: m.Strength != 0},
	}
	if m.Range.Known {
		step := geo.RoundTrip(1, 0, int(RTDUnitsNanoseconds)).Metres
		ap.APRoundTripDelay = &RTD{
			RTDValue: uint32(math.Round(m.Range.Metres / step)), RTDUnits: RTDUnitsNanoseconds,
			RTDAccuracy: asn1per.Some(uint8(min(math.Ceil(m.Range.Uncertainty/step), math.MaxUint8))),
		}
	}
	return CellInfo{Ver2CellInfoExtension: &Ver2CellInfoExtension{WLANAP: ap}}
}
