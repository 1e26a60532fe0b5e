package gnss

import (
	"math"

	"github.com/eslp/eslp/geo"
)

const radian = math.Pi / 180

// Site is a place from which satellites are seen.
type Site struct {
	Point    geo.Point
	Height   float64
	Position Vector
	// axes point east, north and up.
	axes [3]Vector
}

// NewSite returns the site at a height above the ellipsoid.
func NewSite(p geo.Point, height float64) Site {
	x, y, z := p.ECEF(height)
	sinLat, cosLat := math.Sincos(p.Lat * radian)
	sinLon, cosLon := math.Sincos(p.Lon * radian)
	return Site{Point: p, Height: height, Position: Vector{x, y, z}, axes: [3]Vector{
		{-sinLon, cosLon, 0},
		{-sinLat * cosLon, -sinLat * sinLon, cosLat},
		{cosLat * cosLon, cosLat * sinLon, sinLat},
	}}
}

// SiteAt returns the site at an Earth-fixed position.
func SiteAt(position Vector) Site {
	return NewSite(geo.FromECEF(position[0], position[1], position[2]))
}

// Local returns the east, north and up components of an Earth-fixed vector.
func (s *Site) Local(v Vector) Vector {
	return Vector{s.axes[0].Dot(v), s.axes[1].Dot(v), s.axes[2].Dot(v)}
}

// Moved returns the site so far to the east, north and up.
func (s *Site) Moved(by Vector) Site {
	return SiteAt(s.Position.Plus(by[0], s.axes[0]).Plus(by[1], s.axes[1]).Plus(by[2], s.axes[2]))
}

// Sight is how a satellite appears to a receiver at rest with a perfect clock.
type Sight struct {
	// Range is the pseudorange through a vacuum, and Rate its rate.
	Range, Rate float64
	// Direction is the unit vector towards the satellite: east, north and up.
	Direction Vector
}

// Sight returns how a satellite appears at the time of its state. It allows for
// the signal's travel time, and for the Earth's turning meanwhile.
func (s *Site) Sight(state State) Sight {
	const c = geo.SpeedOfLight
	sent := state.Ahead(-state.Position.Plus(-1, s.Position).Norm() / c)
	line := sent.Position.Plus(-1, s.Position)
	distance := line.Norm()
	turning := GPS.Earth().Rotation / c
	return Sight{
		Range:     distance + turning*sent.Position.Cross(s.Position)[2] - c*sent.Clock,
		Rate:      line.Dot(sent.Velocity)/distance + turning*sent.Velocity.Cross(s.Position)[2] - c*sent.Drift,
		Direction: s.Local(line).Scale(1 / distance),
	}
}

// Elevation is the angle above the horizon.
func (s Sight) Elevation() float64 { return math.Asin(min(s.Direction[2], 1)) }

// Azimuth is the angle clockwise from north, from 0 up to 2π.
func (s Sight) Azimuth() float64 {
	return math.Mod(math.Atan2(s.Direction[0], s.Direction[1])+2*math.Pi, 2*math.Pi)
}

// Troposphere returns the delay through a standard atmosphere, with the mapping
// function of Black and Eisner.
func (s *Site) Troposphere(sight Sight) float64 {
	const dry, dryScale, wet, wetScale = 2.31, 8200, 0.12, 2500
	height, up := max(s.Height, -500), sight.Direction[2]
	return (dry*math.Exp(-height/dryScale) + wet*math.Exp(-height/wetScale)) * 1.001 / math.Sqrt(0.002001+up*up)
}

// Klobuchar is the ionosphere model that GPS broadcasts. The zero value gives
// only the delay that remains at night.
type Klobuchar struct{ Alpha, Beta [4]float64 }

// Delay returns the delay on GPS L1. The model's angles are in semicircles.
func (k *Klobuchar) Delay(t Time, site *Site, sight Sight) float64 {
	const night, peakHour, shortestPeriod = 5e-9, 14, 72000
	elevation := max(sight.Elevation(), 0) / math.Pi
	reach := (0.0137/(elevation+0.11) - 0.022) / (math.Hypot(sight.Direction[0], sight.Direction[1]) + 1e-12)
	lat := min(max(site.Point.Lat/180+reach*sight.Direction[1], -0.416), 0.416)
	lon := site.Point.Lon/180 + reach*sight.Direction[0]/math.Cos(lat*math.Pi)
	magnetic := lat + 0.064*math.Cos((lon-1.617)*math.Pi)
	cubic := func(c [4]float64) float64 { return c[0] + magnetic*(c[1]+magnetic*(c[2]+magnetic*c[3])) }

	delay := night
	sincePeak := ((t + Seconds(43200*lon)).Mod(Day) - peakHour*Hour).Seconds()
	if x := 2 * math.Pi * sincePeak / max(cubic(k.Beta), shortestPeriod); math.Abs(x) < 1.57 {
		delay += max(cubic(k.Alpha), 0) * (1 - x*x/2 + x*x*x*x/24)
	}
	low := 0.53 - elevation
	return geo.SpeedOfLight * delay * (1 + 16*low*low*low)
}
