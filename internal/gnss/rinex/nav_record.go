package rinex

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

// record is a grid of numbers, four to a line. The first cell holds a date.
type record struct {
	fields
	lines  []string
	indent int
}

const cellWidth = 19

func (r *record) text(row, col int) string {
	if row >= len(r.lines) {
		r.fail("the record ends after %d lines", len(r.lines))
		return ""
	}
	return column(r.lines[row], r.indent+col*cellWidth, cellWidth)
}

func (r *record) at(row, col int) float64 { return r.number(r.text(row, col)) }

// whole reads a count or a set of flags.
func (r *record) whole(row, col int) int {
	return int(min(max(math.Round(r.at(row, col)), math.MinInt32), math.MaxInt32))
}

func (r *record) time(system gnss.System) gnss.Time { return instant(system, r.date(r.text(0, 0))) }

func (r *record) ephemeris(sat gnss.Sat) *gnss.Ephemeris {
	e := &gnss.Ephemeris{Sat: sat, Toc: r.time(sat.System)}
	if sat.System == gnss.GLONASS {
		r.readState(e)
		return e
	}
	e.Clock = [3]float64{r.at(0, 1), r.at(0, 2), r.at(0, 3)}
	e.Kepler = gnss.Kepler{
		Crs: r.at(1, 1), DeltaN: r.at(1, 2), M0: r.at(1, 3),
		Cuc: r.at(2, 0), E: r.at(2, 1), Cus: r.at(2, 2), SqrtA: r.at(2, 3),
		Cic: r.at(3, 1), Omega0: r.at(3, 2), Cis: r.at(3, 3),
		I0: r.at(4, 0), Crc: r.at(4, 1), Omega: r.at(4, 2), OmegaDot: r.at(4, 3),
		IDot: r.at(5, 0),
	}
	e.Issue, e.Accuracy, e.Health, e.GroupDelay = r.whole(1, 0), r.at(6, 0), r.whole(6, 1), r.at(6, 2)
	// The week field is not used. Writers give it modulo 1,024, or for the time of
	// transmission, which at the week's end is not that of Toe.
	e.Toe = sat.System.Nearest(e.Toc, gnss.Seconds(r.at(3, 0)), gnss.Week)
	e.SetSent(sat.System.Nearest(e.Toe, gnss.Seconds(r.at(7, 0)), gnss.Week))
	switch sat.System {
	case gnss.GPS:
		e.L2Codes, e.L2PFlag, e.ClockIssue, e.LongFit = r.whole(5, 1), r.whole(5, 3), r.whole(6, 3), r.at(7, 1) > 4
	case gnss.Galileo:
		const fromFNAV, clockForE5a = 1 << 1, 1 << 8
		e.FNAV, e.E5aDelay = r.whole(5, 1)&(fromFNAV|clockForE5a) != 0, e.GroupDelay
		if !e.FNAV {
			e.GroupDelay = r.at(6, 3)
		}
	case gnss.BeiDou:
		e.ClockIssue = r.whole(7, 1)
	}
	return e
}

func (r *record) readState(e *gnss.Ephemeris) {
	const kilometre = 1000
	e.Toe, e.Clock = e.Toc, [3]float64{r.at(0, 1), r.at(0, 2)}
	for axis := range 3 {
		e.Position[axis], e.Velocity[axis], e.Acceleration[axis] = r.at(axis+1, 0)*kilometre, r.at(axis+1, 1)*kilometre, r.at(axis+1, 2)*kilometre
	}
	// Some writers give a negative channel as an unsigned byte.
	e.Health, e.Channel, e.Issue = r.whole(1, 3), int(int8(r.whole(2, 3))), r.whole(3, 3)
	leap, _ := e.Toe.LeapSeconds()
	e.SetSent(e.Toe.Nearest(gnss.Seconds(r.at(0, 3)+float64(leap)), gnss.Day))
}

func (r *record) ionosphere(system gnss.System) gnss.Ionosphere {
	model := gnss.Ionosphere{System: system, Time: r.time(system)}
	model.Alpha = [4]float64{r.at(0, 1), r.at(0, 2), r.at(0, 3)}
	if system != gnss.Galileo {
		model.Alpha[3], model.Beta = r.at(1, 0), [4]float64{r.at(1, 1), r.at(1, 2), r.at(1, 3), r.at(2, 0)}
	}
	return model
}

// utcOffset is not ok for an offset between two systems.
func (r *record) utcOffset(system gnss.System) (offset gnss.UTCOffset, ok bool) {
	named, ok := utcOffsetNames[r.text(0, 1)]
	return gnss.UTCOffset{System: system, Time: r.time(system), Bias: r.at(1, 1), Drift: r.at(1, 2)}, ok && named == system
}
