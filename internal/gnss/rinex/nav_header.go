package rinex

import (
	"github.com/eslp/eslp/internal/gnss"
)

// navHeader holds the models in the header of RINEX 2 and 3.
type navHeader struct {
	ionospheres [gnss.Systems]*gnss.Klobuchar
	offsets     []gnss.UTCOffset
}

var (
	ionosphereNames = map[string]gnss.System{"GPS": gnss.GPS, "GAL": gnss.Galileo, "BDS": gnss.BeiDou}
	utcOffsetNames  = map[string]gnss.System{"GPUT": gnss.GPS, "GAUT": gnss.Galileo, "BDUT": gnss.BeiDou, "GLUT": gnss.GLONASS}
)

func (h *navHeader) take(line string) error {
	var f fields
	at := func(from, width int) float64 { return f.number(column(line, from, width)) }
	switch label(line) {
	case "ION ALPHA":
		h.setTerms(&f, gnss.GPS, false, line[2:])
	case "ION BETA":
		h.setTerms(&f, gnss.GPS, true, line[2:])
	case "IONOSPHERIC CORR":
		if system, ok := ionosphereNames[line[:3]]; ok {
			h.setTerms(&f, system, line[3] == 'B', line[5:])
		}
	case "DELTA-UTC: A0,A1,T,W":
		h.addOffset(&f, gnss.GPS, at(3, 19), at(22, 19), at(41, 9), at(50, 9))
	case "CORR TO SYSTEM TIME":
		h.addOffset(&f, gnss.GLONASS, at(21, 19), 0, 0, 0)
	case "TIME SYSTEM CORR":
		if system, ok := utcOffsetNames[line[:4]]; ok {
			h.addOffset(&f, system, at(5, 17), at(22, 16), at(38, 7), at(45, 5))
		}
	}
	return f.err
}

func (h *navHeader) setTerms(f *fields, system gnss.System, beta bool, text string) {
	var terms [4]float64
	for i := range terms {
		terms[i] = f.number(column(text, 12*i, 12))
	}
	if f.err != nil {
		return
	}
	if h.ionospheres[system] == nil {
		h.ionospheres[system] = &gnss.Klobuchar{}
	}
	if beta {
		h.ionospheres[system].Beta = terms
	} else {
		h.ionospheres[system].Alpha = terms
	}
}

// addOffset keeps the time as the file gives it, for addTo to place.
func (h *navHeader) addOffset(f *fields, system gnss.System, bias, drift, second, week float64) {
	if f.err == nil {
		h.offsets = append(h.offsets, gnss.UTCOffset{System: system, Time: gnss.Time(week)*gnss.Week + gnss.Seconds(second), Bias: bias, Drift: drift})
	}
}

// addTo dates the models by the time of the file's records.
func (h *navHeader) addTo(out *gnss.Broadcast, during gnss.Time) {
	for system, model := range h.ionospheres {
		if model != nil {
			out.Ionospheres = append(out.Ionospheres, gnss.Ionosphere{System: gnss.System(system), Time: during, Klobuchar: *model})
		}
	}
	for _, offset := range h.offsets {
		// The broadcast week has eight bits, and writers fill in the rest as they please.
		at := offset.System.Nearest(during, offset.Time, 256*gnss.Week)
		if offset.System == gnss.GLONASS {
			at = during
		} else if (at - during).Abs() > 2*gnss.Week {
			at = offset.System.Nearest(during, offset.Time, gnss.Week)
		}
		offset.Time = at
		out.UTCOffsets = append(out.UTCOffsets, offset)
	}
}
