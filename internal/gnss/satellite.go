// Package gnss models navigation satellites: their time scales, orbits and
// clocks, and the way of their signals to a receiver. Its subpackages read
// those models from files and streams, serve them to handsets, and compute
// positions with them.
//
// Lengths are in metres, times in seconds and angles in radians.
package gnss

import (
	"fmt"

	"github.com/eslp/eslp/geo"
)

// System is a constellation.
type System uint8

// The systems, and how many there are.
const (
	GPS System = iota
	Galileo
	BeiDou
	GLONASS
	Systems
)

// Letters holds the letter by which RINEX names each system.
const Letters = "GECR"

// String returns the name in lower case, as metrics use it.
func (s System) String() string { return [...]string{"gps", "galileo", "beidou", "glonass"}[s] }

// MaxNumber is the highest satellite number that LPP and RRLP can carry.
const MaxNumber = 64

// Sat names a satellite by its PRN or, for GLONASS, its slot.
type Sat struct {
	System System
	Number uint8
}

// Valid reports whether s can be a satellite.
func (s Sat) Valid() bool { return s.System < Systems && s.Number >= 1 && s.Number <= MaxNumber }

// String returns the form "G05".
func (s Sat) String() string { return fmt.Sprintf("%c%02d", Letters[s.System], s.Number) }

// Geostationary reports whether s is one of BeiDou's satellites over the equator.
func (s Sat) Geostationary() bool { return s.System == BeiDou && (s.Number <= 5 || s.Number >= 59) }

// Band is a carrier frequency.
type Band uint8

// The bands that handsets receive, and how many there are.
const (
	L1 Band = iota // GPS L1, Galileo E1, BeiDou B1I, GLONASS G1
	L5             // GPS L5, Galileo E5a
	Bands
)

// FrequencyL1 is that of GPS L1, in hertz.
const FrequencyL1 = 1575.42e6

// Frequency returns a carrier's frequency in hertz. Only GLONASS has channels.
func (s System) Frequency(band Band, channel int) float64 {
	switch {
	case band == L5:
		return 1176.45e6
	case s == BeiDou:
		return 1561.098e6
	case s == GLONASS:
		return 1602e6 + 562.5e3*float64(channel)
	}
	return FrequencyL1
}

// Millisecond is how far light travels in one period of the GPS C/A code.
const Millisecond = geo.SpeedOfLight / 1000

// Epoch is what a receiver measured at one instant.
type Epoch struct {
	// Time is by the receiver's clock.
	Time Time
	// TimeUncertainty is how wrong the receiver says that may be, or 0.
	TimeUncertainty float64
	Measurements    []Measurement
}

// Measurement is one signal of one satellite.
type Measurement struct {
	Sat  Sat
	Band Band
	// Range is the pseudorange. From a handset it lacks its whole milliseconds.
	Range float64
	// Rate is that of the pseudorange, from Doppler.
	Rate    float64
	HasRate bool
	// Strength is the carrier-to-noise density in dB-Hz, or 0 if unknown.
	Strength float64
	// Error is the receiver's own estimate of the error in Range, or 0.
	Error float64
}
