package radio

import "github.com/eslp/eslp/geo"

// Estimate is what the radios say of a handset's position.
type Estimate struct {
	// Fix is from the method that gave the smallest uncertainty, or zero. It has
	// no Time.
	Fix geo.Fix
	// Reach is a circle outside which the serving cell cannot be heard. It is
	// zero unless that cell is listed and current.
	Reach geo.Fix
}

// Estimate computes a position. Where a cell is reported more than once, the
// first report of each measurement counts, so the latest should come first.
func (l *Lists) Estimate(o geo.Observations) Estimate {
	t := l.tables()
	var e Estimate
	if heard := t.cells.resolve(o.Cells); len(heard) > 0 {
		e.Fix = cellFix(heard)
		if heard[0].Serving && !heard[0].Stale {
			e.Reach = Reach(e.Fix)
		}
		e.offer(t.cells.otdoaFix(heard[0].cell, e.Fix, o.TimeDifferences))
	}
	e.offer(t.wifiFix(o.AccessPoints, e.Reach))
	return e
}

func (e *Estimate) offer(f geo.Fix) {
	if f.Radius90() < e.Fix.Radius90() {
		e.Fix = f
	}
}

// Reach returns the circle outside which a position contradicts a cell's fix.
// It is generous: signals carry far over water and from high ground.
func Reach(cellFix geo.Fix) geo.Fix {
	const factor, margin = 3, 5000
	c := cellFix.AtConfidence(geo.DeliveryConfidence).AsCircle()
	return geo.Circle(c.Centre, max(factor*c.SemiMajor, c.SemiMajor+margin), 100)
}

// Locate returns the Fix of Estimate, and whether there is one.
func (l *Lists) Locate(o geo.Observations) (geo.Fix, bool) {
	f := l.Estimate(o).Fix
	return f, f.Valid()
}
