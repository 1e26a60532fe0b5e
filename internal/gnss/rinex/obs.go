package rinex

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// Observations reads the epochs of an observation file.
type Observations struct {
	// Channels supplies the GLONASS channels that the header does not list,
	// without which Doppler cannot be read. It may be nil.
	Channels *gnss.Navigation
	// Problems lists the epochs and satellites left out so far.
	Problems Problems

	in     *lines
	header obsHeader
}

// NewObservations reads the header.
func NewObservations(r io.Reader) (*Observations, error) {
	in, err := newLines(r)
	if err != nil {
		return nil, err
	}
	v, err := in.version()
	if err != nil {
		return nil, err
	}
	if v.kind != "O" {
		return nil, fmt.Errorf("a RINEX file of type %q, not observation data", v.kind)
	}
	o := &Observations{in: in, header: newObsHeader(v)}
	if err := in.header(o.header.take); err != nil {
		return nil, err
	}
	if !o.header.findSignals() {
		return nil, errors.New("the header lists no pseudorange of GPS L1, Galileo E1, BeiDou B1I or GLONASS G1")
	}
	return o, nil
}

// Next returns the next epoch, or io.EOF after the last.
func (o *Observations) Next() (gnss.Epoch, error) {
	for lost := false; o.in.next(); {
		if o.in.text == "" {
			continue
		}
		head, err := o.epochLine()
		switch {
		case err != nil && !lost: // the lines up to the next epoch are part of the same damage
			o.Problems.add(o.in.number, err)
		case err != nil:
		case head.flag <= powerFailure:
			return o.measurements(head), nil
		case head.flag == cycleSlips:
			o.measurements(head)
		default:
			o.event(head.count)
		}
		lost = err != nil
	}
	return gnss.Epoch{}, cmp.Or(o.in.err(), io.EOF)
}

// Epoch flags. Those between these two announce header lines.
const (
	powerFailure = 1
	cycleSlips   = 6
)

type epochLine struct {
	time        gnss.Time
	flag, count int
}

func (o *Observations) epochLine() (epochLine, error) {
	line, dateWidth := o.in.text, 26
	if !o.header.old() {
		var marked bool
		if line, marked = strings.CutPrefix(line, ">"); !marked {
			return epochLine{}, errors.New("want an epoch line, which starts with >")
		}
		dateWidth = 28
	}
	var f fields
	flag, count := f.number(column(line, dateWidth, 3)), f.number(column(line, dateWidth+3, 3))
	if flag < 0 || flag > cycleSlips || count < 0 || count > 999 {
		return epochLine{}, errors.New("the epoch's flag or count is out of range")
	}
	head := epochLine{flag: int(flag), count: int(count)}
	if date := column(line, 0, dateWidth); date != "" || head.flag <= powerFailure {
		head.time = instant(o.header.timeSystem, f.date(date))
	}
	return head, f.err
}

func (o *Observations) event(lines int) {
	for ; lines > 0 && o.in.next(); lines-- {
		o.header.take(o.in.text)
	}
	o.header.findSignals()
}

func (o *Observations) measurements(head epochLine) gnss.Epoch {
	epoch := gnss.Epoch{Time: head.time, Measurements: make([]gnss.Measurement, 0, head.count)}
	if o.header.old() {
		for _, name := range o.oldNames(head.count) {
			o.add(&epoch, name, o.oldValues())
		}
		return epoch
	}
	// The count is not relied on: some converters get it wrong.
	const mostLines = 999
	for lines := 0; lines < mostLines && o.in.next(); lines++ {
		if strings.HasPrefix(o.in.text, ">") {
			o.in.unread()
			break
		}
		if line := o.in.text; len(line) > nameWidth {
			o.add(&epoch, line[:nameWidth], line[nameWidth:])
		}
	}
	return epoch
}

const nameWidth, valueWidth = 3, 16

// oldNames reads RINEX 2's list of satellites, twelve to a line.
func (o *Observations) oldNames(count int) (names []string) {
	const start, perLine = 32, 12
	for i := range count {
		if i > 0 && i%perLine == 0 && !o.in.next() {
			break
		}
		from := start + i%perLine*nameWidth
		names = append(names, cmp.Or(column(o.in.text, from, 1), "G")+column(o.in.text, from+1, 2))
	}
	return names
}

// oldValues joins RINEX 2's lines for one satellite, five values to a line.
func (o *Observations) oldValues() string {
	const perLine = 5
	var joined strings.Builder
	for i := 0; i < len(o.header.types[gnss.GPS]) && o.in.next(); i += perLine {
		fmt.Fprintf(&joined, "%-80.80s", o.in.text)
	}
	return joined.String()
}

func (o *Observations) add(epoch *gnss.Epoch, name, values string) {
	var f fields
	if sat, ok := f.satellite(name[:1], strings.TrimSpace(name[1:])); ok {
		for band := range gnss.Bands {
			if m, ok := o.measurement(&f, epoch.Time, sat, band, values); ok && f.err == nil {
				epoch.Measurements = append(epoch.Measurements, m)
			}
		}
	}
	if f.err != nil {
		o.Problems.add(o.in.number, f.err)
	}
}

// measurement reads the first of a band's signals that has a pseudorange.
func (o *Observations) measurement(f *fields, t gnss.Time, sat gnss.Sat, band gnss.Band, values string) (gnss.Measurement, bool) {
	value := func(place int) float64 {
		if place < 0 {
			return 0
		}
		return f.number(column(values, place*valueWidth, valueWidth-2))
	}
	indicator := func(place int) string {
		if place < 0 {
			return ""
		}
		return column(values, (place+1)*valueWidth-1, 1)
	}
	for _, s := range o.header.signals[sat.System][band] {
		m := gnss.Measurement{Sat: sat, Band: band, Range: value(s.code)}
		if m.Range == 0 {
			continue
		}
		m.Strength = strength(value(s.strength), cmp.Or(indicator(s.code), indicator(s.phase)))
		channel, known := o.channel(sat, t)
		if doppler := value(s.doppler); doppler != 0 && known {
			m.Rate, m.HasRate = -doppler*geo.SpeedOfLight/sat.System.Frequency(band, channel), true
		}
		return m, true
	}
	return gnss.Measurement{}, false
}

// strength falls back on the digit after the pseudorange or the phase, which
// counts in sixes. It is 0 if neither is of use.
func strength(dBHz float64, indicator string) float64 {
	const weakest, strongest = 10, 64 // outside these the unit is not dB-Hz
	switch {
	case dBHz >= weakest && dBHz < strongest:
		return dBHz
	case indicator > "0" && indicator <= "9":
		return float64(indicator[0]-'0')*6 + 3
	}
	return 0
}

func (o *Observations) channel(sat gnss.Sat, t gnss.Time) (channel int, known bool) {
	if sat.System != gnss.GLONASS {
		return 0, true
	}
	if o.Channels != nil {
		if e := o.Channels.Find(sat, t); e != nil {
			return e.Channel, true
		}
	}
	channel, known = o.header.channels[sat]
	return channel, known
}
