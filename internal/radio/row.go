package radio

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
)

// row reads the values of one record. It keeps the first error, so that callers
// test once.
type row struct {
	layout
	fields [][]byte
	// decimal is the decimal mark, which the coordinates show.
	decimal byte
	err     error
}

func (r *row) reset(record []byte) error {
	r.fields, r.err, r.decimal = splitFields(r.fields[:0], record, r.delimiter), nil, '.'
	if bytes.IndexByte(r.text(colLat), ',') >= 0 || bytes.IndexByte(r.text(colLon), ',') >= 0 {
		r.decimal = ','
	}
	filled := len(r.fields)
	for filled > 0 && len(r.fields[filled-1]) == 0 {
		filled--
	}
	if r.width > 0 && filled > r.width {
		return fmt.Errorf("%d fields under a header of %d; an unquoted decimal comma?", filled, r.width)
	}
	return nil
}

func (r *row) text(c column) []byte {
	if place := r.place[c]; place > 0 && place <= len(r.fields) {
		return r.fields[place-1]
	}
	return nil
}

func (r *row) fail(c column, want string) {
	if r.err == nil {
		r.err = fmt.Errorf("%s is %.40q, want %s", c, r.text(c), want)
	}
}

// optional returns the number in a column, unless that is blank.
func (r *row) optional(c column, least, most float64) (n float64, given bool) {
	text := r.text(c)
	if isBlank(text) {
		return 0, false
	}
	n, ok := parseNumber(text, r.decimal)
	if !ok && r.decimal == ',' {
		n, ok = parseNumber(text, '.')
	}
	if !ok || n < least || n > most {
		r.fail(c, fmt.Sprintf("a number from %.0f to %.0f", least, most))
		return 0, false
	}
	return n, true
}

func (r *row) required(c column, least, most float64) float64 {
	n, given := r.optional(c, least, most)
	if !given {
		r.fail(c, "a number")
	}
	return n
}

// code returns a whole number that is part of an identity.
func (r *row) code(c column, most uint64) uint64 {
	n := r.required(c, 0, float64(most))
	if n != math.Trunc(n) || bytes.ContainsAny(r.text(c), "eE") {
		r.fail(c, "a whole number with all its digits")
	}
	return uint64(n)
}

// optionalCode takes -1, which some exports write, for a blank.
func (r *row) optionalCode(c column, most uint64) (n uint64, given bool) {
	if text := r.text(c); isBlank(text) || string(text) == "-1" {
		return 0, false
	}
	return r.code(c, most), true
}

func (r *row) site() site {
	lon, lat := r.required(colLon, -180, 180), r.required(colLat, -90, 90)
	if r.err == nil && lat == 0 && lon == 0 {
		r.err = errors.New("lat and lon are both 0, which stands for no position")
	}
	radius, _ := r.optional(colRange, -1, 2e7)
	height, _ := r.optional(colHeight, -500, 10000)
	return site{
		lat: int32(math.Round(lat * siteScale)), lon: int32(math.Round(lon * siteScale)),
		radius: float32(max(0, radius)), height: float32(height),
	}
}

func (r *row) cell() (cell, *timing) {
	c := cell{radio: r.radio(), mcc: uint16(r.code(colMCC, 999)), mnc: uint16(r.code(colMNC, 32767)), mncDigits: mncDigits(r.text(colMNC))}
	area, _ := r.optionalCode(colArea, 1<<24-1)
	c.area, c.id, c.site = uint32(area), r.code(colCell, 1<<36-1), r.site()

	samples, _ := r.optional(colSamples, 0, math.MaxInt64)
	if changeable := r.text(colChangeable); string(changeable) != "0" && !bytes.EqualFold(changeable, []byte("false")) {
		c.samples = uint8(min(samples, math.MaxUint8))
	}
	// Crowd lists write 0 for a physical id that nobody saw.
	physicalID, given := r.optionalCode(colPhysicalID, math.MaxUint32)
	if c.physicalID = unknown; given && physicalID <= maxPhysicalID && (physicalID > 0 || c.samples == 0) {
		c.physicalID = uint16(physicalID)
	}
	channel, _ := r.optionalCode(colChannel, 1<<22-1)
	c.channel = uint32(channel)

	azimuth, directed := r.optional(colAzimuth, -360, 360)
	beamWidth, _ := r.optional(colBeamWidth, 0, 360)
	if c.azimuth = unknown; directed && beamWidth < 360 {
		c.azimuth, c.beamWidth = uint16(math.Round(azimuth)+360)%360, uint8(min(math.Ceil(beamWidth), math.MaxUint8))
	}
	return c, r.timing()
}

// mncDigits returns the length of an MNC where its text shows it. "1" and "10"
// may have lost a zero on their way through a number.
func mncDigits(text []byte) uint8 {
	if _, plain := parseDigits(text); plain && (len(text) == 3 || len(text) == 2 && text[0] == '0') {
		return uint8(len(text))
	}
	return 0
}

var radioNames = []struct {
	name  string
	radio geo.Radio
}{
	{"GSM", geo.RadioGSM}, {"UMTS", geo.RadioWCDMA}, {"LTE", geo.RadioLTE}, {"NR", geo.RadioNR}, {"CDMA", geo.RadioCDMA},
	{"WCDMA", geo.RadioWCDMA}, {"NBIOT", geo.RadioLTE}, {"2G", geo.RadioGSM}, {"3G", geo.RadioWCDMA}, {"4G", geo.RadioLTE},
	{"5G", geo.RadioNR}, {"", geo.RadioUnknown},
}

func (r *row) radio() radioCode {
	for _, known := range radioNames {
		if bytes.EqualFold(r.text(colRadio), []byte(known.name)) {
			return codeOf(known.radio)
		}
	}
	r.fail(colRadio, "GSM, UMTS, LTE, NR, CDMA or WIFI")
	return anyRadio
}

func (r *row) timing() *timing {
	const oneSubframe = 1e6 // nanoseconds
	offset, given := r.optional(colTimeOffset, -oneSubframe/2, oneSubframe/2)
	if !given {
		return nil
	}
	t := &timing{offset: offset * 1e-9 * geo.SpeedOfLight}
	if index, given := r.optionalCode(colPRSIndex, 4095); given {
		t.prs = PRS{
			Known: true, Index: uint16(index),
			Bandwidth: r.oneOf(colPRSBandwidth, PRSBandwidths), Subframes: r.oneOf(colPRSSubframes, PRSSubframes),
		}
	}
	return t
}

// oneOf returns the first of the allowed values for a blank.
func (r *row) oneOf(c column, allowed []uint8) uint8 {
	n, given := r.optionalCode(c, math.MaxUint8)
	if !given {
		return allowed[0]
	}
	if !slices.Contains(allowed, uint8(n)) {
		r.fail(c, fmt.Sprintf("one of %d", allowed))
	}
	return uint8(n)
}

func (r *row) isAccessPoint() bool {
	radio := r.text(colRadio)
	if len(radio) > 0 && radio[0]|0x20 == 'w' {
		return bytes.EqualFold(radio, []byte("WIFI")) || bytes.EqualFold(radio, []byte("WI-FI")) || bytes.EqualFold(radio, []byte("WLAN"))
	}
	return len(r.text(colMAC)) > 0 && len(r.text(colCell)) == 0 || !r.has(colCell)
}

// accessPoint finds the address in its own column, or else in the cell column.
// There it may also be a decimal number, as the column's other values are.
func (r *row) accessPoint() (geo.MAC, accessPoint) {
	c := colMAC
	if len(r.text(c)) == 0 && r.has(colCell) {
		c = colCell
	}
	text := r.text(c)
	mac, err := geo.ParseMAC(string(text))
	if n, ok := parseDigits(text); ok && c == colCell && text[0] != '0' && n < 1<<48 {
		mac, err = geo.MACFromUint64(n), nil
	}
	if err != nil || !mac.Valid() {
		r.fail(c, "an address such as 00:1a:2b:3c:4d:5e")
	}
	return mac, accessPoint{r.site()}
}
