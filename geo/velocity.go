package geo

import (
	"errors"
	"fmt"
	"math"
)

const (
	kmPerHour          = 1 / 3.6
	unknownUncertainty = 255
)

// CodedVelocity is a velocity as TS 23.032 codes it, with speeds in km/h.
type CodedVelocity struct {
	Bearing, Speed uint16
	// HasVertical says whether Downward and VerticalSpeed are given.
	HasVertical, Downward bool
	VerticalSpeed         uint8
	// HasUncertainty says whether the uncertainties are given; 255 is unknown.
	HasUncertainty                   bool
	Uncertainty, VerticalUncertainty uint8
}

// Coded returns v in the units of TS 23.032. Speeds stop at 2,047 km/h, the
// most that LPP carries.
func (v Velocity) Coded() CodedVelocity {
	return CodedVelocity{
		Bearing:             uint16(wrap(math.Round(v.Bearing), 360)),
		Speed:               uint16(min(math.Round(v.Speed/kmPerHour), 2047)),
		HasVertical:         v.HasVertical,
		Downward:            v.Vertical < 0,
		VerticalSpeed:       uint8(min(math.Round(math.Abs(v.Vertical)/kmPerHour), 255)),
		HasUncertainty:      v.Uncertainty > 0 || v.VerticalUncertainty > 0,
		Uncertainty:         codeSpeedUncertainty(v.Uncertainty),
		VerticalUncertainty: codeSpeedUncertainty(v.VerticalUncertainty),
	}
}

func codeSpeedUncertainty(speed float64) uint8 {
	if speed <= 0 {
		return unknownUncertainty
	}
	return uint8(min(math.Ceil(speed/kmPerHour-1e-9), unknownUncertainty))
}

// Velocity is the inverse of [Velocity.Coded].
func (c CodedVelocity) Velocity() Velocity {
	v := Velocity{Known: true, Speed: float64(c.Speed) * kmPerHour, Bearing: float64(c.Bearing % 360), HasVertical: c.HasVertical}
	if c.HasUncertainty && c.Uncertainty != unknownUncertainty {
		v.Uncertainty = float64(c.Uncertainty) * kmPerHour
	}
	if !c.HasVertical {
		return v
	}
	if v.Vertical = float64(c.VerticalSpeed) * kmPerHour; c.Downward {
		v.Vertical = -v.Vertical
	}
	if c.HasUncertainty && c.VerticalUncertainty != unknownUncertainty {
		v.VerticalUncertainty = float64(c.VerticalUncertainty) * kmPerHour
	}
	return v
}

// ParseVelocity reads the octet form of a TS 23.032 velocity.
func ParseVelocity(b []byte) (Velocity, error) {
	if len(b) == 0 || b[0]>>4 > 3 {
		return Velocity{}, errors.New("geo: velocity of unknown type")
	}
	kind := b[0] >> 4
	if want := [...]int{4, 5, 5, 7}[kind]; len(b) < want {
		return Velocity{}, fmt.Errorf("geo: velocity of type %d has %d octets, want %d", kind, len(b), want)
	}
	c := CodedVelocity{
		Bearing: uint16(b[0]&1)<<8 | uint16(b[1]), Speed: uint16(b[2])<<8 | uint16(b[3]),
		HasVertical: kind&1 != 0, Downward: b[0]&2 != 0, HasUncertainty: kind&2 != 0,
	}
	switch kind {
	case 1:
		c.VerticalSpeed = b[4]
	case 2:
		c.Uncertainty = b[4]
	case 3:
		c.VerticalSpeed, c.Uncertainty, c.VerticalUncertainty = b[4], b[5], b[6]
	}
	return c.Velocity(), nil
}

// AppendGAD appends the octet form that [ParseVelocity] reads.
func (v Velocity) AppendGAD(b []byte) []byte {
	c, first := v.Coded(), len(b)
	b = append(b, byte(c.Bearing>>8), byte(c.Bearing), byte(c.Speed>>8), byte(c.Speed))
	if c.HasVertical {
		b[first] |= 1 << 4
		if c.Downward {
			b[first] |= 2
		}
		b = append(b, c.VerticalSpeed)
	}
	if c.HasUncertainty {
		b[first] |= 2 << 4
		if b = append(b, c.Uncertainty); c.HasVertical {
			b = append(b, c.VerticalUncertainty)
		}
	}
	return b
}
