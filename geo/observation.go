package geo

// SpeedOfLight is in metres a second.
const SpeedOfLight = 299792458.0

// Observations is what a handset reports about its surroundings.
type Observations struct {
	Cells        []CellMeasurement        `json:"cells,omitempty"`
	AccessPoints []AccessPointMeasurement `json:"access_points,omitempty"`
	// TimeDifferences are OTDOA measurements.
	TimeDifferences []TimeDifference `json:"time_differences,omitempty"`
	// Pressure is the uncompensated barometer reading in pascals, or 0.
	Pressure float64 `json:"pressure,omitempty"`
}

// Serving returns the first serving cell that has an identity.
func (o Observations) Serving() (CellMeasurement, bool) {
	for _, c := range o.Cells {
		if c.Serving && !c.Cell.IsZero() {
			return c, true
		}
	}
	return CellMeasurement{}, false
}

// CellMeasurement is one cell as a handset saw it.
type CellMeasurement struct {
	// Cell has only its Radio set for a neighbour known by PhysicalID alone.
	Cell    Cell `json:"cell"`
	Serving bool `json:"serving,omitempty"`
	// Stale marks a cell that the handset no longer sees.
	Stale bool `json:"stale,omitempty"`
	// PhysicalID is the PCI (LTE, NR), scrambling code (WCDMA) or BSIC (GSM).
	PhysicalID    uint16 `json:"physical_id,omitempty"`
	HasPhysicalID bool   `json:"has_physical_id,omitempty"`
	// Channel is the ARFCN of the cell's radio, or 0 when not known.
	Channel uint32 `json:"channel,omitempty"`
	// Strength is the RSRP, RSCP or RXLEV in dBm, or 0 when not measured.
	Strength float64 `json:"strength,omitempty"`
	// Range is the distance to the antenna, from timing advance. For NR it is that
	// at a subcarrier spacing of 15 kHz: handsets do not report the spacing, and
	// each doubling of it halves the distance.
	Range Range `json:"range,omitzero"`
}

// AccessPointMeasurement is one Wi-Fi access point as a handset saw it.
type AccessPointMeasurement struct {
	MAC     MAC  `json:"mac"`
	Serving bool `json:"serving,omitempty"`
	// Strength is in dBm, or 0 when not measured.
	Strength float64 `json:"strength,omitempty"`
	// Range is the distance to the access point, from round-trip time.
	Range Range `json:"range,omitzero"`
}

// Range is a one-way distance measured by timing.
type Range struct {
	Known  bool    `json:"known"`
	Metres float64 `json:"metres"`
	// Uncertainty is the step or stated accuracy of the measurement, or 0.
	Uncertainty float64 `json:"uncertainty,omitempty"`
}

// TimingAdvance returns the range that a timing advance stands for. A step is
// a bit period for GSM, a chip for WCDMA, and 16 Ts for LTE and for NR at
// 15 kHz subcarrier spacing. For other radios the range is not known.
func TimingAdvance(radio Radio, steps int) Range {
	var seconds float64
	switch radio {
	case RadioGSM:
		seconds = 48e-6 / 13
	case RadioWCDMA:
		seconds = 1 / 3.84e6
	case RadioLTE, RadioNR:
		seconds = 16 / 30.72e6
	default:
		return Range{}
	}
	step := seconds * SpeedOfLight / 2
	return Range{Known: steps >= 0, Metres: float64(steps) * step, Uncertainty: step}
}

// RoundTrip returns the range that a Wi-Fi round-trip time stands for. ULP, LPP
// and LPPe number its unit alike: 0 is a microsecond, and each up to 4 is a
// tenth of the one before.
func RoundTrip(value uint32, accuracy uint8, unit int) Range {
	if unit < 0 || unit > 4 {
		return Range{}
	}
	step := [...]float64{1e-6, 1e-7, 1e-8, 1e-9, 1e-10}[unit] * SpeedOfLight / 2
	return Range{Known: true, Metres: float64(value) * step, Uncertainty: float64(max(1, accuracy)) * step}
}

// TimeDifference says how much later the signal of Neighbour arrived than that
// of Reference, as a distance.
type TimeDifference struct {
	Reference CellMeasurement `json:"reference"`
	Neighbour CellMeasurement `json:"neighbour"`
	Metres    float64         `json:"metres"`
	// Uncertainty is one standard deviation, or 0 when not known.
	Uncertainty float64 `json:"uncertainty,omitempty"`
}
