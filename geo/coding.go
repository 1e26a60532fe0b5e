package geo

import "math"

// Coded returns p as TS 23.032 codes it: a hemisphere, 23 bits of latitude and
// 24 signed bits of longitude.
func (p Point) Coded() (south bool, lat uint32, lon int32) {
	lat = uint32(min(floorCode(math.Abs(p.Lat)*(1<<23)/90), 1<<23-1))
	n := int64(floorCode(p.Lon * (1 << 24) / 360))
	return p.Lat < 0, lat, int32(n << 40 >> 40) // 180°E wraps round to 180°W
}

// PointFromCoded is the inverse of [Point.Coded].
func PointFromCoded(south bool, lat uint32, lon int32) Point {
	p := Point{float64(lat) * 90 / (1 << 23), float64(lon) * 360 / (1 << 24)}
	if south && lat != 0 {
		p.Lat = -p.Lat
	}
	return p
}

// CodedHighAccuracy returns p as the high-accuracy shapes code it, in 32
// signed bits for each coordinate.
func (p Point) CodedHighAccuracy() (lat, lon int32) {
	return int32(min(floorCode(p.Lat*(1<<31)/90), math.MaxInt32)), int32(int64(floorCode(p.Lon * (1 << 31) / 180)))
}

// PointFromHighAccuracy is the inverse of [Point.CodedHighAccuracy].
func PointFromHighAccuracy(lat, lon int32) Point {
	return Point{float64(lat) * 90 / (1 << 31), float64(lon) * 180 / (1 << 31)}
}

// floorCode rounds down, except that a value which arithmetic left a hair
// under a code keeps that code.
func floorCode(x float64) float64 { return math.Floor(x + 1e-4) }

// Scale is one of the exponential scales on which TS 23.032 codes uncertainty.
type Scale uint8

// The scales, with the largest uncertainty each can state.
const (
	ScaleHorizontal   Scale = iota // 1,800 km
	ScaleAltitude                  // 990 m
	ScaleHighAccuracy              // 46.5 m
	ScaleExtended                  // 200 m; the last code means more than that
)

func (s Scale) terms() (factor, base float64, last uint8) {
	switch s {
	case ScaleAltitude:
		return 45, 1.025, 127
	case ScaleHighAccuracy:
		return 0.3, 1.02, 255
	case ScaleExtended:
		return 0.3, 1.02594, 255
	default:
		return 10, 1.1, 127
	}
}

// Metres returns the uncertainty that a code stands for.
func (s Scale) Metres(code uint8) float64 {
	factor, base, last := s.terms()
	return factor * (math.Pow(base, float64(min(code, last))) - 1)
}

// Code returns the smallest code that stands for at least the given
// uncertainty, or the last code when none does.
func (s Scale) Code(metres float64) uint8 {
	factor, base, last := s.terms()
	if metres <= 0 {
		return 0
	}
	code := math.Ceil(math.Log1p(metres/factor)/math.Log(base) - 1e-9)
	if code < float64(last) {
		return uint8(code)
	}
	return last
}

// Coded returns the altitude as a direction and 15 bits of whole metres.
func (a Altitude) Coded() (depth bool, metres uint16) {
	metres = uint16(min(math.Round(math.Abs(a.Metres)), 1<<15-1))
	return a.Metres < 0 && metres > 0, metres
}

// AltitudeFromCoded is the inverse of [Altitude.Coded].
func AltitudeFromCoded(depth bool, metres uint16) Altitude {
	if depth {
		return Altitude{Known: true, Metres: float64(-int(metres))}
	}
	return Altitude{Known: true, Metres: float64(metres)}
}

// CodedAltitudeUncertainty returns the uncertainty of the altitude on
// [ScaleAltitude], at the confidence of the fix, for the shapes in which the
// two share one confidence. An unknown uncertainty gets the last code.
func (f Fix) CodedAltitudeUncertainty() uint8 {
	if f.Altitude.Uncertainty <= 0 {
		return ScaleAltitude.Code(math.Inf(1))
	}
	return ScaleAltitude.Code(f.altitudeAt(f.Confidence).Uncertainty)
}

// Coded returns the smallest coded arc that encloses a: the inner radius in
// steps of 5 m, the width on [ScaleHorizontal], and angles in steps of 2°.
func (a Arc) Coded() (inner uint16, width, start, sweep uint8) {
	inner = uint16(min(floorCode(a.InnerRadius/5), math.MaxUint16))
	from := wrap(a.Start, 360)
	start = uint8(from / 2)
	sweep = uint8(min(max(math.Ceil((from+a.Sweep)/2)-float64(start), 1), 180) - 1)
	return inner, ScaleHorizontal.Code(a.OuterRadius - 5*float64(inner)), start, sweep
}

// ArcFromCoded is the inverse of [Arc.Coded].
func ArcFromCoded(inner uint16, width, start, sweep uint8) Arc {
	radius := 5 * float64(inner)
	return Arc{radius, radius + ScaleHorizontal.Metres(width), wrap(2*float64(start), 360), min(360, 2*float64(sweep)+2)}
}

// AltitudeFromHighAccuracy returns the altitude of a high-accuracy shape, which
// counts in 128ths of a metre.
func AltitudeFromHighAccuracy(code int32, uncertainty float64, confidence int) Altitude {
	return Altitude{Known: true, Metres: float64(code) / 128, Uncertainty: uncertainty, Confidence: confidence}
}
