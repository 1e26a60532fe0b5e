package radio

import (
	"cmp"
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
)

const (
	// maxHeardAccessPoints bounds the work of one estimate. The nearest are kept.
	maxHeardAccessPoints = 24
	// earshot is how far an access point can be heard, and defaultCoverage where
	// 90% of those who hear it are, unless the list says more.
	earshot, defaultCoverage = 150, 100
	// Indoor path loss: dBm at a metre, dB for ten times the distance, and its spread.
	wifiAtMetre, wifiSlope, wifiSigma = -40, 30, 8
	// A range has noise, and unless the path is direct an excess as well.
	rangeSigma, excessScale, excessShare = 1.0, 6.0, 0.5
	// belowAccessPoints is how far a handset is held under the usual mounting.
	belowAccessPoints = 1.0
	// wrongPlace is the weight left to an access point that has moved a little.
	wrongPlace = 1e-4
)

// heardAccessPoint is a listed access point with what was measured of it.
type heardAccessPoint struct {
	accessPoint
	mac geo.MAC
	// distance is the median range if ranged, or what the strength suggests.
	distance, sigma float64
	ranged          bool
	at              offset
	above           float64
}

func (a accessPoint) coverage() float64 { return cmp.Or(float64(a.radius), defaultCoverage) }

// wifiFix ignores access points listed outside reach, unless that is zero.
func (t *tables) wifiFix(measured []geo.AccessPointMeasurement, reach geo.Fix) geo.Fix {
	heard := largestGroup(t.resolveAccessPoints(measured, reach))
	if len(heard) == 0 {
		return geo.Fix{}
	}
	origin := heard[0].point()
	area := place(heard, origin)
	found, ok := search(area, func(at offset, blur float64) float64 {
		weight := 1.0
		for i := range heard {
			weight *= heard[i].likelihood(at, blur) + wrongPlace
		}
		return weight
	})
	if !ok {
		return geo.Fix{}
	}
	if heard[0].ranged {
		// Ranges through the same wall err together, which the weights leave out.
		const surveyError, sharedWalls = 2, 1.5
		found.radius = math.Hypot(sharedWalls*found.radius, surveyError)
		return found.fix(origin, geo.MethodWiFiRTT)
	}
	// Places found by strength are only as good as the listed ones, which are
	// taken to be off by a share of the coverage.
	found.radius = math.Hypot(found.radius, heard[0].coverage()/(2*math.Sqrt(float64(len(heard)))))
	return found.fix(origin, geo.MethodWiFi)
}

// resolveAccessPoints returns the listed ones: first those with a range, and
// then the nearer first.
func (t *tables) resolveAccessPoints(measured []geo.AccessPointMeasurement, reach geo.Fix) []heardAccessPoint {
	var heard []heardAccessPoint
	for _, m := range measured {
		ap, listed := t.accessPoints[m.MAC]
		if !listed || reach.Valid() && !reach.Contains(ap.point()) ||
			slices.ContainsFunc(heard, func(h heardAccessPoint) bool { return h.mac == m.MAC }) {
			continue
		}
		h := heardAccessPoint{accessPoint: ap, mac: m.MAC}
		h.measure(measured)
		heard = append(heard, h)
	}
	slices.SortStableFunc(heard, func(a, b heardAccessPoint) int {
		if a.ranged == b.ranged {
			return cmp.Compare(a.distance, b.distance)
		}
		if a.ranged {
			return -1
		}
		return 1
	})
	return heard[:min(len(heard), maxHeardAccessPoints)]
}

// measure joins the reports of one access point. Repeated ranges share their
// excess, so they count as one.
func (h *heardAccessPoint) measure(measured []geo.AccessPointMeasurement) {
	const longestRange = 4 * earshot
	var ranges []geo.Range
	var strength float64
	for _, m := range measured {
		if m.MAC != h.mac {
			continue
		}
		if m.Range.Known && m.Range.Metres < longestRange && m.Range.Uncertainty < earshot/2 {
			ranges = append(ranges, m.Range)
		}
		if m.Strength < 0 && m.Strength > -127 {
			strength = cmp.Or(strength, m.Strength)
		}
	}
	switch {
	case len(ranges) > 0:
		slices.SortFunc(ranges, func(a, b geo.Range) int { return cmp.Compare(a.Metres, b.Metres) })
		median := ranges[(len(ranges)-1)/2]
		h.ranged, h.distance, h.sigma = true, median.Metres, math.Hypot(rangeSigma, median.Uncertainty/2)
	case strength != 0:
		h.distance, h.sigma = max(1, math.Pow(10, (wifiAtMetre-strength)/wifiSlope)), wifiSigma*math.Ln10/wifiSlope
	default:
		h.distance, h.sigma = min(h.coverage(), earshot)/4, 0.6
	}
}

// largestGroup keeps the access points that can be heard from one place; the
// rest have moved. If two places have equal claims, it keeps none.
func largestGroup(heard []heardAccessPoint) []heardAccessPoint {
	var best []heardAccessPoint
	contested := false
	for _, centre := range heard {
		group := slices.DeleteFunc(slices.Clone(heard), func(h heardAccessPoint) bool {
			return centre.point().DistanceTo(h.point()) > max(2*earshot, centre.distance+h.distance)
		})
		switch {
		case len(group) == len(heard):
			return heard
		case len(group) > len(best):
			best, contested = group, false
		case len(group) == len(best) && !slices.ContainsFunc(best, func(h heardAccessPoint) bool { return h.mac == centre.mac }):
			contested = true
		}
	}
	if contested {
		return nil
	}
	return best
}

// place sets where each access point is, and returns the area to search. Only
// differences of height are used, so it does not matter what they count from.
func place(heard []heardAccessPoint, origin geo.Point) disc {
	heights := make([]float32, len(heard))
	for i, h := range heard {
		heights[i] = h.height
	}
	slices.Sort(heights)
	var area disc
	for i := range heard {
		h := &heard[i]
		h.at, h.above = offsetOf(origin, h.point()), belowAccessPoints
		if h.height != 0 && heights[0] != 0 {
			h.above += float64(h.height - heights[len(heights)/2])
		}
		reach := h.distance + 5*h.sigma
		if !h.ranged {
			reach = min(h.distance*math.Exp(3*h.sigma), 2*earshot)
		}
		// The nearest may be the one that moved, so the next two have a say.
		if i < 3 {
			area.radius = max(area.radius, h.at.distanceTo(offset{})+reach)
		}
	}
	return area
}

func (h *heardAccessPoint) likelihood(at offset, blur float64) float64 {
	distance := math.Sqrt(square(at.east-h.at.east) + square(at.north-h.at.north) + square(h.above) + 0.01)
	excess := h.distance - distance
	if !h.ranged {
		// This ratio is close to the squared logarithm of the two distances' ratio.
		return bell(square(excess) / (distance*h.distance*square(h.sigma) + square(blur)))
	}
	variance := square(h.sigma) + square(blur)
	direct := bell(square(excess) / variance)
	reflected := direct
	if excess > 0 {
		reflected = 1 / square(1+square(excess/(excessScale+blur))/3)
	}
	// Each part has its share of the area: the excess is spread over a wider one.
	spread := min(1, 2*math.Sqrt(variance)/excessScale)
	return (1-excessShare)*direct + excessShare*spread*reflected
}
