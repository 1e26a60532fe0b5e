package radio

import (
	"math"
	"sync"

	"github.com/eslp/eslp/geo"
)

// Radio errors are far from normal: ranges are too long but never too short,
// and a sector is a wedge. So each method weighs sample points by how well they
// explain the measurements, and the fix is the circle around their mean that
// holds 90% of the weight.

// offset is a place in metres from a method's origin.
type offset struct{ east, north float64 }

func offsetOf(origin, p geo.Point) offset {
	east, north := origin.OffsetTo(p)
	return offset{east, north}
}

func (o offset) distanceTo(p offset) float64 {
	return math.Sqrt(square(o.east-p.east) + square(o.north-p.north))
}

func square(x float64) float64 { return x * x }

type sample struct {
	offset
	weight float64
}

// grid has room for any method's samples. They are pooled: on the stack they
// would add 32 KB to the goroutine of every waiting session.
type grid [gridSide * gridSide]sample

const gridSide = 32

var grids = sync.Pool{New: func() any { return new(grid) }}

// disc is a circle in metres from a method's origin.
type disc struct {
	centre offset
	radius float64
}

func (d disc) fix(origin geo.Point, method geo.Method) geo.Fix {
	f := geo.Circle(origin.Offset(d.centre.east, d.centre.north), d.radius, geo.DeliveryConfidence)
	f.Method = method
	return f
}

// summarise returns the circle that holds percent of the weight. It fails if
// there is none.
func summarise(samples []sample, percent float64) (d disc, ok bool) {
	var total, farthest float64
	for _, s := range samples {
		total += s.weight
		d.centre.east += s.weight * s.east
		d.centre.north += s.weight * s.north
	}
	if !(total > 0) || math.IsInf(total, 0) {
		return disc{}, false
	}
	d.centre = offset{d.centre.east / total, d.centre.north / total}
	for _, s := range samples {
		farthest = max(farthest, s.distanceTo(d.centre))
	}
	var rings [256]float64
	width := farthest/float64(len(rings)-1) + 1e-9
	for _, s := range samples {
		rings[int(s.distanceTo(d.centre)/width)] += s.weight
	}
	missing := total * percent / 100
	for i := 0; i < len(rings) && missing > 0; i++ {
		missing -= rings[i]
		d.radius += width
	}
	return d, true
}

// likelihood weighs a place. It must allow for an error of blur metres, so that
// a coarse grid does not step over a narrow peak.
type likelihood func(at offset, blur float64) float64

// search lays a grid over an area, and then finer ones over where the weight is.
func search(area disc, weigh likelihood) (found disc, ok bool) {
	const side, passes, margin = gridSide, 8, 2.5
	samples := grids.Get().(*grid)
	defer grids.Put(samples)
	for range passes {
		step := 2 * area.radius / side
		for i := range samples {
			at := offset{
				area.centre.east + (float64(i%side)-(side-1)/2.0)*step,
				area.centre.north + (float64(i/side)-(side-1)/2.0)*step,
			}
			samples[i] = sample{at, weigh(at, step/2)}
		}
		if found, ok = summarise(samples[:], geo.DeliveryConfidence); !ok {
			return disc{}, false
		}
		next := margin*found.radius + step
		if next > 0.8*area.radius {
			break
		}
		area = disc{found.centre, next}
	}
	return found, true
}

// bell is like exp(-z²/2) near zero, but has the heavy tails of Student's t
// with 7 degrees of freedom. It takes z².
func bell(zSquared float64) float64 { return square(square(1 / (1 + zSquared/7))) }
