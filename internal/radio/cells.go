package radio

import (
	"cmp"
	"math"

	"github.com/eslp/eslp/geo"
)

const (
	// pathLossSlope is the loss, in dB, for ten times the distance from a macro cell.
	pathLossSlope = 37.6
	// strengthSigma, in dB, covers shadowing, walls and unknown transmit power.
	strengthSigma = 12
	// defaultBeamWidth is the half-power width of the usual three-sector antenna.
	defaultBeamWidth = 65

	// A timing advance is right, or dates from the last transmission, a few
	// minutes' walk ago; or it is wrong altogether, as behind a repeater.
	freshShare, freshSigma = 0.45, 40
	staleShare, staleSigma = 0.54, 350
	wrongShare             = 0.01
)

// propagation gives each radio's 90% cell radius where none is listed, and its
// usual strength in dBm at a kilometre.
var propagation = map[geo.Radio]struct{ radius, atKilometre float64 }{
	geo.RadioUnknown: {5000, -95},
	geo.RadioGSM:     {5000, -80},
	geo.RadioWCDMA:   {3000, -90},
	geo.RadioCDMA:    {5000, -85},
	geo.RadioLTE:     {3000, -106},
	geo.RadioNR:      {2000, -108},
}

// coverage returns the distance within which 90% of a cell's callers are.
func (c *cell) coverage() float64 {
	switch radius := float64(c.radius); {
	case radius == 0:
		return propagation[radios[c.radio]].radius
	case c.samples > 0 && c.samples < 10:
		return max(radius, 500) // a few reports from one spot do not show the edge
	default:
		return max(radius, 30)
	}
}

// siteSigma is the error of the listed position, taken as that of the antenna.
func (c *cell) siteSigma() float64 {
	if c.samples == 0 {
		return 15
	}
	return min(max(c.coverage()/10, 50), 1000)
}

// cellFix places the handset by the anchor, heard[0], and its neighbours.
func cellFix(heard []heardCell) geo.Fix {
	anchor := heard[0]
	origin, radius := anchor.cell.point(), anchor.cell.coverage()
	if !anchor.Serving || anchor.Stale {
		radius = 2*radius + 500
	}
	if anchor.rival != nil {
		return disc{radius: max(radius, origin.DistanceTo(anchor.rival.point())+anchor.rival.coverage())}.fix(origin, geo.MethodCell)
	}
	if anchor.Stale {
		return disc{radius: radius}.fix(origin, geo.MethodCell)
	}
	method := geo.MethodCell
	if anchor.Range.Known || anchor.Strength != 0 {
		method = geo.MethodECID
	}
	if method == geo.MethodECID || anchor.cell.azimuth != unknown {
		if found, ok := weighCells(heard, radius); ok {
			found.radius = math.Hypot(found.radius, 2*anchor.cell.siteSigma())
			return found.fix(origin, method)
		}
	}
	return disc{radius: radius}.fix(origin, method)
}

// weighCells samples rings around the anchor. They are spaced so that each is
// as likely as the next, given the anchor's own measurements.
func weighCells(heard []heardCell, coverage float64) (disc, bool) {
	const rings, spokes = 20, 36
	anchor := heard[0]
	var radii [rings]float64
	percent := float64(geo.DeliveryConfidence)
	if anchor.Range.Known && anchor.radio() == geo.RadioNR {
		// A network keeps to one spacing, so the circle must be true for each. It
		// is, if each has half the weight and half as much is left outside.
		distanceQuantiles(anchor.atSpacing(false), coverage, radii[:rings/2])
		distanceQuantiles(anchor.atSpacing(true), coverage, radii[rings/2:])
		percent = (100 + percent) / 2
	} else {
		distanceQuantiles(anchor, coverage, radii[:])
	}
	compared := comparableCells(heard)

	samples := grids.Get().(*grid)
	defer grids.Put(samples)
	var backLobe [rings]float64
	for i, radius := range radii {
		backLobe[i] = anchor.cell.backLobeShare(radius)
	}
	for spoke := range spokes {
		bearing := float64(spoke) * 360 / spokes
		sin, cos := math.Sincos(bearing * math.Pi / 180)
		inSector := anchor.cell.sectorDensity(bearing)
		for ring, radius := range radii {
			at := offset{radius * sin, radius * cos}
			weight := (1-backLobe[ring])*inSector + backLobe[ring]
			samples[spoke*rings+ring] = sample{at, weight * compared.likelihood(at)}
		}
	}
	return summarise(samples[:rings*spokes], percent)
}

// distanceQuantiles fills out with evenly spaced quantiles of the distance from
// the antenna.
func distanceQuantiles(h heardCell, coverage float64, out []float64) {
	median, sigma := distancePrior(h, coverage)
	if !h.Range.Known {
		for i := range out {
			out[i] = median * math.Exp(sigma*math.Sqrt2*math.Erfinv((2*float64(i)+1)/float64(len(out))-1))
		}
		return
	}
	ranged := h.groundRange()
	fresh := math.Sqrt(square(freshSigma) + square(h.Range.Uncertainty)/12 + square(h.cell.siteSigma()))
	stale := math.Hypot(staleSigma, fresh)
	from, to := max(0, ranged-4*stale), ranged+4*stale

	var density [128]float64
	var total float64
	step := (to - from) / float64(len(density))
	for i := range density {
		d := from + (float64(i)+0.5)*step
		timing := freshShare*normal(d-ranged, fresh) + staleShare*normal(d-ranged, stale) + wrongShare/(to-from)
		density[i] = timing * bell(square(math.Log(d/median)/sigma)) / d
		total += density[i]
	}
	i, below := 0, 0.0
	for q := range out {
		target := total * (float64(q) + 0.5) / float64(len(out))
		for ; i < len(density)-1 && below+density[i] < target; i++ {
			below += density[i]
		}
		out[q] = from + (float64(i)+(target-below)/density[i])*step
	}
}

// distancePrior returns the log-normal distribution of distance that the cell's
// size and the strength of its signal imply.
func distancePrior(h heardCell, coverage float64) (median, sigma float64) {
	const z90 = 1.2816
	if sigma = 0.7; h.cell.radius == 0 {
		sigma = 1.2
	}
	logMedian := math.Log(coverage) - z90*sigma
	if h.Strength == 0 {
		return math.Exp(logMedian), sigma
	}
	const perDecibel = math.Ln10 / pathLossSlope
	logDistance := math.Log(1000) + (h.atKilometre()-h.Strength)*perDecibel
	bySize, byStrength := 1/square(sigma), 1/square(strengthSigma*perDecibel)
	return math.Exp((bySize*logMedian + byStrength*logDistance) / (bySize + byStrength)), 1 / math.Sqrt(bySize+byStrength)
}

func (h heardCell) radio() geo.Radio { return cmp.Or(radios[h.cell.radio], h.Cell.Radio) }

func (h heardCell) atKilometre() float64 { return propagation[h.radio()].atKilometre }

// atSpacing returns an NR cell's measurement as it is if the subcarrier spacing is
// the narrower of the two that its band uses, or else the wider: 15 or 30 kHz, and
// above 24 GHz 60 or 120 kHz.
func (h heardCell) atSpacing(wider bool) heardCell {
	const from24GHz = 2016667
	scale := 1.0
	if cmp.Or(h.Channel, h.cell.channel) >= from24GHz {
		scale /= 4
	}
	if wider {
		scale /= 2
	}
	h.Range.Metres, h.Range.Uncertainty = scale*h.Range.Metres, scale*h.Range.Uncertainty
	return h
}

// groundRange takes the mast out of a range. A height that no mast has must be
// measured from the sea, and says nothing of use.
func (h heardCell) groundRange() float64 {
	const tallestMast = 200
	if height := float64(h.cell.height); height > 0 && height <= tallestMast {
		return math.Sqrt(max(0, square(h.Range.Metres)-square(height)))
	}
	return h.Range.Metres
}

func normal(x, sigma float64) float64 {
	return math.Exp(-square(x/sigma)/2) / (sigma * math.Sqrt(2*math.Pi))
}

// planned reports whether the antenna's direction is likely to be from a network
// plan. An azimuth with no width is more often a crowd's estimate, which shows
// where its reporters walked.
func (c *cell) planned() bool { return c.azimuth != unknown && c.beamWidth != 0 }

func (c *cell) width() float64 { return max(20, float64(cmp.Or(c.beamWidth, defaultBeamWidth))) }

func (c *cell) offAxis(bearing float64) float64 {
	angle := math.Abs(bearing - float64(c.azimuth))
	if angle > 360 {
		angle -= 360
	}
	return min(angle, 360-angle)
}

// sectorDensity is how much likelier a bearing is than it would be all round.
// A sector serves well beyond its half-power width: 120° for a 65° antenna.
func (c *cell) sectorDensity(bearing float64) float64 {
	if c.azimuth == unknown {
		return 1
	}
	return 360 * normal(c.offAxis(bearing), 0.55*c.width())
}

// backLobeShare is the chance that the azimuth says nothing of the bearing.
// Close to the mast, reflections and side lobes are strong enough to serve.
func (c *cell) backLobeShare(distance float64) float64 {
	far := 0.03
	if !c.planned() {
		far = 0.25
	}
	return far + 0.5*math.Exp(-distance/500)
}
