package pd

import (
	"math"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

const maxTimingAdvance = 63

// WriteNetwork appends the mcc and mnc elements.
func WriteNetwork(w *xmlio.Writer, n geo.Network) {
	mcc, mnc, _ := strings.Cut(n.String(), "-")
	w.Text("mcc", mcc)
	w.Text("mnc", mnc)
}

// ReadNetwork reads the mcc and mnc children of e. Senders pad or trim an MNC as
// they please, so its length is left unknown.
func ReadNetwork(v *xmlio.Values, e *xmlio.Element) geo.Network {
	return geo.Network{MCC: uint16(v.Whole(e, "mcc", 999)), MNC: uint16(v.Whole(e, "mnc", math.MaxUint16))}
}

// WriteCGI appends a cgi element.
func WriteCGI(w *xmlio.Writer, c geo.Cell) {
	w.Open("cgi")
	WriteNetwork(w, c.Network)
	w.Int("lac", int64(c.Area))
	w.Int("cellid", int64(c.ID))
	w.Close("cgi")
}

// ReadCGI reads a cgi element. Networks put the longer identities of newer
// radios in it too; the radio of such a cell is left unknown.
func ReadCGI(v *xmlio.Values, cgi *xmlio.Element) geo.Cell {
	c := geo.Cell{Network: ReadNetwork(v, cgi), Area: uint32(v.Whole(cgi, "lac", 1<<24-1)), ID: v.Whole(cgi, "cellid", 1<<36-1)}
	if c.ID <= math.MaxUint16 {
		c.Radio = geo.RadioGSM
	}
	return c
}

// WriteGSM appends a gsm_net_param element.
func WriteGSM(w *xmlio.Writer, m geo.CellMeasurement) {
	w.Open("gsm_net_param")
	WriteCGI(w, m.Cell)
	if m.Range.Known && m.Cell.Radio == geo.RadioGSM {
		w.Int("ta", min(maxTimingAdvance, nearest(m.Range.Metres/geo.TimingAdvance(geo.RadioGSM, 1).Metres)))
	}
	w.Close("gsm_net_param")
}

// ReadGSM returns the serving cell in a gsm_net_param element, or nil.
func ReadGSM(v *xmlio.Values, e *xmlio.Element) *geo.CellMeasurement {
	cgi := e.Child("cgi")
	if cgi == nil {
		return nil
	}
	m := &geo.CellMeasurement{Cell: ReadCGI(v, cgi), Serving: true}
	if e.Child("ta").Text() != "" && m.Cell.Radio == geo.RadioGSM {
		m.Range = geo.TimingAdvance(geo.RadioGSM, int(v.Whole(e, "ta", maxTimingAdvance)))
	}
	return m
}
