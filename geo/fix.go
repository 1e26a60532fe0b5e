package geo

import (
	"math"
	"time"
)

// Shape says which fields of a [Fix] describe its horizontal uncertainty.
type Shape string

// The shapes of TS 23.032. Any of them may come with an altitude.
const (
	ShapeNone    Shape = ""        // no position at all
	ShapePoint   Shape = "point"   // Centre, of unknown uncertainty
	ShapeCircle  Shape = "circle"  // Centre, with SemiMajor as the radius
	ShapeEllipse Shape = "ellipse" // Centre, SemiMajor, SemiMinor and Orientation
	ShapeArc     Shape = "arc"     // Arc, drawn around Centre
	ShapePolygon Shape = "polygon" // Polygon, with Centre at its middle
)

// Method is how a position was found.
type Method string

// The positioning methods.
const (
	MethodUnknown      Method = ""
	MethodCell         Method = "cell"          // the serving cell's identity alone
	MethodECID         Method = "ecid"          // timing advance, strengths or neighbours
	MethodOTDOA        Method = "otdoa"         // time differences between cells
	MethodWiFi         Method = "wifi"          // access point strengths
	MethodWiFiRTT      Method = "wifi-rtt"      // access point round-trip times
	MethodGNSS         Method = "gnss"          // computed by the handset
	MethodAssistedGNSS Method = "gnss-assisted" // computed by the server from the handset's measurements
	MethodHybrid       Method = "hybrid"        // several methods fused
	MethodHandset      Method = "handset"       // the handset's own, by means it did not name
)

// Fix is a position with what is known of its quality. The zero Fix is no
// position. Its JSON form is stable and fit for storage.
type Fix struct {
	Shape  Shape `json:"shape,omitempty"`
	Centre Point `json:"centre"`

	SemiMajor float64 `json:"semi_major,omitempty"`
	SemiMinor float64 `json:"semi_minor,omitempty"`
	// Orientation is the bearing of the major axis, from 0 up to 180.
	Orientation float64 `json:"orientation,omitempty"`
	Arc         Arc     `json:"arc,omitzero"`
	Polygon     []Point `json:"polygon,omitempty"`
	// Confidence is the chance, in percent, that the shape holds the target.
	// Zero means unknown.
	Confidence int `json:"confidence,omitempty"`

	Altitude Altitude  `json:"altitude,omitzero"`
	Velocity Velocity  `json:"velocity,omitzero"`
	Time     time.Time `json:"time,omitzero"`
	Method   Method    `json:"method,omitempty"`
	// Pressure is the handset's uncompensated barometer reading in pascals, or 0.
	Pressure float64 `json:"pressure,omitempty"`
	// Contradicted marks a fix that disagrees with the handset's serving cell.
	Contradicted bool `json:"contradicted,omitempty"`
}

// Arc is a band of a sector: from InnerRadius to OuterRadius, and from the
// bearing Start clockwise through Sweep degrees.
type Arc struct {
	InnerRadius float64 `json:"inner_radius"`
	OuterRadius float64 `json:"outer_radius"`
	Start       float64 `json:"start"`
	Sweep       float64 `json:"sweep"`
}

// Altitude is a height above the WGS 84 ellipsoid.
type Altitude struct {
	Known  bool    `json:"known"`
	Metres float64 `json:"metres"`
	// Uncertainty is the distance up or down, or 0 when unknown.
	Uncertainty float64 `json:"uncertainty,omitempty"`
	// Confidence is in percent. When 0, that of the fix applies.
	Confidence int `json:"confidence,omitempty"`
	// Ambiguity, unless 0, says that the sender may have meant Metres plus this.
	Ambiguity float64 `json:"ambiguity,omitempty"`
}

// Velocity is a movement in metres a second. Uncertainties are 0 when unknown.
type Velocity struct {
	Known               bool    `json:"known"`
	Speed               float64 `json:"speed"`
	Bearing             float64 `json:"bearing"`
	Uncertainty         float64 `json:"uncertainty,omitempty"`
	HasVertical         bool    `json:"has_vertical,omitempty"`
	Vertical            float64 `json:"vertical,omitempty"` // upward is positive
	VerticalUncertainty float64 `json:"vertical_uncertainty,omitempty"`
}

// Circle returns a circular fix.
func Circle(centre Point, radius float64, confidence int) Fix {
	return Fix{Shape: ShapeCircle, Centre: centre, SemiMajor: radius, SemiMinor: radius, Confidence: confidence}
}

// Ellipse returns an elliptical fix. Axes given in the wrong order are
// swapped, and the orientation turned to match.
func Ellipse(centre Point, semiMajor, semiMinor, orientation float64, confidence int) Fix {
	if semiMinor > semiMajor {
		semiMajor, semiMinor, orientation = semiMinor, semiMajor, orientation+90
	}
	return Fix{
		Shape: ShapeEllipse, Centre: centre, Confidence: confidence,
		SemiMajor: semiMajor, SemiMinor: semiMinor, Orientation: wrap(orientation, 180),
	}
}

// Polygon returns a fix bounded by corners, which it keeps. With fewer than
// three it returns the zero Fix.
func Polygon(corners []Point, confidence int) Fix {
	if len(corners) < 3 {
		return Fix{}
	}
	var east, north float64
	for _, c := range corners {
		e, n := corners[0].OffsetTo(c)
		east, north = east+e, north+n
	}
	n := float64(len(corners))
	return Fix{Shape: ShapePolygon, Centre: corners[0].Offset(east/n, north/n), Polygon: corners, Confidence: confidence}
}

// Valid reports whether f holds a position.
func (f Fix) Valid() bool {
	return f.Shape != ShapeNone && f.Centre.Valid() && f.SemiMajor >= 0 && f.SemiMinor >= 0
}

// Radius90 returns the radius of the circle that encloses f at 90% confidence.
// It is infinite when f has no position or no stated uncertainty.
func (f Fix) Radius90() float64 {
	switch f.Shape {
	case ShapeCircle, ShapeEllipse:
		return f.SemiMajor * horizontalScale(f.Confidence, DeliveryConfidence)
	case ShapeArc, ShapePolygon:
		return f.AtConfidence(DeliveryConfidence).AsCircle().SemiMajor
	default:
		return math.Inf(1)
	}
}

// QoP is the quality of position asked for. A zero field asks for nothing.
type QoP struct {
	// Horizontal and Vertical are the largest uncertainties, at 90% confidence.
	Horizontal float64 `json:"horizontal,omitempty"`
	Vertical   float64 `json:"vertical,omitempty"`
	// MaxAge is how old a position may be.
	MaxAge time.Duration `json:"max_age,omitempty"`
	// Delay is how long the answer may take.
	Delay time.Duration `json:"delay,omitempty"`
}

// Meets reports whether f is as accurate as q asks and, at the time now, as
// recent. A contradicted fix meets nothing, so that a better one is sought.
func (f Fix) Meets(q QoP, now time.Time) bool {
	if !f.Valid() || f.Contradicted {
		return false
	}
	if q.MaxAge > 0 && now.Sub(f.Time) > q.MaxAge {
		return false
	}
	const slack = 1 + 1e-9 // rescaling there and back must not fail an exact match
	if q.Horizontal > 0 && f.Radius90() > q.Horizontal*slack {
		return false
	}
	if q.Vertical > 0 {
		a := f.altitudeAt(DeliveryConfidence)
		return a.Known && a.Uncertainty > 0 && a.Uncertainty <= q.Vertical*slack
	}
	return true
}
