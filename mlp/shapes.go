package mlp

import (
	"strconv"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

// Shapes is an agent's supported_shapes. Each number is a preference from 0,
// not supported, to 1. A fix is turned into the preferred shape that encloses it.
type Shapes struct {
	Ellipse, Circle, Polygon, Arc, Box, Point float64
	Altitude                                  bool
}

// shapeBox is a shape of MLP's that geo does not have.
const shapeBox geo.Shape = "box"

type preference struct {
	attribute string
	shape     geo.Shape
	value     *float64
}

// preferences lists the shapes in the order that settles a tie.
func (s *Shapes) preferences() [6]preference {
	return [...]preference{
		{"EllipticalArea", geo.ShapeEllipse, &s.Ellipse},
		{"CircularArea", geo.ShapeCircle, &s.Circle},
		{"Polygon", geo.ShapePolygon, &s.Polygon},
		{"CircularArcArea", geo.ShapeArc, &s.Arc},
		{"Box", shapeBox, &s.Box},
		{"Point", geo.ShapePoint, &s.Point},
	}
}

// choose returns the shape to send for a fix of the given one, or ShapeNone. A
// bare point can become nothing else, since its uncertainty is not known.
func (s *Shapes) choose(own geo.Shape) geo.Shape {
	chosen, best := geo.ShapeNone, 0.0
	for _, p := range s.preferences() {
		possible := *p.value > 0 && (own != geo.ShapePoint || p.shape == own)
		if possible && (*p.value > best || *p.value == best && p.shape == own) {
			chosen, best = p.shape, *p.value
		}
	}
	return chosen
}

// fit returns f as the agent wants it, and the shape that was chosen.
func (s *Shapes) fit(f geo.Fix) (geo.Fix, geo.Shape) {
	if s == nil {
		return f, f.Shape
	}
	if !s.Altitude {
		f.Altitude = geo.Altitude{}
	}
	shape := s.choose(f.Shape)
	switch shape {
	case geo.ShapeEllipse:
		f = f.AsEllipse()
	case geo.ShapeCircle:
		f = f.AsCircle()
	case geo.ShapePolygon:
		f = f.AsPolygon()
	case geo.ShapeArc:
		f = f.AsArc()
	case geo.ShapePoint:
		f = f.AsCircle() // the middle of an arc is not its origin
		f.Shape, f.Confidence = geo.ShapePoint, 0
	}
	return f, shape
}

func (s *Shapes) write(w *xmlio.Writer) {
	var attrs []xmlio.Attr
	for _, p := range s.preferences() {
		if *p.value > 0 {
			attrs = append(attrs, xmlio.Attr{Name: p.attribute, Value: strconv.FormatFloat(*p.value, 'f', -1, 64)})
		}
	}
	w.Empty("supported_shapes", append(attrs, attrIf(s.Altitude, "Altitude", "YES"))...)
}

func (r *reader) shapes(e *xmlio.Element) *Shapes {
	if e == nil {
		return nil
	}
	s := &Shapes{Altitude: r.choice(e, "Altitude", "NO", "YES") == "YES"}
	for _, p := range s.preferences() {
		if text := e.Attr(p.attribute); text != "" {
			var ok bool
			if *p.value, ok = xmlio.Decimal(text); !ok || *p.value < 0 {
				r.refuse(InvalidAttributeValue, "supported_shapes: %s %q is not a number from 0 to 1", p.attribute, xmlio.Clip(text))
			}
		}
	}
	if s.choose(geo.ShapeCircle) == geo.ShapeNone {
		r.refuse(ElementNotSupported, "supported_shapes allows none of Point, CircularArea, EllipticalArea, CircularArcArea, Polygon and Box")
	}
	return s
}

// attrIf returns an attribute that is written only on a condition.
func attrIf(condition bool, name, value string) xmlio.Attr {
	if !condition {
		return xmlio.Attr{}
	}
	return xmlio.Attr{Name: name, Value: value}
}
