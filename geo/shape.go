package geo

import "math"

// withOutline returns f with the horizontal shape of outline.
func (f Fix) withOutline(outline Fix) Fix {
	f.Shape, f.Centre = outline.Shape, outline.Centre
	f.SemiMajor, f.SemiMinor, f.Orientation = outline.SemiMajor, outline.SemiMinor, outline.Orientation
	f.Arc, f.Polygon = outline.Arc, outline.Polygon
	return f
}

// AsCircle returns f as a circle that encloses its shape. The centre moves
// only for an arc. A bare point is returned as it is.
func (f Fix) AsCircle() Fix {
	centre, radius := f.Centre, f.SemiMajor
	switch f.Shape {
	case ShapeCircle, ShapeEllipse:
	case ShapeArc:
		var along float64
		along, radius = f.Arc.enclosingCircle()
		centre = centre.Toward(f.Arc.Start+f.Arc.Sweep/2, along)
	case ShapePolygon:
		radius = 0
		for _, c := range f.Polygon {
			radius = max(radius, centre.DistanceTo(c))
		}
	default:
		return f
	}
	return f.withOutline(Circle(centre, radius, 0))
}

// enclosingCircle returns the smallest circle around a: how far along the
// middle bearing its centre lies, and its radius.
func (a Arc) enclosingCircle() (along, radius float64) {
	if a.Sweep >= 180 {
		return 0, a.OuterRadius
	}
	sin, cos := math.Sincos(a.Sweep / 2 * radian)
	along = min(a.OuterRadius*cos, (a.InnerRadius+a.OuterRadius)/(2*cos))
	return along, math.Hypot(a.OuterRadius*cos-along, a.OuterRadius*sin)
}

// AsEllipse returns f as an ellipse that encloses its shape. A bare point is
// returned as it is.
func (f Fix) AsEllipse() Fix {
	if f.Shape == ShapeEllipse {
		return f
	}
	if f = f.AsCircle(); f.Shape == ShapeCircle {
		f.Shape = ShapeEllipse
	}
	return f
}

// AsArc returns f as an arc that encloses its shape: a whole disc, unless it
// is an arc already. A bare point is returned as it is.
func (f Fix) AsArc() Fix {
	if f.Shape == ShapeArc {
		return f
	}
	if f = f.AsCircle(); f.Shape != ShapeCircle {
		return f
	}
	return f.withOutline(Fix{Shape: ShapeArc, Centre: f.Centre, Arc: Arc{OuterRadius: f.SemiMajor, Sweep: 360}})
}

// AsPolygon returns f as a polygon that encloses its shape, with the corners
// clockwise. A polygon or a bare point is returned as it is.
func (f Fix) AsPolygon() Fix {
	if f.Shape == ShapePolygon {
		return f
	}
	if f = f.AsEllipse(); f.Shape != ShapeEllipse {
		return f
	}
	const sides = 12
	reach := 1 / math.Cos(math.Pi/sides) // the sides touch the ellipse from outside
	sinAxis, cosAxis := math.Sincos(f.Orientation * radian)
	corners := make([]Point, sides)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / sides)
		along, across := reach*f.SemiMajor*cos, reach*f.SemiMinor*sin
		corners[i] = f.Centre.Offset(along*sinAxis+across*cosAxis, along*cosAxis-across*sinAxis)
	}
	return f.withOutline(Fix{Shape: ShapePolygon, Centre: f.Centre, Polygon: corners})
}

// Contains reports whether p lies within the shape of f.
func (f Fix) Contains(p Point) bool {
	distance := f.Centre.DistanceTo(p)
	switch f.Shape {
	case ShapeCircle:
		return distance <= f.SemiMajor
	case ShapeEllipse:
		sin, cos := math.Sincos((f.Centre.BearingTo(p) - f.Orientation) * radian)
		return distance <= f.SemiMajor &&
			distance*math.Hypot(cos*f.SemiMinor, sin*f.SemiMajor) <= f.SemiMajor*f.SemiMinor
	case ShapeArc:
		return distance >= f.Arc.InnerRadius && distance <= f.Arc.OuterRadius &&
			wrap(f.Centre.BearingTo(p)-f.Arc.Start, 360) <= f.Arc.Sweep
	case ShapePolygon:
		return distance <= f.AsCircle().SemiMajor && polygonContains(f.Polygon, p)
	default:
		return false
	}
}

// polygonContains counts the sides that a ray due east from p crosses.
func polygonContains(corners []Point, p Point) bool {
	inside := false
	for i, c := range corners {
		e1, n1 := p.OffsetTo(c)
		e2, n2 := p.OffsetTo(corners[(i+1)%len(corners)])
		if (n1 > 0) != (n2 > 0) && e1-n1*(e2-e1)/(n2-n1) > 0 {
			inside = !inside
		}
	}
	return inside
}
