package geo

import (
	"cmp"
	"math"
)

const (
	// DeliveryConfidence is the confidence, in percent, at which emergency
	// services expect uncertainty to be stated.
	DeliveryConfidence = 90
	// AssumedConfidence stands in for a confidence that was not given. It is
	// the figure that handset location services work to.
	AssumedConfidence = 68
)

// stated turns a confidence from the wire into one the normal distribution
// can work with: 100% would make every other size zero.
func stated(confidence int) int {
	switch {
	case confidence <= 0 || confidence > 100:
		return AssumedConfidence
	case confidence == 100:
		return 99
	}
	return confidence
}

// horizontalSigmas is the size, in standard deviations, of the ellipse that
// holds a two-dimensional normal error with the given confidence.
func horizontalSigmas(confidence int) float64 {
	return math.Sqrt(-2 * math.Log(1-float64(stated(confidence))/100))
}

func horizontalScale(from, to int) float64 {
	if from == to {
		return 1
	}
	return horizontalSigmas(to) / horizontalSigmas(from)
}

func verticalScale(from, to int) float64 {
	if from == to {
		return 1
	}
	return math.Erfinv(float64(stated(to))/100) / math.Erfinv(float64(stated(from))/100)
}

// AtConfidence returns f resized to hold the target with the given
// confidence, from 1 to 99. Errors are taken to be normal: in two dimensions
// for the shape, in one for the altitude. Arcs and polygons often trace hard
// bounds, so they grow but never shrink. A bare point keeps confidence 0.
func (f Fix) AtConfidence(percent int) Fix {
	f.Altitude = f.altitudeAt(percent)
	scale := horizontalScale(f.Confidence, percent)
	switch f.Shape {
	case ShapeCircle, ShapeEllipse:
		f.SemiMajor *= scale
		f.SemiMinor *= scale
	case ShapeArc:
		f.Arc = f.Arc.grown(scale)
	case ShapePolygon:
		f.Polygon = grownPolygon(f.Centre, f.Polygon, scale)
	default:
		f.Confidence = 0
		return f
	}
	f.Confidence = percent
	return f
}

func (f Fix) altitudeAt(percent int) Altitude {
	a := f.Altitude
	if a.Known && a.Uncertainty > 0 {
		a.Uncertainty *= verticalScale(cmp.Or(a.Confidence, f.Confidence), percent)
		a.Confidence = percent
	}
	return a
}

func (a Arc) grown(scale float64) Arc {
	if scale <= 1 {
		return a
	}
	margin := (a.OuterRadius - a.InnerRadius) * (scale - 1) / 2
	sweep := min(360, a.Sweep*scale)
	return Arc{max(0, a.InnerRadius-margin), a.OuterRadius + margin, wrap(a.Start-(sweep-a.Sweep)/2, 360), sweep}
}

func grownPolygon(centre Point, corners []Point, scale float64) []Point {
	if scale <= 1 {
		return corners
	}
	grown := make([]Point, len(corners))
	for i, c := range corners {
		east, north := centre.OffsetTo(c)
		grown[i] = centre.Offset(east*scale, north*scale)
	}
	return grown
}

// Covariance is that of a horizontal error, in square metres.
type Covariance struct {
	East, North, EastNorth float64
}

// Fix returns the 90% ellipse of a normal error around centre.
func (c Covariance) Fix(centre Point) Fix {
	mean, spread := (c.East+c.North)/2, math.Hypot((c.North-c.East)/2, c.EastNorth)
	k := horizontalSigmas(DeliveryConfidence)
	orientation := math.Atan2(2*c.EastNorth, c.North-c.East) / 2 / radian
	return Ellipse(centre, k*math.Sqrt(mean+spread), k*math.Sqrt(max(0, mean-spread)), orientation, DeliveryConfidence)
}

// Covariance returns that of the normal error which [Fix.AsEllipse] describes.
func (f Fix) Covariance() Covariance {
	e := f.AsEllipse()
	k := horizontalSigmas(e.Confidence)
	major, minor := e.SemiMajor*e.SemiMajor/(k*k), e.SemiMinor*e.SemiMinor/(k*k)
	sin, cos := math.Sincos(e.Orientation * radian)
	return Covariance{
		East:      major*sin*sin + minor*cos*cos,
		North:     major*cos*cos + minor*sin*sin,
		EastNorth: (major - minor) * sin * cos,
	}
}
