package assist

import (
	"math"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

// Neither RINEX nor RTCM carries almanacs, so they are derived from ephemerides.

// almanacSteps holds each system's unit of an almanac's reference time, in seconds.
var almanacSteps = [gnss.Systems]gnss.Time{4096, 600, 4096, 1}

// almanacTime returns the reference time for an almanac made at t. GLONASS has
// one for each satellite instead.
func almanacTime(system gnss.System, t gnss.Time) gnss.Time {
	if system == gnss.GLONASS {
		return 0
	}
	return t - system.Count(t).Mod(gnss.Week).Mod(almanacSteps[system]*gnss.Second)
}

// almanacOrbit returns e's orbit and clock bias, moved to the reference time toa.
func almanacOrbit(e *gnss.Ephemeris, toa gnss.Time) (k gnss.Kepler, bias float64) {
	system, age := e.Sat.System, (toa - e.Toe).Seconds()
	sinceWeek := func(t gnss.Time) float64 { return system.Count(t).Mod(gnss.Week).Seconds() }
	earth := system.Earth()
	if e.Sat.Geostationary() { // its ephemeris is in a tilted frame, and an almanac is not
		state := e.State(toa)
		k = osculating(state.Position, state.Velocity, earth)
	} else {
		k = gnss.Kepler{
			E: e.E, I0: e.I0 + e.IDot*age, Omega: e.Omega, M0: e.M0 + e.MeanMotion()*age, OmegaDot: e.OmegaDot,
			Omega0: e.Omega0 + e.OmegaDot*age - earth.Rotation*(sinceWeek(e.Toe)+age),
			// An almanac has no DeltaN, so the radius must give the right period.
			SqrtA: math.Cbrt(math.Sqrt(earth.Gravity) / e.MeanMotion()),
		}
	}
	k.Omega0 += earth.Rotation * sinceWeek(toa)
	return k, e.Clock[0] + e.Clock[1]*(toa-e.Toc).Seconds()
}

// osculating returns the ellipse through an Earth-fixed state. Omega0 is the
// longitude of its node at that instant.
func osculating(position, velocity gnss.Vector, earth gnss.Earth) gnss.Kepler {
	velocity = velocity.Plus(earth.Rotation, gnss.Vector{-position[1], position[0]})
	momentum := position.Cross(velocity)
	node := math.Atan2(momentum[0], -momentum[1])
	toNode := gnss.Vector{math.Cos(node), math.Sin(node)}
	ahead := momentum.Cross(toNode).Scale(1 / momentum.Norm())
	fromNode := func(v gnss.Vector) float64 { return math.Atan2(v.Dot(ahead), v.Dot(toNode)) }

	toPerigee := velocity.Cross(momentum).Scale(1/earth.Gravity).Plus(-1/position.Norm(), position)
	e := toPerigee.Norm()
	sin, cos := math.Sincos(fromNode(position) - fromNode(toPerigee))
	eccentric := math.Atan2(math.Sqrt(1-e*e)*sin, e+cos)
	return gnss.Kepler{
		SqrtA: 1 / math.Sqrt(2/position.Norm()-velocity.Dot(velocity)/earth.Gravity), E: e,
		I0: math.Acos(momentum[2] / momentum.Norm()), Omega0: node, Omega: fromNode(toPerigee), M0: eccentric - e*math.Sin(eccentric),
	}
}

// lppAlmanac returns nil if no satellite's orbit fits the almanac's fields.
func lppAlmanac(from []*gnss.Ephemeris, toa gnss.Time) *lpp.GNSSAlmanac {
	system := from[0].Sat.System
	almanac := &lpp.GNSSAlmanac{GNSSAlmanacList: each(from, func(c *coder, e *gnss.Ephemeris) (a lpp.GNSSAlmanacElement) {
		switch system {
		case gnss.GPS:
			a.KeplerianNAVAlmanac = gpsAlmanac(c, e, toa)
		case gnss.Galileo:
			a.KeplerianAlmanacSet = galileoAlmanac(c, e, toa)
		case gnss.BeiDou:
			a.KeplerianBDSAlmanacR12 = beiDouAlmanac(c, e, toa)
		case gnss.GLONASS:
			a.KeplerianGLONASS = glonassAlmanac(c, e)
		}
		return a
	})}
	if len(almanac.GNSSAlmanacList) == 0 {
		return nil
	}
	if system == gnss.GLONASS {
		return almanac
	}
	steps := intoWeek(system, toa, almanacSteps[system])
	almanac.WeekNumber = asn1per.Some(uint8(week(system, toa)))
	almanac.TOA = asn1per.Opt[uint8]{Value: uint8(steps), Present: steps <= math.MaxUint8}
	almanac.TOAExtV1240 = asn1per.Opt[uint16]{Value: uint16(steps), Present: steps > math.MaxUint8}
	if system == gnss.Galileo {
		almanac.WeekNumber.Value %= 4
		almanac.Ioda = asn1per.Some(uint8(steps % 4))
	}
	return almanac
}

// usualInclination is the one from which GPS and BeiDou almanacs count.
const usualInclination = 0.3 * math.Pi

func gpsAlmanac(c *coder, e *gnss.Ephemeris, toa gnss.Time) *lpp.AlmanacNAVKeplerianSet {
	k, bias := almanacOrbit(e, toa)
	return &lpp.AlmanacNAVKeplerianSet{
		SVID: svID(e), NavAlmSqrtA: uint32(c.unsigned(k.SqrtA, -11, 24)), NavAlmE: uint16(c.unsigned(k.E, -21, 16)),
		NavAlmDeltaI: int16(c.semicircles(k.I0-usualInclination, -19, 16)), NavAlmOMEGADOT: int16(c.semicircles(k.OmegaDot, -38, 16)),
		NavAlmOMEGAo: angle(k.Omega0, 24), NavAlmOmega: angle(k.Omega, 24), NavAlmMo: angle(k.M0, 24),
		NavAlmaf0: int16(c.signed(bias, -20, 11)), NavAlmaf1: int16(c.signed(e.Clock[1], -38, 11)),
	}
}

func rrlpAlmanac(from []*gnss.Ephemeris, toa gnss.Time) *rrlp.Almanac {
	list := each(from, func(c *coder, e *gnss.Ephemeris) rrlp.AlmanacElement {
		a := gpsAlmanac(c, e, toa)
		return rrlp.AlmanacElement{
			SatelliteID: a.SVID.SatelliteID, AlamanacTOA: uint8(intoWeek(gnss.GPS, toa, almanacSteps[gnss.GPS])),
			AlmanacAPowerHalf: a.NavAlmSqrtA, AlmanacE: a.NavAlmE, AlmanacKsii: a.NavAlmDeltaI, AlmanacOmegaDot: a.NavAlmOMEGADOT,
			AlmanacOmega0: a.NavAlmOMEGAo, AlmanacW: a.NavAlmOmega, AlmanacM0: a.NavAlmMo, AlmanacAF0: a.NavAlmaf0, AlmanacAF1: a.NavAlmaf1,
		}
	})
	if len(list) == 0 {
		return nil
	}
	return &rrlp.Almanac{AlamanacWNa: uint8(week(gnss.GPS, toa)), AlmanacList: list}
}

func galileoAlmanac(c *coder, e *gnss.Ephemeris, toa gnss.Time) *lpp.AlmanacKeplerianSet {
	const radius, inclination = 29600e3, 56 * math.Pi / 180
	k, bias := almanacOrbit(e, toa)
	return &lpp.AlmanacKeplerianSet{
		SVID: svID(e), KepAlmanacAPowerHalf: int16(c.signed(k.SqrtA-math.Sqrt(radius), -9, 13)), KepAlmanacE: uint16(c.unsigned(k.E, -16, 11)),
		KepAlmanacDeltaI: int16(c.semicircles(k.I0-inclination, -14, 11)), KepAlmanacOmegaDot: int16(c.semicircles(k.OmegaDot, -33, 11)),
		KepAlmanacOmega0: int16(angle(k.Omega0, 16)), KepAlmanacW: int16(angle(k.Omega, 16)), KepAlmanacM0: int16(angle(k.M0, 16)),
		KepAlmanacAF0: int16(c.signed(bias, -19, 16)), KepAlmanacAF1: int16(c.signed(e.Clock[1], -38, 13)),
	}
}

func beiDouAlmanac(c *coder, e *gnss.Ephemeris, toa gnss.Time) *lpp.AlmanacBDSAlmanacSetR12 {
	k, bias := almanacOrbit(e, toa)
	if !e.Sat.Geostationary() {
		k.I0 -= usualInclination
	}
	return &lpp.AlmanacBDSAlmanacSetR12{
		SVID: svID(e), BDSAlmSqrtAR12: uint32(c.unsigned(k.SqrtA, -11, 24)), BDSAlmER12: uint32(c.unsigned(k.E, -21, 17)),
		BDSAlmDeltaIR12: int16(c.semicircles(k.I0, -19, 16)), BDSAlmOmegaDotR12: int32(c.semicircles(k.OmegaDot, -38, 17)),
		BDSAlmOmega0R12: angle(k.Omega0, 24), BDSAlmWR12: angle(k.Omega, 24), BDSAlmM0R12: angle(k.M0, 24),
		BDSAlmA0R12: int16(c.signed(bias, -20, 11)), BDSAlmA1R12: int16(c.signed(e.Clock[1], -38, 11)), BDSSVHealthR12: asn1per.Some[uint16](0),
	}
}

// glonassAlmanac describes the orbit at the day's first crossing of the equator northward.
func glonassAlmanac(c *coder, e *gnss.Ephemeris) *lpp.AlmanacGLONASSAlmanacSet {
	const inclination, halfDay, slots = 63 * math.Pi / 180, 43200, 24
	last := ascendingNode(crossing{e.Toe, e.Position, e.Velocity}, 0)
	before := ascendingNode(last, -1)
	period := last.time - before.time
	node := last
	for range 2 { // a day has up to three
		if gnss.GLONASS.Count(node.time).Mod(gnss.Day) >= period {
			node = ascendingNode(node, -1)
		}
	}
	k, count := osculating(node.position, node.velocity, gnss.GLONASS.Earth()), gnss.GLONASS.Count(node.time)
	return &lpp.AlmanacGLONASSAlmanacSet{
		GloAlmNA: glonassDay(node.time), GloAlmnA: uint8(c.within(float64(e.Sat.Number), 1, slots)), GloAlmHA: uint8(e.Channel & 31),
		GloAlmLambdaA: angle(k.Omega0, 21), GloAlmtlambdaA: uint32(c.unsigned(count.Mod(gnss.Day).Seconds(), -5, 21)),
		GloAlmDeltaIa: int32(c.semicircles(k.I0-inclination, -20, 18)), GloAlmDeltaTA: int32(c.signed(period.Seconds()-halfDay, -9, 22)),
		GloAlmEpsilonA: uint16(c.unsigned(k.E, -20, 15)), GloAlmOmegaA: int16(angle(k.Omega, 16)),
		GloAlmTauA: int16(c.signed(-e.Clock[0], -18, 10)), GloAlmCA: 1, GloAlmMA: asn1per.Some[uint8](glonassM),
	}
}

func glonassDay(t gnss.Time) uint16 {
	return uint16(gnss.GLONASS.Count(t).Mod(gnss.LeapCycle)/gnss.Day) + 1
}

type crossing struct {
	time               gnss.Time
	position, velocity gnss.Vector
}

// ascendingNode returns the crossing nearest to so many revolutions after a state.
func ascendingNode(from crossing, revolutions float64) crossing {
	const nominalPeriod, corrections = 40544, 3
	for range corrections {
		k := osculating(from.position, from.velocity, gnss.GLONASS.Earth())
		pastNode := math.Atan2(from.position[2]/math.Sin(k.I0), from.position.Dot(gnss.Vector{math.Cos(k.Omega0), math.Sin(k.Omega0)}))
		seconds := (revolutions - pastNode/(2*math.Pi)) * nominalPeriod
		if math.IsNaN(seconds) { // no ellipse; its fields will overflow
			break
		}
		from.position, from.velocity = gnss.Integrate(from.position, from.velocity, gnss.Vector{}, seconds)
		from.time, revolutions = from.time+gnss.Seconds(seconds), 0
	}
	return from
}
