package gnss

import (
	"errors"
	"math"
)

// Ephemeris is one broadcast description of a satellite's orbit and clock. Its
// times are GPS time, whatever the system.
type Ephemeris struct {
	Sat Sat
	// Toe and Toc are the reference times of the orbit and the clock.
	Toe, Toc Time
	// Sent is when it was broadcast.
	Sent Time
	// Issue is IODE, IODnav or AODE, or for GLONASS the age in days. ClockIssue
	// is IODC or AODC.
	Issue, ClockIssue int
	// Health is as RINEX gives it: 0 is healthy.
	Health int
	// Accuracy is the URA or SISA; it is negative if there is no prediction.
	Accuracy float64
	// Clock holds the bias, drift and drift rate.
	Clock [3]float64
	// GroupDelay is that of the L1 band against Clock.
	GroupDelay float64

	Kepler

	// LongFit, L2Codes and L2PFlag are for GPS.
	LongFit          bool
	L2Codes, L2PFlag int
	// FNAV marks a Galileo clock that is for E5a, not E5b. E5aDelay is BGD(E1,E5a).
	FNAV     bool
	E5aDelay float64

	// A GLONASS orbit is a state at Toe, with the pull of the Sun and the Moon.
	Position, Velocity, Acceleration Vector
	Channel                          int
}

// Kepler is an orbit, under the names that the interface documents use.
type Kepler struct {
	SqrtA, E, I0, Omega0, Omega, M0 float64
	DeltaN, IDot, OmegaDot          float64
	Cuc, Cus, Crc, Crs, Cic, Cis    float64
}

// Check reports what makes e impossible for a navigation satellite.
func (e *Ephemeris) Check() error {
	const lowest, highest = 2e7, 5e7
	switch {
	case !e.Sat.Valid():
		return errors.New("the satellite number is out of range")
	case !(math.Abs(e.Clock[0]) < 0.1 && math.Abs(e.Clock[1]) < 1e-7 && math.Abs(e.Clock[2]) < 1e-12 && math.Abs(e.GroupDelay)+math.Abs(e.E5aDelay) < 1e-6):
		return errors.New("the clock terms are out of range")
	case (e.Toc - e.Toe).Abs() > Day:
		return errors.New("the clock's and the orbit's reference times are days apart")
	case e.Sat.System == GLONASS && (e.Channel < -7 || e.Channel > 13):
		return errors.New("the frequency channel is out of range")
	case e.Sat.System != GLONASS && !(e.E >= 0 && e.E < 0.5):
		return errors.New("the eccentricity is out of range")
	}
	for _, t := range [...]Time{e.Toe, e.Toe + 10*Minute} {
		if position, _ := e.at(t); !(position.Norm() > lowest && position.Norm() < highest) {
			return errors.New("the orbit is not that of a navigation satellite")
		}
	}
	return nil
}

// Healthy reports whether e declares its satellite fit for use.
func (e *Ephemeris) Healthy() bool {
	const unusable = 6144 // the last URA index: "use at your own risk"
	return e.Health == 0 && e.Accuracy >= 0 && e.Accuracy <= unusable
}

// lifetimes says for how long before and after Toe each system's orbit holds.
// Galileo's and BeiDou's are fitted to the time that follows Toe.
var lifetimes = [Systems]struct{ before, after Time }{
	GPS:     {2*Hour + Minute, 2*Hour + Minute},
	Galileo: {Hour, 4 * Hour},
	BeiDou:  {Hour, 3 * Hour},
	GLONASS: {30 * Minute, 30 * Minute},
}

// Covers reports whether e is fresh at t.
func (e *Ephemeris) Covers(t Time) bool {
	life := lifetimes[e.Sat.System]
	return t >= e.Toe-life.before && t <= e.Toe+life.after
}

// Delay returns how much later than by Clock a band's signal leaves.
func (e *Ephemeris) Delay(band Band) float64 {
	if band == L5 && e.Sat.System == Galileo {
		return e.GroupDelay + (e.Dispersion(L5)-1)*e.E5aDelay
	}
	return e.GroupDelay
}

// Dispersion returns the ionosphere's delay on a band, as a multiple of that on GPS L1.
func (e *Ephemeris) Dispersion(band Band) float64 {
	ratio := FrequencyL1 / e.Sat.System.Frequency(band, e.Channel)
	return ratio * ratio
}

// uraLimits holds the largest range error of each URA index of GPS and BeiDou.
var uraLimits = [...]float64{2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24, 48, 96, 192, 384, 768, 1536, 3072, 6144}

// URAIndex returns the index of an accuracy.
func URAIndex(accuracy float64) uint8 {
	for i, limit := range uraLimits {
		if accuracy <= limit {
			return uint8(i)
		}
	}
	return uint8(len(uraLimits))
}

// URA returns the nominal accuracy of an index.
func URA(index int) float64 {
	if index <= 6 {
		return math.Exp2(1 + float64(index)/2)
	}
	return math.Exp2(float64(index) - 2)
}

// SISA returns the accuracy of a Galileo index, or -1 if it predicts none.
func SISA(index int) float64 {
	switch i := float64(index); {
	case index < 50:
		return i * 0.01
	case index < 75:
		return 0.5 + (i-50)*0.02
	case index < 100:
		return 1 + (i-75)*0.04
	case index <= 125:
		return 2 + (i-100)*0.16
	}
	return -1
}

// SISAIndex is the inverse of [SISA].
func SISAIndex(accuracy float64) uint8 {
	for index := range 126 {
		if accuracy >= 0 && accuracy <= SISA(index)+0.005 {
			return uint8(index)
		}
	}
	return math.MaxUint8
}
