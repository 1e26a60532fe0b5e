package radio

import (
	"fmt"
	"strings"
	"unicode"
)

// column is a kind of value. The order is that of a file with no header:
// OpenCellID's fourteen columns, and then ours.
type column int

const (
	colRadio column = iota
	colMCC
	colMNC
	colArea
	colCell
	colPhysicalID
	colLon
	colLat
	colRange
	colSamples
	colChangeable
	colCreated
	colUpdated
	colAverageSignal
	colAzimuth
	colBeamWidth
	colHeight
	colChannel
	colTimeOffset
	colPRSIndex
	colPRSBandwidth
	colPRSSubframes
	colMAC
	columnCount
)

// columnNames lists each column's headings, in lower case and without
// punctuation. The first is the one that messages use.
var columnNames = [columnCount][]string{
	colRadio:        {"radio", "rat", "technology"},
	colMCC:          {"mcc"},
	colMNC:          {"net", "mnc"},
	colArea:         {"area", "lac", "tac"},
	colCell:         {"cell", "cellid", "cid", "ci", "eci", "nci"},
	colPhysicalID:   {"unit", "pci", "psc", "bsic"},
	colLon:          {"lon", "longitude", "lng", "long"},
	colLat:          {"lat", "latitude"},
	colRange:        {"range", "radius"},
	colSamples:      {"samples"},
	colChangeable:   {"changeable"},
	colAzimuth:      {"azimuth"},
	colBeamWidth:    {"beamwidth", "beam"},
	colHeight:       {"height", "antennaheight"},
	colChannel:      {"arfcn", "earfcn", "uarfcn", "nrarfcn"},
	colTimeOffset:   {"timeoffset"},
	colPRSIndex:     {"prsindex"},
	colPRSBandwidth: {"prsbandwidth"},
	colPRSSubframes: {"prssubframes"},
	colMAC:          {"bssid", "mac", "macaddress"},
}

func (c column) String() string { return columnNames[c][0] }

// layout says how a file's records are divided, and where each column is.
type layout struct {
	delimiter byte
	// place counts from 1; it is 0 for a column that the file lacks.
	place [columnCount]int
	// width is the number of headings, or 0 for a file with no header.
	width int
}

var delimiters = [...]byte{',', ';', '\t', '|'}

func positionalLayout(delimiter byte) layout {
	l := layout{delimiter: delimiter}
	for c := range colMAC {
		l.place[c] = int(c) + 1
	}
	return l
}

// headerLayout reads record as a header, which is one that names both coordinates.
func headerLayout(record []byte) (l layout, isHeader bool) {
	for _, delimiter := range delimiters {
		headings := splitFields(nil, record, delimiter)
		l = layout{delimiter: delimiter, width: len(headings)}
		for i, heading := range headings {
			if c, ok := columnNamed(string(heading)); ok && l.place[c] == 0 {
				l.place[c] = i + 1
			}
		}
		if l.has(colLat) && l.has(colLon) {
			return l, true
		}
	}
	return layout{}, false
}

// columnNamed takes "Beam width (deg)" and "beam_width_deg" for "beamwidth".
func columnNamed(heading string) (column, bool) {
	name := strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
	for c, names := range columnNames {
		for _, known := range names {
			switch unit, ok := strings.CutPrefix(name, known); {
			case !ok:
			case unit == "", unit == "m", unit == "deg", unit == "degrees", unit == "ns":
				return column(c), true
			}
		}
	}
	return 0, false
}

func (l *layout) has(c column) bool { return l.place[c] > 0 }

// check reports a column that no row could do without.
func (l *layout) check(accessPoints bool) error {
	if l.has(colMAC) || accessPoints && l.has(colCell) {
		return nil
	}
	needed := []column{colMCC, colMNC, colCell}
	if accessPoints {
		needed = []column{colMAC}
	}
	for _, c := range needed {
		if !l.has(c) {
			return fmt.Errorf("the header has no column %q", c)
		}
	}
	return nil
}
