package rtcm

import (
	"errors"
	"fmt"

	"github.com/eslp/eslp/internal/gnss"
)

// The message numbers.
const (
	typeGPS         = 1019
	typeGLONASS     = 1020
	typeBeiDou      = 1042
	typeGalileoFNAV = 1045
	typeGalileoINAV = 1046
)

// Ephemeris decodes a message that arrived at about now, which settles its week.
// It returns nil for a message of another kind.
func Ephemeris(message []byte, now gnss.Time) (*gnss.Ephemeris, error) {
	d := decoder{bits: bits{data: message}, now: now}
	kind := d.count(12)
	switch kind {
	case typeGPS:
		d.gps()
	case typeGLONASS:
		d.glonass()
	case typeBeiDou:
		d.beiDou()
	case typeGalileoFNAV, typeGalileoINAV:
		d.galileo(kind == typeGalileoFNAV)
	default:
		return nil, nil
	}
	e := d.e
	err := e.Check()
	if d.short {
		err = errors.New("it is too short")
	}
	if err != nil {
		return nil, fmt.Errorf("message %d: %w", kind, err)
	}
	e.SetSent(now)
	return &e, nil
}

type decoder struct {
	bits
	now gnss.Time
	e   gnss.Ephemeris
}

func (d *decoder) satellite(system gnss.System) {
	d.e.Sat = gnss.Sat{System: system, Number: uint8(d.count(6))}
}

// week reads a week number that rolls over, and returns when that week starts.
func (d *decoder) week(width int) gnss.Time {
	return d.e.Sat.System.Nearest(d.now, gnss.Time(d.count(width))*gnss.Week, gnss.Week<<width)
}

func (d *decoder) seconds(width, step int) gnss.Time {
	return gnss.Time(d.count(width)*step) * gnss.Second
}

// place turns Toe and Toc from times of week into instants. The week is that of
// the broadcast, so around the week's end Toe may lie in the one before or after.
func (d *decoder) place(week gnss.Time) {
	const margin = 4 * gnss.Hour
	e, system := &d.e, d.e.Sat.System
	intoWeek := e.Toe
	e.Toe += week
	if near := system.Nearest(d.now, intoWeek, gnss.Week); (near-d.now).Abs() < margin &&
		(intoWeek < margin && near == e.Toe+gnss.Week || intoWeek > gnss.Week-margin && near == e.Toe-gnss.Week) {
		e.Toe = near
	}
	e.Toc = system.Nearest(e.Toe, e.Toc, gnss.Week)
}

func (d *decoder) gps() {
	e := &d.e
	d.satellite(gnss.GPS)
	week := d.week(10)
	e.Accuracy, e.L2Codes, e.IDot, e.Issue = gnss.URA(d.count(4)), d.count(2), d.angle(14, -43), d.count(8)
	e.Toc = d.seconds(16, 16)
	e.Clock[2], e.Clock[1], e.Clock[0], e.ClockIssue = d.signed(8, -55), d.signed(16, -43), d.signed(22, -31), d.count(10)
	d.orbit(orbitFormat{toeWidth: 16, toeStep: 16, harmonicWidth: 16, radial: -5, angular: -29})
	e.GroupDelay, e.Health, e.L2PFlag, e.LongFit = d.signed(8, -31), d.count(6), d.count(1), d.count(1) == 1
	d.place(week)
}

func (d *decoder) galileo(fnav bool) {
	e := &d.e
	d.satellite(gnss.Galileo)
	week := d.week(12)
	e.Issue, e.Accuracy, e.IDot = d.count(10), gnss.SISA(d.count(8)), d.angle(14, -43)
	e.Toc = d.seconds(14, 60)
	e.Clock[2], e.Clock[1], e.Clock[0] = d.signed(6, -59), d.signed(21, -46), d.signed(31, -34)
	d.orbit(orbitFormat{toeWidth: 14, toeStep: 60, harmonicWidth: 16, radial: -5, angular: -29})
	// Each signal has two bits of health and one of validity. RINEX orders them E1, E5a, E5b.
	if e.FNAV, e.E5aDelay = fnav, d.signed(10, -32); fnav {
		e.GroupDelay, e.Health = e.E5aDelay, d.count(3)<<3
	} else {
		e.GroupDelay, e.Health = d.signed(10, -32), d.count(3)<<6|d.count(3)
	}
	d.place(week)
}

func (d *decoder) beiDou() {
	e := &d.e
	d.satellite(gnss.BeiDou)
	week := d.week(13)
	e.Accuracy, e.IDot, e.Issue = gnss.URA(d.count(4)), d.angle(14, -43), d.count(5)
	e.Toc = d.seconds(17, 8)
	e.Clock[2], e.Clock[1], e.Clock[0], e.ClockIssue = d.signed(11, -66), d.signed(22, -50), d.signed(24, -33), d.count(5)
	d.orbit(orbitFormat{toeWidth: 17, toeStep: 8, harmonicWidth: 18, radial: -6, angular: -31})
	e.GroupDelay = d.signed(10, 0) * 1e-10
	d.skip(10) // the delay of B2
	e.Health = d.count(1)
	d.place(week)
}

// orbitFormat is how the three Keplerian messages differ. radial and angular are
// the exponents of the harmonic corrections' units.
type orbitFormat struct{ toeWidth, toeStep, harmonicWidth, radial, angular int }

func (d *decoder) orbit(f orbitFormat) {
	e, width := &d.e, f.harmonicWidth
	e.Crs, e.DeltaN, e.M0 = d.signed(width, f.radial), d.angle(16, -43), d.angle(32, -31)
	e.Cuc, e.E, e.Cus, e.SqrtA = d.signed(width, f.angular), d.positive(32, -33), d.signed(width, f.angular), d.positive(32, -19)
	e.Toe = d.seconds(f.toeWidth, f.toeStep)
	e.Cic, e.Omega0, e.Cis = d.signed(width, f.angular), d.angle(32, -31), d.signed(width, f.angular)
	e.I0, e.Crc, e.Omega, e.OmegaDot = d.angle(32, -31), d.signed(width, f.radial), d.angle(32, -31), d.angle(24, -43)
}

func (d *decoder) glonass() {
	const kilometre = 1000
	e := &d.e
	d.satellite(gnss.GLONASS)
	e.Channel = d.count(5) - 7
	d.skip(1 + 1 + 2 + 12) // almanac health and its flag, P1, tk
	e.Health = d.count(1)
	d.skip(1) // P2
	intoDay := d.seconds(7, 900)
	for axis := range 3 {
		e.Velocity[axis], e.Position[axis], e.Acceleration[axis] = kilometre*d.magnitude(24, -20), kilometre*d.magnitude(27, -11), kilometre*d.magnitude(5, -30)
	}
	d.skip(1) // P3
	e.Clock[1] = d.magnitude(11, -40)
	d.skip(2 + 1) // P, ln
	e.Clock[0] = -d.magnitude(22, -30)
	d.skip(5) // the delay between the bands
	e.Issue = d.count(5)
	d.skip(1 + 4) // P4, FT
	// The first satellites do not number the day, and then it must be today.
	around := d.now
	if day := d.count(11); day > 0 {
		around = gnss.GLONASS.Nearest(d.now, gnss.Time(day-1)*gnss.Day+intoDay, gnss.LeapCycle)
	}
	e.Toe = gnss.GLONASS.Nearest(around, intoDay, gnss.Day)
	e.Toc = e.Toe
}
