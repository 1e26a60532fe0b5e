package gnss

import (
	"math"

	"github.com/eslp/eslp/geo"
)

// Earth holds the constants that a system's orbits are fitted with.
type Earth struct{ Gravity, Rotation float64 }

// Earth returns the system's constants.
func (s System) Earth() Earth {
	return [Systems]Earth{
		GPS:     {3.986005e14, 7.2921151467e-5},
		Galileo: {3.986004418e14, 7.2921151467e-5},
		BeiDou:  {3.986004418e14, 7.292115e-5},
		GLONASS: {3.986004418e14, 7.292115e-5},
	}[s]
}

// State is where a satellite is in the Earth-fixed frame, and how far its clock
// is ahead of its system's time.
type State struct {
	Position, Velocity Vector
	Clock, Drift       float64
}

// State returns the satellite's state at t. The rates are those of one signal's
// travel time earlier, which is what a receiver sees at t.
func (e *Ephemeris) State(t Time) State {
	const span = 150 * Second / 1000
	position, clock := e.at(t)
	before, clockBefore := e.at(t - span)
	return State{
		Position: position, Velocity: position.Plus(-1, before).Scale(1 / span.Seconds()),
		Clock: clock, Drift: (clock - clockBefore) / span.Seconds(),
	}
}

// Ahead returns s a moment later. It is good to a decimetre for a second.
func (s State) Ahead(seconds float64) State {
	s.Position, s.Clock = s.Position.Plus(seconds, s.Velocity), s.Clock+seconds*s.Drift
	return s
}

func (e *Ephemeris) at(t Time) (position Vector, clock float64) {
	age := (t - e.Toc).Seconds()
	clock = e.Clock[0] + age*(e.Clock[1]+age*e.Clock[2])
	if e.Sat.System == GLONASS {
		position, _ = Integrate(e.Position, e.Velocity, e.Acceleration, (t - e.Toe).Seconds())
		return position, clock
	}
	position, relativity := e.kepler((t - e.Toe).Seconds())
	return position, clock + relativity
}

// MeanMotion returns the rate of the mean anomaly.
func (e *Ephemeris) MeanMotion() float64 {
	return math.Sqrt(e.Sat.System.Earth().Gravity)/(e.SqrtA*e.SqrtA*e.SqrtA) + e.DeltaN
}

func (e *Ephemeris) kepler(age float64) (position Vector, relativity float64) {
	earth := e.Sat.System.Earth()
	sinE, cosE := eccentricAnomaly(e.M0+e.MeanMotion()*age, e.E)
	latitude := math.Atan2(math.Sqrt(1-e.E*e.E)*sinE, cosE-e.E) + e.Omega
	sin2, cos2 := math.Sincos(2 * latitude)
	radius := e.SqrtA*e.SqrtA*(1-e.E*cosE) + e.Crs*sin2 + e.Crc*cos2
	sinU, cosU := math.Sincos(latitude + e.Cus*sin2 + e.Cuc*cos2)
	sinI, cosI := math.Sincos(e.I0 + e.IDot*age + e.Cis*sin2 + e.Cic*cos2)

	node := e.Omega0 + e.OmegaDot*age - earth.Rotation*e.Sat.System.Count(e.Toe).Mod(Week).Seconds()
	position = Vector{radius * cosU, radius * sinU * cosI, radius * sinU * sinI}
	if e.Sat.Geostationary() {
		position = tilted(turned(position, node))
		node = 0
	}
	const c = geo.SpeedOfLight
	return turned(position, node-earth.Rotation*age), -2 * math.Sqrt(earth.Gravity) * e.SqrtA * e.E * sinE / (c * c)
}

func eccentricAnomaly(mean, eccentricity float64) (sin, cos float64) {
	anomaly := mean
	for range 10 {
		sin, cos = math.Sincos(anomaly)
		step := (mean - anomaly + eccentricity*sin) / (1 - eccentricity*cos)
		if math.Abs(step) < 1e-7 {
			return sin + step*cos, cos - step*sin
		}
		anomaly += step
	}
	return sin, cos
}

// turned returns v turned eastward about the polar axis.
func turned(v Vector, angle float64) Vector {
	sin, cos := math.Sincos(angle)
	return Vector{v[0]*cos - v[1]*sin, v[0]*sin + v[1]*cos, v[2]}
}

// tilted undoes the 5° by which BeiDou tips the frame of geostationary orbits,
// whose nodes would otherwise be undefined.
func tilted(v Vector) Vector {
	sin, cos := math.Sincos(5 * math.Pi / 180)
	return Vector{v[0], v[1]*cos - v[2]*sin, v[1]*sin + v[2]*cos}
}

// Integrate moves a state in the Earth-fixed frame on by so many seconds, as
// GLONASS prescribes: under a flattened Earth and a constant outside pull.
func Integrate(position, velocity, pull Vector, seconds float64) (Vector, Vector) {
	const longestStep = 120
	steps := math.Ceil(math.Abs(seconds) / longestStep)
	h := seconds / steps
	for range int(steps) {
		a1 := acceleration(position, velocity, pull)
		v2 := velocity.Plus(h/2, a1)
		a2 := acceleration(position.Plus(h/2, velocity), v2, pull)
		v3 := velocity.Plus(h/2, a2)
		a3 := acceleration(position.Plus(h/2, v2), v3, pull)
		v4 := velocity.Plus(h, a3)
		a4 := acceleration(position.Plus(h, v3), v4, pull)
		position = position.Plus(h/6, velocity.Plus(2, v2).Plus(2, v3).Plus(1, v4))
		velocity = velocity.Plus(h/6, a1.Plus(2, a2).Plus(2, a3).Plus(1, a4))
	}
	return position, velocity
}

func acceleration(p, v, pull Vector) Vector {
	const j2, equatorialRadius = 1.08262575e-3, 6378136.0
	earth := GLONASS.Earth()
	rr := p.Dot(p)
	central := -earth.Gravity / (rr * math.Sqrt(rr))
	flattening := central * 1.5 * j2 * equatorialRadius * equatorialRadius / rr
	radial := central + flattening*(1-5*p[2]*p[2]/rr)
	w := earth.Rotation
	return Vector{
		(radial+w*w)*p[0] + 2*w*v[1] + pull[0],
		(radial+w*w)*p[1] - 2*w*v[0] + pull[1],
		(radial+2*flattening)*p[2] + pull[2],
	}
}
