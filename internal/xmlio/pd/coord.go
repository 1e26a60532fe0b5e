package pd

import (
	"math"
	"strconv"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

// axis is one ordinate of WGS 84, in which X is the latitude.
type axis struct {
	name               string
	positive, negative byte
	limit              float64
	want               string
}

var (
	latitude  = axis{"X", 'N', 'S', 90, "a latitude such as 37 25 21.281N"}
	longitude = axis{"Y", 'E', 'W', 180, "a longitude such as 122 05 02.500W"}
)

func writeCoord(w *xmlio.Writer, p geo.Point) {
	w.Open("coord")
	latitude.write(w, p.Lat)
	longitude.write(w, p.Lon)
	w.Close("coord")
}

// write rounds once, to thousandths of a second, so that 59.9996 s carries
// into the minutes.
func (a axis) write(w *xmlio.Writer, degrees float64) {
	n := nearest(math.Abs(degrees) * 3600e3)
	hemisphere := a.positive
	if degrees < 0 && n > 0 {
		hemisphere = a.negative
	}
	minutes, thousandths := n/60e3%60, n%60e3
	digit := func(n int64) byte { return '0' + byte(n%10) }
	w.Start(a.name)
	w.Buf = append(strconv.AppendInt(w.Buf, n/3600e3, 10),
		' ', digit(minutes/10), digit(minutes), ' ', digit(thousandths/1e4), digit(thousandths/1e3),
		'.', digit(thousandths/100), digit(thousandths/10), digit(thousandths), hemisphere)
	w.End(a.name)
}

func readCoord(v *xmlio.Values, coord *xmlio.Element) geo.Point {
	return geo.Point{Lat: latitude.read(v, coord), Lon: longitude.read(v, coord)}
}

func (a axis) read(v *xmlio.Values, coord *xmlio.Element) float64 {
	text := coord.Child(a.name).Text()
	degrees, ok := a.parse(strings.ToUpper(text))
	if !ok || math.Abs(degrees) > a.limit {
		v.Fail(a.name, text, a.want)
		return 0
	}
	return degrees
}

// parse reads signed decimal degrees, or degrees with optional minutes and
// seconds and then a hemisphere.
func (a axis) parse(text string) (degrees float64, ok bool) {
	if text == "" {
		return 0, false
	}
	sign := 1.0
	switch text[len(text)-1] {
	case a.positive:
	case a.negative:
		sign = -1
	default:
		return xmlio.Decimal(text)
	}
	unit, fields := 1.0, 0
	for field := range strings.FieldsSeq(text[:len(text)-1]) {
		n, ok := xmlio.Decimal(field)
		if fields++; !ok || field[0] == '-' || fields > 3 || fields > 1 && n > 60 {
			return 0, false
		}
		degrees += n / unit
		unit *= 60
	}
	return sign * degrees, fields > 0
}
