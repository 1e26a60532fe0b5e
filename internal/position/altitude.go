package position

import (
	"math"
	"slices"

	"github.com/eslp/eslp/geo"
)

// settledAltitude returns the reading of an ambiguous altitude that a rougher
// height bears out. If that does not decide, it stands in, and may be unknown.
func (e *evidence) settledAltitude(a geo.Altitude) geo.Altitude {
	const leastSlack = 100 // a handset may count from the sea, or state no uncertainty
	earlier := e.latestAltitude()
	rough := earlier
	if !rough.Known {
		rough = anyWeather.altitude(e.observed.Pressure)
	}
	fits := func(metres float64) bool {
		return rough.Known && math.Abs(metres-rough.Metres) <= max(disagreement*rough.Uncertainty, leastSlack)
	}
	plain, other := fits(a.Metres), fits(a.Metres+a.Ambiguity)
	if plain == other {
		return earlier
	}
	if other {
		a.Metres += a.Ambiguity
	}
	a.Ambiguity = 0
	return a
}

// latestAltitude returns the latest fresh altitude that came from the handset.
func (e *evidence) latestAltitude() geo.Altitude {
	for _, c := range slices.Backward(e.candidates) {
		if c.origin <= fromHint && c.fix.Altitude.Known && e.isFresh(&c) {
			return altitude90(c.fix)
		}
	}
	return geo.Altitude{}
}
