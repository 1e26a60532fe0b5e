package ladder

import (
	"fmt"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

func describeRadio(o geo.Observations) string {
	var parts []string
	others := len(o.Cells)
	if serving, ok := o.Serving(); ok {
		parts, others = append(parts, "cell "+serving.Cell.String()), others-1
	}
	if others > 0 {
		parts = append(parts, Count(others, "other cell"))
	}
	if n := len(o.AccessPoints); n > 0 {
		parts = append(parts, Count(n, "access point"))
	}
	return strings.Join(parts, ", ")
}

// Count returns "1 cell" or "2 cells".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func describeProtocols(p ulp.PosProtocol) string {
	var names []string
	add := func(has bool, name string) {
		if has {
			names = append(names, name)
		}
	}
	add(p.Ver2PosProtocolExtension != nil && p.Ver2PosProtocolExtension.LPP, "LPP")
	add(p.RRLP, "RRLP")
	add(p.TIA801, "TIA-801")
	add(p.RRC, "RRC")
	if names == nil {
		return "no positioning protocol"
	}
	return "speaks " + strings.Join(names, "/")
}

// DescribeFix returns a position in a few words, with its uncertainty as it
// was stated.
func DescribeFix(f geo.Fix) string {
	text := fmt.Sprintf("%.6f %.6f", f.Centre.Lat, f.Centre.Lon)
	if circle := f.AsCircle(); circle.Shape == geo.ShapeCircle {
		text += fmt.Sprintf(" within %.0f m", circle.SemiMajor)
	}
	if f.Confidence > 0 {
		text += fmt.Sprintf(" at %d%%", f.Confidence)
	}
	if f.Altitude.Known {
		text += fmt.Sprintf(", height %.0f m", f.Altitude.Metres)
	}
	if f.Method != geo.MethodUnknown {
		text += ", by " + string(f.Method)
	}
	return text
}
