package radio

import "math"

// comparison weighs places by the differences between the strengths of cells.
// What the cells share, such as the loss through a wall, cancels.
type comparison []comparedCell

type comparedCell struct {
	cell *cell
	site offset
	// level is the strength, less what is usual for the radio.
	level float64
	// weight is the inverse variance of level.
	weight float64
}

func comparableCells(heard []heardCell) comparison {
	const sameCarrierSigma, otherCarrierSigma = 7, 14 // dB; bands differ in power and loss
	const unknownPatternSigma = 7
	if len(heard) < 2 {
		return nil
	}
	anchor := heard[0].cell
	var cells comparison
	for _, h := range heard {
		if h.Strength == 0 {
			continue
		}
		sigma := float64(otherCarrierSigma)
		if h.cell.radio == anchor.radio && h.cell.channel == anchor.channel {
			sigma = sameCarrierSigma
		}
		if !h.cell.planned() {
			sigma = math.Hypot(sigma, unknownPatternSigma)
		}
		cells = append(cells, comparedCell{h.cell, offsetOf(anchor.point(), h.cell.point()), h.Strength - h.atKilometre(), 1 / square(sigma)})
	}
	return cells
}

func (cells comparison) likelihood(at offset) float64 {
	if len(cells) < 2 {
		return 1
	}
	var sum, sumOfSquares, weights float64
	for i := range cells {
		c := &cells[i]
		residual := c.level - c.predict(at)
		sum += c.weight * residual
		sumOfSquares += c.weight * square(residual)
		weights += c.weight
	}
	// Student's t over all the differences at once: when the model fits nowhere,
	// it says little.
	const freedom = 4
	misfit := sumOfSquares - square(sum)/weights
	return math.Pow(1+misfit/freedom, -float64(freedom+len(cells)-1)/2)
}

// predict returns the level, up to a constant, by path loss and the antenna
// pattern of 3GPP TR 36.814.
func (c *comparedCell) predict(at offset) float64 {
	const nearest, deepestNull, averageLoss = 50, 20, 5
	east, north := at.east-c.site.east, at.north-c.site.north
	level := -pathLossSlope / 2 * math.Log10(square(east)+square(north)+square(nearest))
	if !c.cell.planned() {
		return level - averageLoss
	}
	return level - min(12*square(c.cell.offAxis(math.Atan2(east, north)*180/math.Pi)/c.cell.width()), deepestNull)
}
