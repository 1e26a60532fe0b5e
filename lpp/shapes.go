package lpp

import (
	"math"

	"github.com/eslp/eslp/geo"
)

// Every shape has enumerations of its own for these two directions, all
// numbered alike.
const (
	south = 1
	down  = 1
)

// Fix returns the position that c describes. It is the zero Fix for a nil c,
// for local coordinates and for a shape of a later release.
func (c *LocationCoordinates) Fix() geo.Fix {
	if c == nil {
		return geo.Fix{}
	}
	if s := c.EllipsoidPoint; s != nil {
		return geo.Fix{Shape: geo.ShapePoint, Centre: point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude)}
	}
	if s := c.EllipsoidPointWithUncertaintyCircle; s != nil {
		return geo.Circle(point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude), geo.ScaleHorizontal.Metres(s.Uncertainty), 0)
	}
	if s := c.EllipsoidPointWithUncertaintyEllipse; s != nil {
		return ellipse(point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude),
			geo.ScaleHorizontal, s.UncertaintySemiMajor, s.UncertaintySemiMinor, s.OrientationMajorAxis, s.Confidence)
	}
	if s := c.EllipsoidPointWithAltitude; s != nil {
		return geo.Fix{
			Shape: geo.ShapePoint, Centre: point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude),
			Altitude: geo.AltitudeFromCoded(s.AltitudeDirection == down, s.Altitude),
		}
	}
	if s := c.EllipsoidPointWithAltitudeAndUncertaintyEllipsoid; s != nil {
		return s.Fix()
	}
	if s := c.EllipsoidArc; s != nil {
		return geo.Fix{
			Shape: geo.ShapeArc, Centre: point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude),
			Arc: geo.ArcFromCoded(s.InnerRadius, s.UncertaintyRadius, s.OffsetAngle, s.IncludedAngle), Confidence: int(s.Confidence),
		}
	}
	if len(c.Polygon) > 0 {
		corners := make([]geo.Point, len(c.Polygon))
		for i, p := range c.Polygon {
			corners[i] = point(p.LatitudeSign, p.DegreesLatitude, p.DegreesLongitude)
		}
		return geo.Polygon(corners, 0)
	}
	return c.highAccuracyFix()
}

func (c *LocationCoordinates) highAccuracyFix() geo.Fix {
	if s := c.HighAccuracyEllipsoidPointWithUncertaintyEllipseV1510; s != nil {
		return ellipse(geo.PointFromHighAccuracy(s.DegreesLatitudeR15, s.DegreesLongitudeR15), geo.ScaleHighAccuracy,
			s.UncertaintySemiMajorR15, s.UncertaintySemiMinorR15, s.OrientationMajorAxisR15, s.ConfidenceR15)
	}
	if s := c.HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoidV1510; s != nil {
		f := ellipse(geo.PointFromHighAccuracy(s.DegreesLatitudeR15, s.DegreesLongitudeR15), geo.ScaleHighAccuracy,
			s.UncertaintySemiMajorR15, s.UncertaintySemiMinorR15, s.OrientationMajorAxisR15, s.HorizontalConfidenceR15)
		f.Altitude = geo.AltitudeFromHighAccuracy(s.AltitudeR15, geo.ScaleHighAccuracy.Metres(s.UncertaintyAltitudeR15), int(s.VerticalConfidenceR15))
		return f
	}
	if s := c.HaEllipsoidPointWithScalableUncertaintyEllipseV1680; s != nil {
		return ellipse(geo.PointFromHighAccuracy(s.DegreesLatitudeR16, s.DegreesLongitudeR16), scalable(s.HaExtendedUncertaintyRangeUsedR16),
			s.UncertaintySemiMajorR16, s.UncertaintySemiMinorR16, s.OrientationMajorAxisR16, s.ConfidenceR16)
	}
	if s := c.HaEllipsoidPointWithAltitudeAndScalableUncertaintyEllipsoidV1680; s != nil {
		f := ellipse(geo.PointFromHighAccuracy(s.DegreesLatitudeR16, s.DegreesLongitudeR16), scalable(s.HaHorizontalExtendedRangeUsedR16),
			s.UncertaintySemiMajorR16, s.UncertaintySemiMinorR16, s.OrientationMajorAxisR16, s.HorizontalConfidenceR16)
		uncertainty := scalable(s.HaVerticalExtendedRangeUsedR16).Metres(s.UncertaintyAltitudeR16)
		f.Altitude = geo.AltitudeFromHighAccuracy(s.AltitudeR16, uncertainty, int(s.VerticalConfidenceR16))
		return f
	}
	return geo.Fix{}
}

// Fix returns the position that s describes.
func (s *EllipsoidPointWithAltitudeAndUncertaintyEllipsoid) Fix() geo.Fix {
	f := ellipse(point(s.LatitudeSign, s.DegreesLatitude, s.DegreesLongitude),
		geo.ScaleHorizontal, s.UncertaintySemiMajor, s.UncertaintySemiMinor, s.OrientationMajorAxis, s.Confidence)
	f.Altitude = geo.AltitudeFromCoded(s.AltitudeDirection == down, s.Altitude)
	f.Altitude.Uncertainty = geo.ScaleAltitude.Metres(s.UncertaintyAltitude)
	return f
}

func point[Sign ~uint8](sign Sign, lat uint32, lon int32) geo.Point {
	return geo.PointFromCoded(sign == south, lat, lon)
}

func ellipse(centre geo.Point, scale geo.Scale, major, minor, orientation, confidence uint8) geo.Fix {
	return geo.Ellipse(centre, scale.Metres(major), scale.Metres(minor), float64(orientation), int(confidence))
}

func scalable(extended bool) geo.Scale {
	if extended {
		return geo.ScaleExtended
	}
	return geo.ScaleHighAccuracy
}

// NewLocationCoordinates returns f as a Release 9 shape, which every peer
// reads, or nil if f has no position. Circles and polygons become ellipses,
// which have room for a confidence.
func NewLocationCoordinates(f geo.Fix) *LocationCoordinates {
	if !f.Valid() {
		return nil
	}
	if f.Shape == geo.ShapeArc {
		s := &EllipsoidArc{Confidence: uint8(f.Confidence)}
		setPoint(&s.LatitudeSign, &s.DegreesLatitude, &s.DegreesLongitude, f.Centre)
		s.InnerRadius, s.UncertaintyRadius, s.OffsetAngle, s.IncludedAngle = f.Arc.Coded()
		return &LocationCoordinates{EllipsoidArc: s}
	}
	full := NewEllipsoid(f)
	switch bare := f.Shape == geo.ShapePoint; {
	case bare && f.Altitude.Known:
		return &LocationCoordinates{EllipsoidPointWithAltitude: &EllipsoidPointWithAltitude{
			LatitudeSign:    EllipsoidPointWithAltitudeLatitudeSign(full.LatitudeSign),
			DegreesLatitude: full.DegreesLatitude, DegreesLongitude: full.DegreesLongitude,
			AltitudeDirection: EllipsoidPointWithAltitudeAltitudeDirection(full.AltitudeDirection), Altitude: full.Altitude,
		}}
	case bare:
		return &LocationCoordinates{EllipsoidPoint: &EllipsoidPoint{
			LatitudeSign:    EllipsoidPointLatitudeSign(full.LatitudeSign),
			DegreesLatitude: full.DegreesLatitude, DegreesLongitude: full.DegreesLongitude,
		}}
	case f.Altitude.Known:
		return &LocationCoordinates{EllipsoidPointWithAltitudeAndUncertaintyEllipsoid: &full}
	}
	return &LocationCoordinates{EllipsoidPointWithUncertaintyEllipse: &EllipsoidPointWithUncertaintyEllipse{
		LatitudeSign:    EllipsoidPointWithUncertaintyEllipseLatitudeSign(full.LatitudeSign),
		DegreesLatitude: full.DegreesLatitude, DegreesLongitude: full.DegreesLongitude,
		UncertaintySemiMajor: full.UncertaintySemiMajor, UncertaintySemiMinor: full.UncertaintySemiMinor,
		OrientationMajorAxis: full.OrientationMajorAxis, Confidence: full.Confidence,
	}}
}

// NewEllipsoid returns f in the shape of a reference location. An unknown
// altitude is given as zero, with the largest uncertainty.
func NewEllipsoid(f geo.Fix) EllipsoidPointWithAltitudeAndUncertaintyEllipsoid {
	f = f.AsEllipse()
	s := EllipsoidPointWithAltitudeAndUncertaintyEllipsoid{
		UncertaintySemiMajor: geo.ScaleHorizontal.Code(f.SemiMajor),
		UncertaintySemiMinor: geo.ScaleHorizontal.Code(f.SemiMinor),
		OrientationMajorAxis: uint8(math.Round(f.Orientation)) % 180,
		UncertaintyAltitude:  f.CodedAltitudeUncertainty(),
		Confidence:           uint8(f.Confidence),
	}
	setPoint(&s.LatitudeSign, &s.DegreesLatitude, &s.DegreesLongitude, f.Centre)
	var depth bool
	if depth, s.Altitude = f.Altitude.Coded(); depth {
		s.AltitudeDirection = down
	}
	return s
}

func setPoint[Sign ~uint8](sign *Sign, lat *uint32, lon *int32, p geo.Point) {
	var isSouth bool
	if isSouth, *lat, *lon = p.Coded(); isSouth {
		*sign = south
	}
}

// Velocity returns the movement that v describes, which is unknown for a nil v.
func (v *Velocity) Velocity() geo.Velocity {
	if v == nil {
		return geo.Velocity{}
	}
	if s := v.HorizontalVelocity; s != nil {
		return geo.CodedVelocity{Bearing: s.Bearing, Speed: s.HorizontalSpeed}.Velocity()
	}
	if s := v.HorizontalVelocityWithUncertainty; s != nil {
		return geo.CodedVelocity{Bearing: s.Bearing, Speed: s.HorizontalSpeed, HasUncertainty: true, Uncertainty: s.UncertaintySpeed}.Velocity()
	}
	if s := v.HorizontalWithVerticalVelocity; s != nil {
		return geo.CodedVelocity{
			Bearing: s.Bearing, Speed: s.HorizontalSpeed,
			HasVertical: true, Downward: s.VerticalDirection == down, VerticalSpeed: s.VerticalSpeed,
		}.Velocity()
	}
	if s := v.HorizontalWithVerticalVelocityAndUncertainty; s != nil {
		return geo.CodedVelocity{
			Bearing: s.Bearing, Speed: s.HorizontalSpeed,
			HasVertical: true, Downward: s.VerticalDirection == down, VerticalSpeed: s.VerticalSpeed,
			HasUncertainty: true, Uncertainty: s.HorizontalUncertaintySpeed, VerticalUncertainty: s.VerticalUncertaintySpeed,
		}.Velocity()
	}
	return geo.Velocity{}
}
