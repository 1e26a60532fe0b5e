package console

import (
	"fmt"
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/ladder"
)

const deliveryConfidence = geo.DeliveryConfidence

// The kinds of layer, which are also their CSS classes.
const (
	layerCell     = "cell"
	layerReported = "reported"
	layerAnswer   = "answer"
)

// layer is one thing on the map of a call, at 90% confidence.
type layer struct {
	Kind, Label string
	Fix         geo.Fix
}

// Radius is the layer's uncertainty in metres, or zero if it states none.
func (l layer) Radius() float64 {
	if r := l.Fix.Radius90(); !math.IsInf(r, 0) {
		return r
	}
	return 0
}

// servingCell is a call's cell, and what the list in use now says of it.
type servingCell struct {
	Name     string
	Listed   bool
	Coverage geo.Fix
}

// servingCellOf returns nil if the handset named none.
func (c *Console) servingCellOf(call call) *servingCell {
	if call.Radio == nil {
		return nil
	}
	serving, ok := call.Radio.Serving()
	if !ok {
		return nil
	}
	coverage, listed := c.config.Cells.Locate(geo.Observations{Cells: []geo.CellMeasurement{{Cell: serving.Cell, Serving: true}}})
	return &servingCell{serving.Cell.String(), listed, coverage}
}

// layersOf returns what a call's map shows, the answer last.
func (c *Console) layersOf(call call) []layer {
	var layers []layer
	add := func(kind, label string, fix geo.Fix) {
		layers = append(layers, layer{kind, label, fix.AtConfidence(deliveryConfidence)})
	}
	if cell := c.servingCellOf(call); cell != nil && cell.Listed {
		add(layerCell, "Cell "+cell.Name, cell.Coverage)
	}
	for _, step := range call.ladder.Steps {
		if step.Direction == ladder.FromHandset && step.Position != nil {
			add(layerReported, "Handset, in "+step.Name, *step.Position)
		}
	}
	if call.Fix != nil {
		label := "Answer"
		if call.Fix.Method != geo.MethodUnknown {
			label = fmt.Sprintf("Answer (%s)", call.Fix.Method)
		}
		add(layerAnswer, label, *call.Fix)
	}
	return layers
}

// outline returns the edge of a shape, clockwise and not closed. A point has none.
func outline(f geo.Fix) []geo.Point {
	const steps = 72
	var ring []geo.Point
	switch f.Shape {
	case geo.ShapePolygon:
		ring = clockwise(f.Centre, f.Polygon)
	case geo.ShapeCircle, geo.ShapeEllipse:
		f = f.AsEllipse()
		sin, cos := math.Sincos(f.Orientation * math.Pi / 180)
		for i := range steps {
			across, along := math.Sincos(2 * math.Pi * float64(i) / steps)
			along, across = along*f.SemiMajor, across*f.SemiMinor
			ring = append(ring, f.Centre.Offset(along*sin+across*cos, along*cos-across*sin))
		}
	case geo.ShapeArc:
		bearing := func(i int) float64 { return f.Arc.Start + f.Arc.Sweep*float64(i)/steps }
		for i := 0; i <= steps; i++ {
			ring = append(ring, f.Centre.Toward(bearing(i), f.Arc.OuterRadius))
		}
		for i := steps; i >= 0; i-- {
			ring = append(ring, f.Centre.Toward(bearing(i), f.Arc.InnerRadius))
		}
	}
	return slices.Compact(ring)
}

func clockwise(centre geo.Point, corners []geo.Point) []geo.Point {
	ring, area := slices.Clone(corners), 0.0
	for i, p := range ring {
		x1, y1 := centre.OffsetTo(p)
		x2, y2 := centre.OffsetTo(ring[(i+1)%len(ring)])
		area += x1*y2 - x2*y1
	}
	if area > 0 {
		slices.Reverse(ring)
	}
	return ring
}
