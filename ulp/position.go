package ulp

import (
	"math"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
)

// Fix returns the position, or the zero Fix if p is nil. Its Time is zero if
// the timestamp cannot be read.
func (p *Position) Fix() geo.Fix {
	if p == nil {
		return geo.Fix{}
	}
	e := &p.PositionEstimate
	centre := geo.PointFromCoded(e.LatitudeSign == PositionEstimateLatitudeSignSouth, e.Latitude, e.Longitude)
	f := geo.Fix{Shape: geo.ShapePoint, Centre: centre}
	if u := e.Uncertainty; u != nil {
		major, minor := geo.ScaleHorizontal.Metres(u.UncertaintySemiMajor), geo.ScaleHorizontal.Metres(u.UncertaintySemiMinor)
		f = geo.Ellipse(centre, major, minor, float64(u.OrientationMajorAxis), int(e.Confidence.Or(0)))
	}
	if a := e.AltitudeInfo; a != nil {
		f.Altitude = geo.AltitudeFromCoded(a.AltitudeDirection == AltitudeInfoAltitudeDirectionDepth, a.Altitude)
		f.Altitude.Uncertainty = geo.ScaleAltitude.Metres(a.AltUncertainty)
	}
	return reported(f, p.Timestamp, p.Velocity)
}

// Fix returns the position, or the zero Fix if p is nil. Its altitude has an
// Ambiguity.
func (p *Ver2HighAccuracyPosition) Fix() geo.Fix {
	if p == nil {
		return geo.Fix{}
	}
	e := &p.HighAccuracyPositionEstimate
	major, minor := geo.ScaleHighAccuracy.Metres(e.UncertaintySemiMajor), geo.ScaleHighAccuracy.Metres(e.UncertaintySemiMinor)
	centre := geo.PointFromHighAccuracy(e.DegreesLatitude, e.DegreesLongitude)
	f := geo.Ellipse(centre, major, minor, float64(e.OrientationMajorAxis), int(e.HorizontalConfidence))
	f.Altitude = e.HighAccuracyAltitudeInfo.altitude()
	return reported(f, p.Timestamp, p.Velocity)
}

// altitude allows for a lost sign: the module's range starts at 500 m, where that
// of TS 23.032 starts at -500 m. PER counts from the start, so what a sender with
// the sign restored writes reads 1,000 m too high. One without it can give a
// lower place only as the first code, which therefore says nothing.
func (a *HighAccuracyAltitudeInfo) altitude() geo.Altitude {
	const firstCode = 64000
	if a == nil || a.Altitude <= firstCode {
		return geo.Altitude{}
	}
	altitude := geo.AltitudeFromHighAccuracy(int32(a.Altitude), geo.ScaleHighAccuracy.Metres(a.UncertaintyAltitude), int(a.VerticalConfidence))
	altitude.Ambiguity = -1000
	return altitude
}

func reported(f geo.Fix, stamp asn1per.UTCTime, v *Velocity) geo.Fix {
	f.Time, _ = stamp.Time()
	f.Velocity, f.Method = v.geo(), geo.MethodHandset
	return f
}

// NewPosition returns f as ULP carries it: a point, or an ellipse that encloses
// its shape. It is nil if f has no position.
func NewPosition(f geo.Fix) *Position {
	if !f.Valid() {
		return nil
	}
	f = f.AsEllipse()
	p := &Position{Timestamp: asn1per.NewUTCTime(f.Time), Velocity: newVelocity(f.Velocity)}
	e := &p.PositionEstimate
	var south bool
	if south, e.Latitude, e.Longitude = f.Centre.Coded(); south {
		e.LatitudeSign = PositionEstimateLatitudeSignSouth
	}
	if f.Shape == geo.ShapeEllipse {
		e.Uncertainty = &PositionEstimateUncertainty{
			UncertaintySemiMajor: geo.ScaleHorizontal.Code(f.SemiMajor),
			UncertaintySemiMinor: geo.ScaleHorizontal.Code(f.SemiMinor),
			OrientationMajorAxis: uint8(math.Round(f.Orientation)) % 180,
		}
		e.Confidence = asn1per.Opt[uint8]{Value: uint8(f.Confidence), Present: f.Confidence > 0}
	}
	if f.Altitude.Known {
		depth, metres := f.Altitude.Coded()
		e.AltitudeInfo = &AltitudeInfo{Altitude: metres, AltUncertainty: f.CodedAltitudeUncertainty()}
		if depth {
			e.AltitudeInfo.AltitudeDirection = AltitudeInfoAltitudeDirectionDepth
		}
	}
	return p
}

func (v *Velocity) geo() geo.Velocity {
	var c geo.CodedVelocity
	switch {
	case v == nil:
		return geo.Velocity{}
	case v.Horvel != nil:
		c = geo.CodedVelocity{Bearing: v.Horvel.Bearing, Speed: v.Horvel.Horspeed}
	case v.Horveluncert != nil:
		h := v.Horveluncert
		c = geo.CodedVelocity{Bearing: h.Bearing, Speed: h.Horspeed, HasUncertainty: true, Uncertainty: h.Uncertspeed}
	case v.Horandvervel != nil:
		h := v.Horandvervel
		c = geo.CodedVelocity{Bearing: h.Bearing, Speed: h.Horspeed, HasVertical: true, Downward: h.Verdirect == 1, VerticalSpeed: h.Verspeed}
	case v.Horandveruncert != nil:
		h := v.Horandveruncert
		c = geo.CodedVelocity{
			Bearing: h.Bearing, Speed: h.Horspeed, HasVertical: true, Downward: h.Verdirect == 1, VerticalSpeed: h.Verspeed,
			HasUncertainty: true, Uncertainty: h.Horuncertspeed, VerticalUncertainty: h.Veruncertspeed,
		}
	default:
		return geo.Velocity{}
	}
	return c.Velocity()
}

func newVelocity(v geo.Velocity) *Velocity {
	if !v.Known {
		return nil
	}
	c := v.Coded()
	down := uint8(asn1per.Bit(c.Downward))
	switch {
	case c.HasVertical && c.HasUncertainty:
		return &Velocity{Horandveruncert: &Horandveruncert{down, c.Bearing, c.Speed, c.VerticalSpeed, c.Uncertainty, c.VerticalUncertainty}}
	case c.HasVertical:
		return &Velocity{Horandvervel: &Horandvervel{down, c.Bearing, c.Speed, c.VerticalSpeed}}
	case c.HasUncertainty:
		return &Velocity{Horveluncert: &Horveluncert{c.Bearing, c.Speed, c.Uncertainty}}
	}
	return &Velocity{Horvel: &Horvel{c.Bearing, c.Speed}}
}

// Geo returns what q asks for, which is nothing if q is nil. A geo.QoP takes
// zero to mean no demand, so a demand of zero becomes the least above it.
func (q *QoP) Geo() geo.QoP {
	if q == nil {
		return geo.QoP{}
	}
	g := geo.QoP{Horizontal: geo.ScaleHorizontal.Metres(max(1, q.Horacc))}
	if code, ok := q.Veracc.Get(); ok {
		g.Vertical = geo.ScaleAltitude.Metres(max(1, code))
	}
	if seconds, ok := q.MaxLocAge.Get(); ok {
		g.MaxAge = max(time.Nanosecond, time.Duration(seconds)*time.Second)
	}
	if exponent, ok := q.Delay.Get(); ok {
		g.Delay = time.Second << exponent
	}
	if seconds, ok := q.Ver2ResponseTime.Get(); ok {
		g.Delay = time.Duration(seconds) * time.Second
	}
	return g
}

// NewQoP returns the nearest QoP that is no laxer than q, in fields that SUPL 1
// has too. It is nil if q names no horizontal accuracy, which ULP requires.
func NewQoP(q geo.QoP) *QoP {
	if q.Horizontal <= 0 {
		return nil
	}
	v := &QoP{Horacc: codeWithin(geo.ScaleHorizontal, q.Horizontal)}
	if q.Vertical > 0 {
		v.Veracc = asn1per.Some(codeWithin(geo.ScaleAltitude, q.Vertical))
	}
	if q.MaxAge > 0 {
		v.MaxLocAge = asn1per.Some(uint16(min(q.MaxAge/time.Second, math.MaxUint16)))
	}
	if q.Delay > 0 {
		v.Delay = asn1per.Some(uint8(min(max(math.Log2(q.Delay.Seconds()), 0), 7)))
	}
	return v
}

func codeWithin(scale geo.Scale, metres float64) uint8 {
	code := scale.Code(metres)
	if code > 0 && scale.Metres(code) > metres+1e-6 {
		code--
	}
	return code
}
