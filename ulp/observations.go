package ulp

import "github.com/eslp/eslp/geo"

// Observations returns the cells and access points that the handset reported.
func (v *SUPLSTART) Observations() geo.Observations {
	o := v.LocationID.Observations()
	if x := v.Ver2SUPLSTARTExtension; x != nil {
		addLocationIDs(&o, x.MultipleLocationIDs)
	}
	return o
}

// Observations returns the cells and access points that the handset reported.
func (v *SUPLPOSINIT) Observations() geo.Observations {
	o := v.LocationID.Observations()
	if x := v.Ver2SUPLPOSINITExtension; x != nil {
		addLocationIDs(&o, x.MultipleLocationIDs)
	}
	return o
}

// Observations returns the serving cell with its neighbours, or the access
// point. HRPD, UMB and WiMAX stations, which no cell list names, give nothing.
// The result does not refer to v.
func (v *LocationID) Observations() geo.Observations {
	var o geo.Observations
	v.addTo(&o, true, false)
	return o
}

func addLocationIDs(o *geo.Observations, ids MultipleLocationIDs) {
	const recent = 3000 // 30 s, in hundredths: what is older tells where the handset was
	for i := range ids {
		id := &ids[i]
		id.LocationID.addTo(o, id.ServingFlag, id.Relativetimestamp.Or(0) > recent)
	}
}

func (v *LocationID) addTo(o *geo.Observations, serving, historic bool) {
	first, stale := len(o.Cells), historic || v.Status == LocationStatusStale
	switch c, x := &v.CellInfo, v.CellInfo.Ver2CellInfoExtension; {
	case c.GSMCell != nil:
		o.Cells = c.GSMCell.appendTo(o.Cells)
	case c.WCDMACell != nil:
		o.Cells = c.WCDMACell.appendTo(o.Cells)
	case c.CDMACell != nil:
		o.Cells = append(o.Cells, c.CDMACell.measurement())
	case x == nil:
	case x.LTECell != nil:
		o.Cells = x.LTECell.appendTo(o.Cells)
	case x.NRCell != nil:
		o.Cells = x.NRCell.appendTo(o.Cells)
	case x.WLANAP != nil && !historic:
		if ap := x.WLANAP.measurement(serving); ap.MAC.Valid() {
			o.AccessPoints = append(o.AccessPoints, ap)
		}
	}
	for i := first; i < len(o.Cells); i++ {
		o.Cells[i].Serving = o.Cells[i].Serving && serving && !historic
		o.Cells[i].Stale = stale
	}
}

// The signal strength, in dBm, that code 0 stands for.
const (
	gsmFloor   = -110
	wcdmaFloor = -115
	lteFloor   = -140
	nrFloor    = -156
)

func neighbour(radio geo.Radio, physicalID uint16, channel uint32) geo.CellMeasurement {
	return geo.CellMeasurement{Cell: geo.Cell{Radio: radio}, PhysicalID: physicalID, HasPhysicalID: true, Channel: channel}
}

func (c *GSMCellInformation) appendTo(cells []geo.CellMeasurement) []geo.CellMeasurement {
	const unknownTA = 255
	m := geo.CellMeasurement{Serving: true, Cell: geo.Cell{
		Radio: geo.RadioGSM, Network: geo.Network{MCC: c.RefMCC, MNC: c.RefMNC}, Area: uint32(c.RefLAC), ID: uint64(c.RefCI),
	}}
	if ta := c.TA.Or(unknownTA); ta != unknownTA {
		m.Range = geo.TimingAdvance(geo.RadioGSM, int(ta))
	}
	cells = append(cells, m)
	for _, n := range c.NMR {
		m = neighbour(geo.RadioGSM, uint16(n.BSIC), uint32(n.ARFCN))
		m.Strength = gsmFloor + float64(n.RxLev)
		cells = append(cells, m)
	}
	return cells
}

func (c *WCDMACellInformation) appendTo(cells []geo.CellMeasurement) []geo.CellMeasurement {
	network := geo.Network{MCC: c.RefMCC, MNC: c.RefMNC}
	cells = append(cells, geo.CellMeasurement{
		Serving: true, Cell: geo.Cell{Radio: geo.RadioWCDMA, Network: network, ID: uint64(c.RefUC)},
		PhysicalID: c.PrimaryScramblingCode.Or(0), HasPhysicalID: c.PrimaryScramblingCode.Present,
		Channel: c.FrequencyInfo.channel(0), Range: c.distance(),
	})
	for _, carrier := range c.MeasuredResultsList {
		channel := carrier.FrequencyInfo.channel(c.FrequencyInfo.channel(0))
		for i := range carrier.CellMeasuredResultsList {
			cells = append(cells, carrier.CellMeasuredResultsList[i].measurement(network, channel))
		}
	}
	return cells
}

// wcdmaAdvanceStep is how many chips at 3.84 Mchip/s a TDD network corrects at a
// time, however finely the handset reports the sum.
const wcdmaAdvanceStep = 4

// distance reads the timing advance, which only TDD has.
func (c *WCDMACellInformation) distance() geo.Range {
	ta := c.TimingAdvance
	if ta == nil || c.FrequencyInfo != nil && c.FrequencyInfo.ModeSpecificInfo.FDD != nil {
		return geo.Range{}
	}
	resolution, rate := ta.TAResolution.Or(TAResolutionRes0125chip), ta.ChipRate.Or(ChipRateTdd128)
	if resolution > TAResolutionRes0125chip || rate > ChipRateTdd768 {
		return geo.Range{}
	}
	chips := float64(ta.TA) * [...]float64{1, 0.5, 0.125}[resolution] * 3.84 / [...]float64{1.28, 3.84, 7.68}[rate]
	chip := geo.TimingAdvance(geo.RadioWCDMA, 1).Metres
	return geo.Range{Known: true, Metres: chips * chip, Uncertainty: wcdmaAdvanceStep * chip}
}

func (f *FrequencyInfo) channel(fallback uint32) uint32 {
	switch {
	case f != nil && f.ModeSpecificInfo.FDD != nil:
		return uint32(f.ModeSpecificInfo.FDD.UARFCNDL)
	case f != nil && f.ModeSpecificInfo.TDD != nil:
		return uint32(f.ModeSpecificInfo.TDD.UARFCNNt)
	}
	return fallback
}

func (r *CellMeasuredResults) measurement(network geo.Network, channel uint32) geo.CellMeasurement {
	const lastRSCP = 91
	m := neighbour(geo.RadioWCDMA, 0, channel)
	rscp := uint8(lastRSCP + 1)
	if fdd := r.ModeSpecificInfo.FDD; fdd != nil {
		m.PhysicalID, rscp = fdd.PrimaryCPICHInfo.PrimaryScramblingCode, fdd.CPICHRSCP.Or(rscp)
	} else if tdd := r.ModeSpecificInfo.TDD; tdd != nil {
		m.PhysicalID, rscp = uint16(tdd.CellParametersID), tdd.PrimaryCCPCHRSCP.Or(rscp)
	}
	if rscp <= lastRSCP {
		m.Strength = wcdmaFloor + float64(rscp)
	}
	if id, ok := r.CellIdentity.Get(); ok {
		m.Cell.Network, m.Cell.ID = network, uint64(id)
	}
	return m
}

func (c *CDMACellInformation) measurement() geo.CellMeasurement {
	m := neighbour(geo.RadioCDMA, c.RefREFPN, 0)
	m.Serving, m.Cell.Network.MNC, m.Cell.Area, m.Cell.ID = true, c.RefSID, uint32(c.RefNID), uint64(c.RefBASEID)
	return m
}

// network takes a missing MCC from the identity before, as RRC defines.
func (p *PLMNIdentity) network(before geo.Network) geo.Network {
	n := geo.NetworkFromDigits(p.MCC, p.MNC)
	if p.MCC == nil {
		n.MCC = before.MCC
	}
	return n
}

func (c *LTECellInformation) appendTo(cells []geo.CellMeasurement) []geo.CellMeasurement {
	network := c.CellGlobalIDEUTRA.PLMNIdentity.network(geo.Network{})
	channel := c.EARFCNExt.Or(uint32(c.EARFCN.Or(0)))
	m := neighbour(geo.RadioLTE, c.PhysCellID, channel)
	m.Serving, m.Cell.Network, m.Cell.Area, m.Cell.ID = true, network, uint32(c.TrackingAreaCode), uint64(c.CellGlobalIDEUTRA.CellIdentity)
	m.Strength = lteStrength(c.RSRPResult.Value, c.RSRPResult.Present, c.RSRPResultExt.Or(0))
	if ta, ok := c.TA.Get(); ok {
		m.Range = geo.TimingAdvance(geo.RadioLTE, int(ta))
	}
	cells = append(cells, m)
	for i := range c.MeasResultListEUTRA {
		n := &c.MeasResultListEUTRA[i]
		r := &n.MeasResult
		m = neighbour(geo.RadioLTE, n.PhysCellID, channel)
		if r.EARFCN.Present || r.EARFCNExt.Present {
			m.Channel = r.EARFCNExt.Or(uint32(r.EARFCN.Value))
		}
		m.Strength = lteStrength(r.RSRPResult.Value, r.RSRPResult.Present, r.RSRPResultExt.Or(0))
		if g := n.CgiInfo; g != nil {
			m.Cell.Network = g.CellGlobalID.PLMNIdentity.network(network)
			m.Cell.Area, m.Cell.ID = uint32(g.TrackingAreaCode), uint64(g.CellGlobalID.CellIdentity)
		}
		cells = append(cells, m)
	}
	return cells
}

func lteStrength(rsrp uint8, present bool, belowFloor int8) float64 {
	switch {
	case belowFloor < 0:
		return lteFloor + float64(belowFloor)
	case present:
		return lteFloor + float64(rsrp)
	}
	return 0
}

func (c *NRCellInformation) appendTo(cells []geo.CellMeasurement) []geo.CellMeasurement {
	var network geo.Network
	for i := range c.ServingCellInformation {
		s := &c.ServingCellInformation[i]
		network = s.CellGlobalID.PLMNIdentity.network(network)
		m := neighbour(geo.RadioNR, s.PhysCellID, s.ARFCNNR)
		m.Serving, m.Cell.Network, m.Cell.Area, m.Cell.ID = i == 0, network, s.TrackingAreaCode, s.CellGlobalID.CellIdentityNR
		m.Strength = nrStrength(s.SSBMeasurements, s.CSIRsMeasurements)
		if ta, ok := s.TA.Get(); ok {
			m.Range = geo.TimingAdvance(geo.RadioNR, int(ta))
		}
		cells = append(cells, m)
	}
	for i := range c.MeasuredResultsListNR {
		n := &c.MeasuredResultsListNR[i]
		m := neighbour(geo.RadioNR, n.PhysCellID, n.ARFCNNR)
		m.Strength = nrStrength(n.SSBMeasurements, n.CSIRsMeasurements)
		if g := n.CellGlobalID; g != nil {
			m.Cell.Network, m.Cell.Area, m.Cell.ID = g.PLMNIdentity.network(network), n.TrackingAreaCode.Or(0), g.CellIdentityNR
		}
		cells = append(cells, m)
	}
	return cells
}

func nrStrength(measurements ...*NRMeasurements) float64 {
	for _, m := range measurements {
		if m != nil && m.RSRPRange.Present {
			return nrFloor + float64(m.RSRPRange.Value)
		}
	}
	return 0
}

func (w *WLANAPInformation) measurement(serving bool) geo.AccessPointMeasurement {
	m := geo.AccessPointMeasurement{
		MAC: geo.MACFromUint64(w.APMACAddress), Serving: serving,
		Strength: float64(min(0, w.APSignalStrength.Or(0))),
	}
	if rtd := w.APRoundTripDelay; rtd != nil {
		m.Range = geo.RoundTrip(rtd.RTDValue, rtd.RTDAccuracy.Or(0), int(rtd.RTDUnits))
	}
	return m
}
