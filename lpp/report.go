package lpp

import (
	"github.com/eslp/eslp/geo"
)

// tsMetres is how far light travels in Ts, the basic time unit of LTE.
const tsMetres = geo.SpeedOfLight / 30.72e6

// Fix returns the handset's own estimate, or the zero Fix if it gave none. Its
// Time is zero unless the handset stated one.
func (v *ProvideLocationInformationR9IEs) Fix() geo.Fix {
	common := v.CommonIEsProvideLocationInformation
	if common == nil {
		return geo.Fix{}
	}
	f := common.LocationEstimate.Fix()
	if !f.Valid() {
		return geo.Fix{}
	}
	f.Velocity, f.Method = common.VelocityEstimate.Velocity(), v.method()
	if len(common.LocationTimestampR13) > 0 {
		if t, err := common.LocationTimestampR13.Time(); err == nil {
			f.Time = t
		}
	}
	return f
}

func (v *ProvideLocationInformationR9IEs) method() geo.Method {
	source := v.CommonIEsProvideLocationInformation.LocationSourceR13.Value
	gnss := source.Has(LocationSourceR13AGNSS) || source.Has(LocationSourceR13HaGNSSV1510) ||
		v.AGNSSProvideLocationInformation != nil && v.AGNSSProvideLocationInformation.GNSSLocationInformation != nil
	switch wifi := source.Has(LocationSourceR13WLAN); {
	case gnss && wifi:
		return geo.MethodHybrid
	case gnss:
		return geo.MethodGNSS
	case wifi:
		return geo.MethodWiFi
	}
	return geo.MethodHandset
}

// Observations returns the cells, time differences, access points and pressure
// that the handset measured. The result does not refer to v.
func (v *ProvideLocationInformationR9IEs) Observations() geo.Observations {
	var o geo.Observations
	if p := v.ECIDProvideLocationInformation; p != nil && p.ECIDSignalMeasurementInformation != nil {
		o.Cells = p.ECIDSignalMeasurementInformation.cells()
	}
	if p := v.NRECIDProvideLocationInformationR16; p != nil && p.NRECIDSignalMeasurementInformationR16 != nil {
		o.Cells = append(o.Cells, p.NRECIDSignalMeasurementInformationR16.cells()...)
	}
	if p := v.OTDOAProvideLocationInformation; p != nil && p.OTDOASignalMeasurementInformation != nil {
		o.TimeDifferences = p.OTDOASignalMeasurementInformation.differences()
	}
	if p := v.WLANProvideLocationInformationR13; p != nil && p.WLANMeasurementInformationR13 != nil {
		for i := range p.WLANMeasurementInformationR13.WLANMeasurementListR13 {
			o.AccessPoints = append(o.AccessPoints, p.WLANMeasurementInformationR13.WLANMeasurementListR13[i].measurement())
		}
	}
	if p := v.SensorProvideLocationInformationR13; p != nil && p.SensorMeasurementInformationR13 != nil {
		o.Pressure = float64(p.SensorMeasurementInformationR13.UncompensatedBarometricPressureR13.Or(0))
	}
	return o
}

func (s *ECIDSignalMeasurementInformation) cells() []geo.CellMeasurement {
	cells := make([]geo.CellMeasurement, 0, len(s.MeasuredResultsList)+1)
	if s.PrimaryCellMeasuredResults != nil {
		cells = append(cells, s.PrimaryCellMeasuredResults.measurement())
		cells[0].Serving = true
	}
	for i := range s.MeasuredResultsList {
		cells = append(cells, s.MeasuredResultsList[i].measurement())
	}
	return cells
}

func (e *MeasuredResultsElement) measurement() geo.CellMeasurement {
	m := lteCell(e.PhysCellID, nil, e.ARFCNEUTRAV9a0.Or(uint32(e.ARFCNEUTRA)))
	if g := e.CellGlobalID; g != nil && g.CellIdentity.EUTRA.Present {
		m.Cell.Network, m.Cell.ID = geo.NetworkFromDigits(g.PLMNIdentity.MCC, g.PLMNIdentity.MNC), uint64(g.CellIdentity.EUTRA.Value)
	}
	if rsrp, ok := e.RSRPResult.Get(); ok {
		m.Strength = float64(rsrp) - 140
	}
	if rsrp, ok := e.RSRPResultV1470.Get(); ok {
		m.Strength = float64(rsrp) - 140
	}
	if code, ok := e.UERxTxTimeDiff.Get(); ok {
		m.Range, m.Serving = rxTxRange(code), true // only the primary cell has one
	}
	return m
}

// rxTxRange reads a UE Rx-Tx time difference, which is a round trip in steps
// of 2 Ts and, from code 2048, of 8 Ts. The last code is only a lower bound.
func rxTxRange(code uint16) geo.Range {
	from, step := 2*float64(code), 2.0
	if code >= 2048 {
		from, step = 8*float64(code)-12288, 8
	}
	return geo.Range{Known: code < 4095, Metres: (from + step/2) * tsMetres / 2, Uncertainty: step * tsMetres / 2}
}

func (s *NRECIDSignalMeasurementInformationR16) cells() []geo.CellMeasurement {
	cells := append(make([]geo.CellMeasurement, 0, len(s.NRMeasuredResultsListR16)+1), s.NRPrimaryCellMeasuredResultsR16.measurement())
	cells[0].Serving = true
	for i := range s.NRMeasuredResultsListR16 {
		cells = append(cells, s.NRMeasuredResultsListR16[i].measurement())
	}
	return cells
}

func (e *NRMeasuredResultsElementR16) measurement() geo.CellMeasurement {
	m := geo.CellMeasurement{
		Cell: geo.Cell{Radio: geo.RadioNR}, PhysicalID: e.NRPhysCellIDR16, HasPhysicalID: true,
		Channel: e.NRARFCNR16.SSBARFCNR16.Or(0),
	}
	if g := e.NRCellGlobalIDR16; g != nil {
		m.Cell.Network, m.Cell.ID = geo.NetworkFromDigits(g.MCCR15, g.MNCR15), g.NRCellidentityR15
	}
	for _, results := range [...]*MeasQuantityResultsR16{e.ResultsCSIRSCellR16, e.ResultsSSBCellR16} {
		if results != nil && results.NRRSRPR16.Present {
			m.Strength = float64(results.NRRSRPR16.Value) - 156
		}
	}
	return m
}

func (s *OTDOASignalMeasurementInformation) differences() []geo.TimeDifference {
	reference := lteCell(s.PhysCellIDRef, s.CellGlobalIDRef, s.EARFCNRefV9a0.Or(uint32(s.EARFCNRef.Or(0))))
	differences := make([]geo.TimeDifference, 0, len(s.NeighbourMeasurementList))
	for i := range s.NeighbourMeasurementList {
		n := &s.NeighbourMeasurementList[i]
		if ts, ok := rstd(n.RSTD); ok {
			differences = append(differences, geo.TimeDifference{
				Reference: reference,
				Neighbour: lteCell(n.PhysCellIDNeighbour, n.CellGlobalIDNeighbour, n.EARFCNNeighbourV9a0.Or(uint32(n.EARFCNNeighbour.Or(0)))),
				Metres:    ts * tsMetres, Uncertainty: n.RSTDQuality.metres(),
			})
		}
	}
	return differences
}

// rstd returns the middle of the interval that a code stands for, in Ts. Steps
// are 1 Ts up to 4096 Ts either way, and 5 Ts beyond. The end codes are bounds.
func rstd(code uint16) (ts float64, ok bool) {
	const fine = 4096
	switch ts = float64(code) - 6355.5; {
	case ts > fine:
		ts = fine + 5*(ts-fine)
	case ts < -fine:
		ts = -fine + 5*(ts+fine)
	}
	return ts, code > 0 && code < 12711
}

func (q OTDOAMeasQuality) metres() float64 {
	return [...]float64{5, 10, 20, 30}[q.ErrorResolution&3] * float64(q.ErrorValue+1)
}

func lteCell(physicalID uint16, global *ECGI, channel uint32) geo.CellMeasurement {
	m := geo.CellMeasurement{Cell: geo.Cell{Radio: geo.RadioLTE}, PhysicalID: physicalID, HasPhysicalID: true, Channel: channel}
	if global != nil {
		m.Cell = global.Cell()
	}
	return m
}

// Cell returns the cell that g names.
func (g *ECGI) Cell() geo.Cell {
	return geo.Cell{Radio: geo.RadioLTE, Network: geo.NetworkFromDigits(g.MCC, g.MNC), ID: uint64(g.Cellidentity)}
}

func (e *WLANMeasurementElementR13) measurement() geo.AccessPointMeasurement {
	m := geo.AccessPointMeasurement{MAC: e.WLANAPIdentifierR13.BSSIDR13, Serving: e.ServingFlagR13.Or(false), Strength: float64(e.RSSIR13.Or(0))}
	if rtt := e.RTTR13; rtt != nil {
		m.Range = geo.RoundTrip(rtt.RTTValueR13, rtt.RTTAccuracyR13.Or(0), int(rtt.RTTUnitsR13))
	}
	return m
}
