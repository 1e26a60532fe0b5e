package radio

import (
	"cmp"
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
)

// The values that a PRS can have: its width in resource blocks, and how many
// subframes in a row carry it.
var (
	PRSBandwidths = []uint8{6, 15, 25, 50, 75, 100}
	PRSSubframes  = []uint8{1, 2, 4, 6}
)

// PRS is how an LTE cell sends its positioning reference signal.
type PRS struct {
	Known                bool
	Index                uint16
	Bandwidth, Subframes uint8
}

type timing struct {
	// offset is how late the cell's frames leave the antenna, as a distance.
	offset float64
	prs    PRS
}

// TimedCell is a cell whose arrival time a handset can be asked to measure.
type TimedCell struct {
	Cell       geo.Cell
	PhysicalID uint16
	Channel    uint32
	PRS        PRS
	// Expected is how much later than the reference cell's its signal should
	// arrive, give or take Window. Both are distances.
	Expected, Window float64
}

// maxTimedNeighbours is what one frequency layer of LPP holds.
const maxTimedNeighbours = 24

// TimedCells returns the serving cell and then its nearest neighbours on other
// sites, or nil if the list lacks the timing data for OTDOA there.
func (l *Lists) TimedCells(o geo.Observations) []TimedCell {
	t := &l.tables().cells
	if len(t.timing) == 0 {
		return nil
	}
	reference := t.anchor(o.Cells).cell
	if _, timed := t.timing[reference]; !timed {
		return nil
	}
	neighbours := t.timedNeighbours(reference)
	if len(neighbours) < 2 {
		return nil
	}
	var cells []TimedCell
	for _, c := range append([]*cell{reference}, neighbours...) {
		apart := reference.point().DistanceTo(c.point())
		// The difference of distances is greatest at the reference site, and
		// falls by at most twice the way that the handset is from there.
		window := min(apart, 2*reference.coverage())
		cells = append(cells, TimedCell{
			Cell: c.identity(), PhysicalID: c.physicalID, Channel: c.channel, PRS: t.timing[c].prs,
			Expected: apart - window + t.timing[c].offset - t.timing[reference].offset, Window: window + multipathSigma,
		})
	}
	return cells
}

func (t *cellTable) timedNeighbours(reference *cell) []*cell {
	const sameSite = 50
	type candidate struct {
		cell     *cell
		distance float64
	}
	var candidates []candidate
	for at := range reference.tile().around() {
		for _, c := range t.timedByTile[at] {
			if c.mcc != reference.mcc || c.mnc != reference.mnc || c.radio != reference.radio || c.channel != reference.channel {
				continue
			}
			if d := reference.point().DistanceTo(c.point()); d > sameSite && d < neighbourReach {
				candidates = append(candidates, candidate{c, d})
			}
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
	var cells []*cell
	for _, c := range candidates {
		if latest, _ := t.find(c.cell.identity()); latest == c.cell {
			if cells = append(cells, c.cell); len(cells) == maxTimedNeighbours {
				break
			}
		}
	}
	return cells
}

// multipathSigma is the error in one arrival time that a handset cannot see.
const multipathSigma = 25

// hyperbola is the places whose distances to two sites differ by a given length.
type hyperbola struct {
	reference, neighbour offset
	difference, sigma    float64
}

// otdoaFix searches around coarse, the fix from the anchor cell.
func (t *cellTable) otdoaFix(anchor *cell, coarse geo.Fix, measured []geo.TimeDifference) geo.Fix {
	const blunder = 1e-3
	lines := t.hyperbolas(anchor, coarse.Centre, measured)
	if len(lines) < 2 {
		return geo.Fix{}
	}
	prior := square(coarse.SemiMajor / 2)
	found, ok := search(disc{radius: 2 * coarse.SemiMajor}, func(at offset, blur float64) float64 {
		weight := bell((square(at.east) + square(at.north)) / prior)
		for _, h := range lines {
			miss := at.distanceTo(h.neighbour) - at.distanceTo(h.reference) - h.difference
			weight *= bell(square(miss)/(square(h.sigma)+square(2*blur))) + blunder
		}
		return weight
	})
	if !ok {
		return geo.Fix{}
	}
	// The reference cell's error is in every difference, and does not average out.
	found.radius = math.Hypot(found.radius, multipathSigma)
	return found.fix(coarse.Centre, geo.MethodOTDOA)
}

func (t *cellTable) hyperbolas(anchor *cell, origin geo.Point, measured []geo.TimeDifference) []hyperbola {
	var lines []hyperbola
	for _, m := range measured[:min(len(measured), maxTimedNeighbours)] {
		reference := t.identify(heardCell{cell: anchor}, m.Reference)
		if reference == nil {
			continue
		}
		m.Neighbour.Channel = cmp.Or(m.Neighbour.Channel, reference.channel)
		neighbour := t.identify(heardCell{cell: reference}, m.Neighbour)
		first, ok1 := t.timing[reference]
		second, ok2 := t.timing[neighbour]
		if ok1 && ok2 && reference.site != neighbour.site {
			lines = append(lines, hyperbola{
				reference: offsetOf(origin, reference.point()), neighbour: offsetOf(origin, neighbour.point()),
				difference: m.Metres - (second.offset - first.offset), sigma: math.Hypot(m.Uncertainty, math.Sqrt2*multipathSigma),
			})
		}
	}
	return lines
}
