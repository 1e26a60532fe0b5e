// Package pd reads and writes the position data that MLP and RLP share: the pd
// element, its shapes, times, cells and method names.
package pd

import (
	"math"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

// Style says how a fix is written. The zero Style suits MLP 3.2 to 3.4 and RLP.
type Style struct {
	// AltAcc gives the altitude's uncertainty the name it has in MLP 3.1.
	AltAcc bool
	// Pressure allows uncompensatedBarometricPressure.
	Pressure bool
	// QoSNotMet adds qos_not_met.
	QoSNotMet bool
	// Box writes the box that encloses the shape.
	Box bool
}

// Write appends a pd element. The protocol has whole numbers only, so sizes are
// rounded up: an area is never made to look smaller than it is.
func Write(w *xmlio.Writer, f geo.Fix, style Style) {
	w.Open("pd")
	WriteTime(w, f.Time)
	WriteShape(w, f, style.Box)
	if f.Altitude.Known {
		writeAltitude(w, f.Altitude, style)
	}
	if f.Velocity.Known {
		w.Int("speed", nearest(f.Velocity.Speed))
		w.Int("direction", nearest(f.Velocity.Bearing)%360)
	}
	if f.Confidence > 0 {
		w.Int("lev_conf", int64(f.Confidence))
	}
	if style.QoSNotMet {
		w.Empty("qos_not_met")
	}
	if style.Pressure && f.Pressure > 0 {
		w.Int("uncompensatedBarometricPressure", nearest(f.Pressure))
	}
	w.Close("pd")
}

func writeAltitude(w *xmlio.Writer, a geo.Altitude, style Style) {
	w.Int("alt", nearest(a.Metres))
	switch {
	case a.Uncertainty <= 0:
	case style.AltAcc:
		w.Int("alt_acc", atLeast(a.Uncertainty))
	default:
		w.Int("alt_unc", atLeast(a.Uncertainty))
	}
}

// Read returns the fix in a pd element.
func Read(v *xmlio.Values, e *xmlio.Element) geo.Fix {
	const highest, fastest, densest = 1e6, 1e5, 1e6
	f := ReadShape(v, e.Child("shape"))
	f.Time = readTime(v, e.Child("time"))
	confidence, _ := v.OptionalNumber(e, "lev_conf", 0, 100)
	f.Confidence = int(confidence)
	if f.Altitude.Metres, f.Altitude.Known = v.OptionalNumber(e, "alt", -highest, highest); f.Altitude.Known {
		current, _ := v.OptionalNumber(e, "alt_unc", 0, highest)
		old, _ := v.OptionalNumber(e, "alt_acc", 0, highest)
		f.Altitude.Uncertainty = max(current, old)
	}
	f.Velocity.Speed, f.Velocity.Known = v.OptionalNumber(e, "speed", 0, fastest)
	f.Velocity.Bearing, _ = v.OptionalNumber(e, "direction", 0, 360)
	f.Pressure, _ = v.OptionalNumber(e, "uncompensatedBarometricPressure", 0, densest)
	return f
}

const timeLayout = "20060102150405"

// WriteTime appends a time element, in UTC. The zero time stands for now.
func WriteTime(w *xmlio.Writer, t time.Time) {
	if t.IsZero() {
		t = time.Now()
	}
	w.Start("time", xmlio.Attr{Name: "utc_off", Value: "+0000"})
	w.Buf = t.UTC().AppendFormat(w.Buf, timeLayout)
	w.End("time")
}

func readTime(v *xmlio.Values, e *xmlio.Element) time.Time {
	offset := e.Attr("utc_off")
	switch len(offset) {
	case 0:
		offset = "+0000"
	case len("hhmm"):
		offset = "+" + offset
	}
	t, err := time.Parse(timeLayout+"-0700", e.Text()+offset)
	if err != nil {
		v.Fail("time", e.Text(), "yyyyMMddhhmmss with a utc_off such as +0100")
	}
	return t.UTC()
}

func nearest(x float64) int64 { return int64(math.Round(x)) }

// atLeast rounds a size up, ignoring what rescaling left in its last digits.
func atLeast(x float64) int64 { return max(1, int64(math.Ceil(x-1e-6))) }
