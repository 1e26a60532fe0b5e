package rlp

import (
	"math"
	"slices"
	"strconv"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// farthest bounds a range or a difference, in metres. It is loose because one
// odd measurement should not cost the caller all the others.
const farthest = 1e15

func writeRadio(w *xmlio.Writer, o geo.Observations) {
	w.Open("radio")
	for _, c := range withinLimit(o.Cells) {
		writeCell(w, c)
	}
	for _, a := range withinLimit(o.AccessPoints) {
		w.Open("access_point", flag("serving", a.Serving))
		w.Text("mac", a.MAC.String())
		writeSignal(w, a.Strength, a.Range)
		w.Close("access_point")
	}
	for _, d := range withinLimit(o.TimeDifferences) {
		w.Open("time_difference")
		writeCell(w, d.Reference)
		writeCell(w, d.Neighbour)
		w.Text("difference", decimal(d.Metres))
		writeNumber(w, "difference_unc", d.Uncertainty)
		w.Close("time_difference")
	}
	w.Close("radio")
}

func withinLimit[T any](measurements []T) []T {
	return measurements[:min(len(measurements), MaxMeasurements)]
}

func writeCell(w *xmlio.Writer, m geo.CellMeasurement) {
	w.Open("cell", xmlio.Attr{Name: "type", Value: string(m.Cell.Radio)}, flag("serving", m.Serving), flag("stale", m.Stale))
	if !m.Cell.IsZero() {
		pd.WriteNetwork(w, m.Cell.Network)
		writeNumber(w, "mnc_digits", float64(m.Cell.Network.MNCDigits))
		w.Int("lac", int64(m.Cell.Area))
		w.Int("cellid", int64(m.Cell.ID))
	}
	if m.HasPhysicalID {
		w.Int("physical_id", int64(m.PhysicalID))
	}
	writeNumber(w, "channel", float64(m.Channel))
	writeSignal(w, m.Strength, m.Range)
	w.Close("cell")
}

func writeSignal(w *xmlio.Writer, strength float64, r geo.Range) {
	writeNumber(w, "strength", strength)
	if r.Known {
		w.Text("range", decimal(r.Metres))
		writeNumber(w, "range_unc", r.Uncertainty)
	}
}

// writeNumber leaves out zero, which stands for "not known".
func writeNumber(w *xmlio.Writer, name string, n float64) {
	if n != 0 {
		w.Text(name, decimal(n))
	}
}

func decimal(n float64) string { return strconv.FormatFloat(math.Round(n*1e3)/1e3, 'f', -1, 64) }

func flag(name string, set bool) xmlio.Attr {
	if !set {
		return xmlio.Attr{}
	}
	return xmlio.Attr{Name: name, Value: "YES"}
}

func readRadio(v *xmlio.Values, radio *xmlio.Element) (o geo.Observations) {
	for e := range radio.Children() {
		switch e.Name {
		case "cell":
			o.Cells = append(o.Cells, readCell(v, e))
		case "access_point":
			o.AccessPoints = append(o.AccessPoints, readAccessPoint(v, e))
		case "time_difference":
			o.TimeDifferences = append(o.TimeDifferences, readTimeDifference(v, e))
		}
		if max(len(o.Cells), len(o.AccessPoints), len(o.TimeDifferences)) > MaxMeasurements {
			v.Fail("radio", "its list of "+e.Name, "at most "+strconv.Itoa(MaxMeasurements)+" long")
			break
		}
	}
	return o
}

var radios = []geo.Radio{geo.RadioUnknown, geo.RadioGSM, geo.RadioWCDMA, geo.RadioLTE, geo.RadioNR, geo.RadioCDMA}

func readCell(v *xmlio.Values, e *xmlio.Element) geo.CellMeasurement {
	m := geo.CellMeasurement{Serving: e.Attr("serving") == "YES", Stale: e.Attr("stale") == "YES"}
	if e.Child("cellid") != nil {
		m.Cell = pd.ReadCGI(v, e)
		digits, _ := v.OptionalNumber(e, "mnc_digits", 2, 3)
		m.Cell.Network.MNCDigits = uint8(digits)
	}
	if m.Cell.Radio = geo.Radio(e.Attr("type")); !slices.Contains(radios, m.Cell.Radio) {
		v.Fail("cell", e.Attr("type"), "of type GSM, UMTS, LTE, NR or CDMA")
	}
	physicalID, known := v.OptionalNumber(e, "physical_id", 0, math.MaxUint16)
	channel, _ := v.OptionalNumber(e, "channel", 0, math.MaxUint32)
	m.PhysicalID, m.HasPhysicalID, m.Channel = uint16(physicalID), known, uint32(channel)
	m.Strength, m.Range = readSignal(v, e)
	return m
}

func readAccessPoint(v *xmlio.Values, e *xmlio.Element) geo.AccessPointMeasurement {
	mac, err := geo.ParseMAC(e.Child("mac").Text())
	if err != nil {
		v.Fail("mac", e.Child("mac").Text(), "twelve hexadecimal digits")
	}
	m := geo.AccessPointMeasurement{MAC: mac, Serving: e.Attr("serving") == "YES"}
	m.Strength, m.Range = readSignal(v, e)
	return m
}

func readSignal(v *xmlio.Values, e *xmlio.Element) (strength float64, r geo.Range) {
	strength, _ = v.OptionalNumber(e, "strength", -1000, 1000)
	if r.Metres, r.Known = v.OptionalNumber(e, "range", -farthest, farthest); r.Known {
		r.Uncertainty, _ = v.OptionalNumber(e, "range_unc", 0, farthest)
	}
	return strength, r
}

func readTimeDifference(v *xmlio.Values, e *xmlio.Element) (d geo.TimeDifference) {
	var cells []geo.CellMeasurement
	for child := range e.Children() {
		if child.Name == "cell" {
			cells = append(cells, readCell(v, child))
		}
	}
	if len(cells) != 2 {
		v.Fail("time_difference", "its list of cell", "two cells")
		return d
	}
	d.Reference, d.Neighbour, d.Metres = cells[0], cells[1], v.Number(e, "difference", -farthest, farthest)
	d.Uncertainty, _ = v.OptionalNumber(e, "difference_unc", 0, farthest)
	return d
}
