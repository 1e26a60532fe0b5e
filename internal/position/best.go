package position

import (
	"math"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/radio"
)

const (
	// driftSpeed, in metres a second, is how fast an old position loses its worth.
	driftSpeed = 5
	// freshFor is how long a position counts as the present one.
	freshFor = 30 * time.Second
)

// Best implements slp.Dialogue. It takes the best of what the handset says and
// the best of what the network knows, and judges the one by the other.
func (e *evidence) Best() (geo.Fix, bool) {
	network, reach := e.fromNetwork()
	own := e.pick(func(c *candidate) bool {
		// An old position far from the cell contradicts nothing: the caller has moved.
		return c.origin <= fromSatellites && (e.isFresh(c) || !contradicts(c.fix, reach))
	}, reach)

	var fix geo.Fix
	switch {
	case own == nil && network == nil:
		return geo.Fix{}, false
	case own == nil:
		fix = network.fix
	case network == nil:
		fix = own.fix
	default:
		fix = e.reconcile(own, network, reach)
	}
	if own != nil && e.isFresh(own) && !fix.Altitude.Known {
		fix.Altitude = e.latestAltitude()
	}
	fix.Pressure = e.observed.Pressure
	if barometric := e.positioner.barometer.Load().altitude(fix.Pressure); barometric.Known {
		fix.Altitude = fuseAltitudes(altitude90(fix), barometric)
	}
	return fix, true
}

// fromNetwork returns the best position that is not the handset's own, or nil,
// and the reach of the serving cell, which may be zero.
func (e *evidence) fromNetwork() (best *candidate, reach geo.Fix) {
	estimate := e.radioEstimate()
	reach = estimate.Reach
	for _, c := range e.candidates {
		if c.origin == fromVisited && !estimate.Reach.Valid() && c.fix.Shape != geo.ShapePoint {
			reach = radio.Reach(c.fix)
		}
	}
	best = e.pick(func(c *candidate) bool { return c.origin >= fromAgent }, reach)
	if estimate.Fix.Valid() {
		listed := &candidate{fix: estimate.Fix, valid: e.now}
		if best == nil || e.doubt(listed, geo.Fix{}) <= e.doubt(best, reach) {
			best = listed
		}
	}
	return best, reach
}

// pick returns the least doubtful of the eligible candidates, or nil.
func (e *evidence) pick(eligible func(*candidate) bool, reach geo.Fix) *candidate {
	var best *candidate
	for i := range e.candidates {
		if c := &e.candidates[i]; eligible(c) && (best == nil || e.doubt(c, reach) <= e.doubt(best, reach)) {
			best = c
		}
	}
	return best
}

// doubt ranks candidates by how far from each the handset may be by now.
func (e *evidence) doubt(c *candidate, reach geo.Fix) float64 {
	const lastResort = 4e7 // farther than anywhere
	age := e.now.Sub(c.valid)
	doubt := min(c.fix.Radius90(), lastResort) + driftSpeed*age.Seconds()
	if limit := e.goal.QoP.MaxAge; limit > 0 && age > max(limit, freshFor) || contradicts(c.fix, reach) {
		doubt += lastResort
	}
	return doubt
}

func (e *evidence) isFresh(c *candidate) bool { return e.now.Sub(c.valid) <= freshFor }

func contradicts(f, reach geo.Fix) bool {
	if !reach.Valid() {
		return false
	}
	f = f.AtConfidence(geo.DeliveryConfidence).AsCircle()
	return reach.Centre.DistanceTo(f.Centre) > reach.SemiMajor+f.SemiMajor
}

func (e *evidence) reconcile(own, network *candidate, reach geo.Fix) geo.Fix {
	switch {
	case contradicts(own.fix, reach):
		// Either may be the wrong one, so the answer must hold both.
		fix := covering(own.fix, network.fix)
		fix.Contradicted = true
		return fix
	case own.fix.Shape == geo.ShapePoint && e.isFresh(own) && isCellLevel(network.fix):
		return covering(own.fix, network.fix)
	case !e.isFresh(own) || !e.isFresh(network):
	case !agree(own.fix, network.fix):
		return own.fix // an access point that has moved is likelier than a blunder of this size
	case areIndependentPeers(own.fix, network.fix):
		return fuse(own.fix, network.fix)
	}
	if e.doubt(own, reach) <= e.doubt(network, reach) {
		return own.fix
	}
	return network.fix
}

func isCellLevel(f geo.Fix) bool { return f.Method == geo.MethodCell || f.Method == geo.MethodECID }

// areIndependentPeers reports whether fusing is both sound and worth while. A
// handset's estimate by unnamed means may already rest on the same radios.
func areIndependentPeers(own, network geo.Fix) bool {
	const widestRatio = 3
	bySatellites := own.Method == geo.MethodGNSS || own.Method == geo.MethodAssistedGNSS
	byRanging := network.Method == geo.MethodWiFi || network.Method == geo.MethodWiFiRTT || network.Method == geo.MethodOTDOA
	return bySatellites && byRanging && math.Abs(math.Log(own.Radius90()/network.Radius90())) < math.Log(widestRatio)
}
