package console

import (
	"fmt"
	"math"
	"strings"

	"github.com/eslp/eslp/geo"
)

// plotSide is the side of a plot's viewBox.
const plotSide = 400.0

// plot is a square map, to scale and with north up.
type plot struct {
	Title string
	Marks []mark
	// Bar is the length of the scale bar, which is also the grid's pitch.
	Bar      float64
	BarLabel string
	Grid     []float64
}

type mark struct {
	layer
	X, Y    float64
	Outline string
}

// plotsOf returns a plot of everything and, if the answer is lost in it, a close-up.
func plotsOf(layers []layer) []plot {
	if len(layers) == 0 {
		return nil
	}
	last := layers[len(layers)-1]
	centre, side := bounds(last.Fix.Centre, layers)
	plots := []plot{newPlot("Everything", centre, side, layers)}
	if nearCentre, nearSide := bounds(last.Fix.Centre, []layer{last}); last.Kind == layerAnswer && nearSide*5 < side {
		plots = append(plots, newPlot("Around the answer", nearCentre, nearSide*1.5, layers))
	}
	return plots
}

// bounds returns the middle and the side, in metres, of a square around the layers.
func bounds(origin geo.Point, layers []layer) (geo.Point, float64) {
	const margin, smallest = 1.25, 20
	var west, east, south, north float64
	for _, l := range layers {
		for _, p := range append(outline(l.Fix), l.Fix.Centre) {
			x, y := flatten(origin, p)
			west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
		}
	}
	x, y := (west+east)/2, (south+north)/2
	middle := origin.Toward(math.Atan2(x, y)*180/math.Pi, math.Hypot(x, y))
	return middle, max(margin*max(east-west, north-south), smallest)
}

// flatten keeps distance and bearing from origin, so that even a fix on
// another continent is drawn as far off as it is.
func flatten(origin, p geo.Point) (east, north float64) {
	sin, cos := math.Sincos(origin.BearingTo(p) * math.Pi / 180)
	distance := origin.DistanceTo(p)
	return distance * sin, distance * cos
}

func newPlot(title string, centre geo.Point, side float64, layers []layer) plot {
	scale := plotSide / side
	place := func(p geo.Point) (x, y float64) {
		east, north := flatten(centre, p)
		return plotSide/2 + east*scale, plotSide/2 - north*scale
	}
	bar := roundLength(side / 4)
	p := plot{Title: title, Bar: bar * scale, BarLabel: strings.Replace(formatMetres(bar), ".0", "", 1)}
	for at := math.Mod(plotSide/2, p.Bar); at < plotSide; at += p.Bar {
		p.Grid = append(p.Grid, at)
	}
	for _, l := range layers {
		var points strings.Builder
		for _, corner := range outline(l.Fix) {
			x, y := place(corner)
			fmt.Fprintf(&points, "%.1f,%.1f ", x, y)
		}
		x, y := place(l.Fix.Centre)
		p.Marks = append(p.Marks, mark{l, x, y, points.String()})
	}
	return p
}

// roundLength returns the largest of 1, 2 or 5 times a power of ten that is at most limit.
func roundLength(limit float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(limit)))
	for _, factor := range []float64{5, 2} {
		if factor*power <= limit {
			return factor * power
		}
	}
	return power
}
