package geo

import "math"

const (
	equatorialRadius = 6378137.0
	flattening       = 1 / 298.257223563
	eccentricitySq   = flattening * (2 - flattening)
	meanRadius       = 6371008.8
	radian           = math.Pi / 180
)

// Point is a place on the WGS 84 ellipsoid. South and west are negative.
type Point struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

// Valid reports whether both coordinates are numbers within their range.
func (p Point) Valid() bool {
	return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180
}

// ECEF returns the Earth-centred, Earth-fixed coordinates of p at a height.
func (p Point) ECEF(height float64) (x, y, z float64) {
	sinLat, cosLat := math.Sincos(p.Lat * radian)
	sinLon, cosLon := math.Sincos(p.Lon * radian)
	n := equatorialRadius / math.Sqrt(1-eccentricitySq*sinLat*sinLat)
	return (n + height) * cosLat * cosLon, (n + height) * cosLat * sinLon, (n*(1-eccentricitySq) + height) * sinLat
}

// FromECEF is the inverse of [Point.ECEF].
func FromECEF(x, y, z float64) (p Point, height float64) {
	r := math.Sqrt(x*x + y*y)
	if r == 0 && z == 0 {
		return Point{}, -equatorialRadius
	}
	// Each pass gains more than two digits; the loop works at the poles too.
	axis, n := z/(1-eccentricitySq), equatorialRadius
	for range 5 {
		sinLat := axis / math.Sqrt(r*r+axis*axis)
		n = equatorialRadius / math.Sqrt(1-eccentricitySq*sinLat*sinLat)
		axis = z + n*eccentricitySq*sinLat
	}
	return Point{math.Atan2(axis, r) / radian, math.Atan2(y, x) / radian}, math.Sqrt(r*r+axis*axis) - n
}

// DistanceTo returns the distance to q along the surface. It is good to a
// metre over 500 km, and to a few percent for the far side of the Earth.
func (p Point) DistanceTo(q Point) float64 {
	if p == q {
		return 0
	}
	x1, y1, z1 := p.ECEF(0)
	x2, y2, z2 := q.ECEF(0)
	chord := math.Sqrt((x1-x2)*(x1-x2) + (y1-y2)*(y1-y2) + (z1-z2)*(z1-z2))
	return 2 * meanRadius * math.Asin(min(1, chord/(2*meanRadius)))
}

// BearingTo returns the direction in which q lies, from 0 up to 360.
func (p Point) BearingTo(q Point) float64 {
	east, north := p.OffsetTo(q)
	return wrap(math.Atan2(east, north)/radian, 360)
}

// OffsetTo returns where q lies on the plane that touches the Earth at p. It
// is meant for points up to a few hundred kilometres apart, and holds across
// the antimeridian and the poles.
func (p Point) OffsetTo(q Point) (east, north float64) {
	sinLat, cosLat := math.Sincos(p.Lat * radian)
	x0, _, z0 := Point{Lat: p.Lat}.ECEF(0)
	x, y, z := Point{q.Lat, q.Lon - p.Lon}.ECEF(0)
	return y, cosLat*(z-z0) - sinLat*(x-x0)
}

// Offset is the inverse of [Point.OffsetTo].
func (p Point) Offset(east, north float64) Point {
	if east == 0 && north == 0 {
		return p
	}
	sinLat, cosLat := math.Sincos(p.Lat * radian)
	x, _, z := Point{Lat: p.Lat}.ECEF(0)
	drop := meanRadius - math.Sqrt(max(0, meanRadius*meanRadius-east*east-north*north))
	q, _ := FromECEF(x-sinLat*north-cosLat*drop, east, z+cosLat*north-sinLat*drop)
	q.Lon = wrap(q.Lon+p.Lon+180, 360) - 180
	return q
}

// Toward returns the point at a distance from p along a bearing.
func (p Point) Toward(bearing, distance float64) Point {
	sin, cos := math.Sincos(bearing * radian)
	return p.Offset(distance*sin, distance*cos)
}

// wrap brings an angle into [0, period).
func wrap(angle, period float64) float64 {
	angle = math.Mod(angle, period)
	if angle < 0 {
		angle += period
	}
	if angle >= period {
		return 0
	}
	return angle
}
