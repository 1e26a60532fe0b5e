package rinex

import (
	"slices"
	"strings"

	"github.com/eslp/eslp/internal/gnss"
)

type obsHeader struct {
	version    version
	timeSystem gnss.System
	types      [gnss.Systems][]string
	// listing is the letter of the system whose types are being read.
	listing  string
	signals  [gnss.Systems][gnss.Bands][]signal
	channels map[gnss.Sat]int
}

// signal says where a satellite's line has each value, or -1.
type signal struct{ code, phase, doppler, strength int }

// signalNames lists the signals of each band, best first. Those of one
// character are RINEX 2's; BeiDou's B1 was band 1 in RINEX 3.02.
var signalNames = [gnss.Systems][gnss.Bands]string{
	gnss.GPS:     {"1C 1X 1L 1S 1W 1P 1", "5Q 5X 5I 5"},
	gnss.Galileo: {"1C 1X 1B 1Z 1", "5Q 5X 5I 5"},
	gnss.BeiDou:  {"2I 2X 2Q 1I 1Q 2"},
	gnss.GLONASS: {"1C 1P 1"},
}

var timeSystemNames = map[string]gnss.System{"GPS": gnss.GPS, "GAL": gnss.Galileo, "BDT": gnss.BeiDou, "GLO": gnss.GLONASS}

func newObsHeader(v version) obsHeader {
	system, _ := systemOf(v.system)
	return obsHeader{version: v, timeSystem: system, channels: map[gnss.Sat]int{}}
}

func (h *obsHeader) old() bool { return h.version.number < 3 }

func (h *obsHeader) take(line string) {
	switch label(line) {
	case "# / TYPES OF OBSERV":
		for system := range gnss.Systems {
			h.addTypes(system, line)
		}
	case "SYS / # / OBS TYPES":
		if line[0] != ' ' {
			h.listing = line[:1]
		}
		if system, ok := systemOf(h.listing); ok {
			h.addTypes(system, line)
		}
	case "TIME OF FIRST OBS":
		if system, ok := timeSystemNames[column(line, 48, 3)]; ok {
			h.timeSystem = system
		}
	case "GLONASS SLOT / FRQ #":
		for from := 4; from < 60; from += 7 {
			var f fields
			sat, ok := f.satellite(column(line, from, 1), column(line, from+1, 2))
			if channel := f.number(column(line, from+3, 3)); ok && f.err == nil {
				h.channels[sat] = int(channel)
			}
		}
	}
}

// addTypes reads a list of types, which starts afresh on a line that has a count.
func (h *obsHeader) addTypes(system gnss.System, line string) {
	const mostTypes = 200
	if column(line, 0, 6) != "" {
		h.types[system] = nil
	}
	if len(h.types[system]) < mostTypes {
		h.types[system] = append(h.types[system], strings.Fields(line[6:60])...)
	}
}

// findSignals reports whether the types include a signal that we use.
func (h *obsHeader) findSignals() (found bool) {
	h.signals = [gnss.Systems][gnss.Bands][]signal{}
	for system, types := range h.types {
		for band, names := range signalNames[system] {
			if gnss.System(system) == gnss.BeiDou && names != "" && h.version.number < 3.03 {
				names += " 1X" // later the name of B1C
			}
			for name := range strings.FieldsSeq(names) {
				for _, code := range []string{"C", "P"} {
					s := signal{slices.Index(types, code+name), companion(types, "L"+name), companion(types, "D"+name), companion(types, "S"+name)}
					if s.code >= 0 {
						h.signals[system][band], found = append(h.signals[system][band], s), true
					}
				}
			}
		}
	}
	return found
}

// companion finds a signal's other values. Some receivers give those only
// once for a band, under another of its signals.
func companion(types []string, name string) int {
	if i := slices.Index(types, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(types, func(t string) bool { return strings.HasPrefix(t, name[:2]) })
}
