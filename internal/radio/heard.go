package radio

import (
	"cmp"
	"slices"

	"github.com/eslp/eslp/geo"
)

// maxHeardCells bounds the work of one estimate.
const maxHeardCells = 12

// heardCell is a listed cell with what was measured of it.
type heardCell struct {
	geo.CellMeasurement
	cell, rival *cell
}

// resolve looks up the measured cells. The first of the result is the anchor:
// the serving cell if that is listed, or else the best there is.
func (t *cellTable) resolve(measured []geo.CellMeasurement) []heardCell {
	anchor := t.anchor(measured)
	if anchor.cell == nil {
		return nil
	}
	anchor.Strength, anchor.Range = 0, geo.Range{} // filled in below, from the latest report
	heard := []heardCell{anchor}
	for _, m := range measured {
		if m.Stale != anchor.Stale {
			continue
		}
		c := t.identify(anchor, m)
		i := slices.IndexFunc(heard, func(h heardCell) bool { return h.cell == c })
		switch {
		case i >= 0:
			heard[i].Strength = cmp.Or(heard[i].Strength, m.Strength)
			heard[i].Range = cmp.Or(heard[i].Range, m.Range)
		case c != nil && !m.Stale && len(heard) < maxHeardCells && c.point().DistanceTo(anchor.cell.point()) < neighbourReach:
			heard = append(heard, heardCell{CellMeasurement: m, cell: c})
		}
	}
	return heard
}

func (t *cellTable) anchor(measured []geo.CellMeasurement) heardCell {
	var anchor heardCell
	best := 0
	for _, m := range measured {
		rank := 1
		if m.Serving {
			rank++
		}
		if !m.Stale {
			rank += 2
		}
		if rank <= best || m.Cell.IsZero() {
			continue
		}
		if c, rival := t.find(m.Cell); c != nil {
			best, anchor = rank, heardCell{m, c, rival}
		}
	}
	return anchor
}

// identify returns the row of a measured cell, or nil.
func (t *cellTable) identify(anchor heardCell, m geo.CellMeasurement) *cell {
	if !m.Cell.IsZero() {
		c, _ := t.find(m.Cell)
		return c
	}
	// LPP need not repeat the identity of the serving cell that ULP gave.
	if m.Serving && anchor.Serving && anchor.cell.couldBe(m) && (!anchor.HasPhysicalID || anchor.PhysicalID == m.PhysicalID) {
		return anchor.cell
	}
	if !m.HasPhysicalID {
		return nil
	}
	return t.findNear(anchor.cell, m)
}
