package assist

import (
	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

func svID(e *gnss.Ephemeris) lpp.SVID { return lpp.SVID{SatelliteID: e.Sat.Number - 1} }

// issueOfData returns LPP's iod, which is each system's own way to tell one
// ephemeris from the next.
func issueOfData(e *gnss.Ephemeris) uint16 {
	switch e.Sat.System {
	case gnss.GPS:
		return uint16(e.ClockIssue & 1023)
	case gnss.Galileo:
		return uint16(e.Issue & 1023)
	case gnss.BeiDou:
		return uint16(intoWeek(gnss.BeiDou, e.Toe, 1) >> 9)
	}
	return uint16(gnss.GLONASS.Count(e.Toe+gnss.Minute).Mod(gnss.Day) / (15 * gnss.Minute))
}

// navigationModel leaves svHealth zero: only healthy satellites are sent.
func navigationModel(c *coder, e *gnss.Ephemeris) lpp.GNSSNavModelSatelliteElement {
	m := lpp.GNSSNavModelSatelliteElement{SVID: svID(e), IOD: issueOfData(e)}
	switch e.Sat.System {
	case gnss.GPS:
		m.GNSSClockModel.NavClockModel, m.GNSSOrbitModel.NavKeplerianSet = gpsClock(c, e), gpsOrbit(c, e)
	case gnss.Galileo:
		m.GNSSClockModel.StandardClockModelList, m.GNSSOrbitModel.KeplerianSet = galileoClock(c, e), galileoOrbit(c, e)
	case gnss.BeiDou:
		m.GNSSClockModel.BDSClockModelR12, m.GNSSOrbitModel.BDSKeplerianSetR12 = beiDouClock(c, e), beiDouOrbit(c, e)
	case gnss.GLONASS:
		// RINEX gives the clock's bias, which is -tau.
		m.GNSSClockModel.GLONASSClockModel = &lpp.GLONASSClockModel{GloTau: int32(c.signed(-e.Clock[0], -30, 22)), GloGamma: int16(c.signed(e.Clock[1], -40, 11))}
		m.GNSSOrbitModel.GLONASSECEF = glonassOrbit(c, e)
	}
	return m
}

func gpsClock(c *coder, e *gnss.Ephemeris) *lpp.NAVClockModel {
	return &lpp.NAVClockModel{
		NavToc: uint16(intoWeek(gnss.GPS, e.Toc, 16)), NavTgd: int8(c.signed(e.GroupDelay, -31, 8)),
		Navaf0: int32(c.signed(e.Clock[0], -31, 22)), Navaf1: int16(c.signed(e.Clock[1], -43, 16)), Navaf2: int8(c.signed(e.Clock[2], -55, 8)),
	}
}

func gpsOrbit(c *coder, e *gnss.Ephemeris) *lpp.NavModelNAVKeplerianSet {
	k := galileoOrbit(c, e) // the units are the same, but for Toe's
	return &lpp.NavModelNAVKeplerianSet{
		NavURA: gnss.URAIndex(e.Accuracy), NavFitFlag: uint8(asn1per.Bit(e.LongFit)), NavToe: uint16(intoWeek(gnss.GPS, e.Toe, 16)),
		NavAPowerHalf: k.KeplerAPowerHalf, NavE: k.KeplerE, NavI0: k.KeplerI0, NavOmegaA0: k.KeplerOmega0, NavOmega: k.KeplerW, NavM0: k.KeplerM0,
		NavDeltaN: k.KeplerDeltaN, NavIDot: k.KeplerIDot, NavOmegaADot: k.KeplerOmegaDot,
		NavCuc: k.KeplerCuc, NavCus: k.KeplerCus, NavCrc: k.KeplerCrc, NavCrs: k.KeplerCrs, NavCic: k.KeplerCic, NavCis: k.KeplerCis,
	}
}

func galileoClock(c *coder, e *gnss.Ephemeris) lpp.StandardClockModelList {
	return lpp.StandardClockModelList{{
		StanClockToc: uint16(intoWeek(gnss.Galileo, e.Toc, 60)),
		StanClockAF0: int32(c.signed(e.Clock[0], -34, 31)), StanClockAF1: int32(c.signed(e.Clock[1], -46, 21)), StanClockAF2: int8(c.signed(e.Clock[2], -59, 6)),
		StanClockTgd: asn1per.Some(int16(c.signed(e.GroupDelay, -32, 10))),
		Sisa:         gnss.SISAIndex(e.Accuracy), StanModelID: asn1per.Some(uint8(asn1per.Bit(e.FNAV))),
	}}
}

func galileoOrbit(c *coder, e *gnss.Ephemeris) *lpp.NavModelKeplerianSet {
	radial := func(x float64) int16 { return int16(c.signed(x, -5, 16)) }
	angular := func(x float64) int16 { return int16(c.signed(x, -29, 16)) }
	return &lpp.NavModelKeplerianSet{
		KeplerToe:        uint16(intoWeek(gnss.Galileo, e.Toe, 60)),
		KeplerAPowerHalf: uint32(c.unsigned(e.SqrtA, -19, 32)), KeplerE: uint32(c.unsigned(e.E, -33, 32)),
		KeplerI0: angle(e.I0, 32), KeplerOmega0: angle(e.Omega0, 32), KeplerW: angle(e.Omega, 32), KeplerM0: angle(e.M0, 32),
		KeplerDeltaN: int16(c.semicircles(e.DeltaN, -43, 16)), KeplerIDot: int16(c.semicircles(e.IDot, -43, 14)),
		KeplerOmegaDot: int32(c.semicircles(e.OmegaDot, -43, 24)),
		KeplerCrc:      radial(e.Crc), KeplerCrs: radial(e.Crs),
		KeplerCuc: angular(e.Cuc), KeplerCus: angular(e.Cus), KeplerCic: angular(e.Cic), KeplerCis: angular(e.Cis),
	}
}

func beiDouClock(c *coder, e *gnss.Ephemeris) *lpp.BDSClockModelR12 {
	const tenthsOfNanosecond = 1e10
	return &lpp.BDSClockModelR12{
		BDSAODCR12: uint8(e.ClockIssue & 31), BDSTocR12: uint32(intoWeek(gnss.BeiDou, e.Toc, 8)),
		BDSA0R12: int32(c.signed(e.Clock[0], -33, 24)), BDSA1R12: int32(c.signed(e.Clock[1], -50, 22)), BDSA2R12: int16(c.signed(e.Clock[2], -66, 11)),
		BDSTgd1R12: int16(c.signed(e.GroupDelay*tenthsOfNanosecond, 0, 10)),
	}
}

func beiDouOrbit(c *coder, e *gnss.Ephemeris) *lpp.NavModelBDSKeplerianSetR12 {
	radial := func(x float64) int32 { return int32(c.signed(x, -6, 18)) }
	angular := func(x float64) int32 { return int32(c.signed(x, -31, 18)) }
	return &lpp.NavModelBDSKeplerianSetR12{
		BDSAODER12: uint8(e.Issue & 31), BDSURAIR12: gnss.URAIndex(e.Accuracy), BDSToeR12: uint32(intoWeek(gnss.BeiDou, e.Toe, 8)),
		BDSAPowerHalfR12: uint32(c.unsigned(e.SqrtA, -19, 32)), BDSER12: uint32(c.unsigned(e.E, -33, 32)),
		BDSI0R12: angle(e.I0, 32), BDSOmega0R12: angle(e.Omega0, 32), BDSWR12: angle(e.Omega, 32), BDSM0R12: angle(e.M0, 32),
		BDSDeltaNR12: int16(c.semicircles(e.DeltaN, -43, 16)), BDSIDotR12: int16(c.semicircles(e.IDot, -43, 14)),
		BDSOmegaDotR12: int32(c.semicircles(e.OmegaDot, -43, 24)),
		BDSCrcR12:      radial(e.Crc), BDSCrsR12: radial(e.Crs),
		BDSCucR12: angular(e.Cuc), BDSCusR12: angular(e.Cus), BDSCicR12: angular(e.Cic), BDSCisR12: angular(e.Cis),
	}
}

// glonassM is the type of every satellite now in service, or a later one.
const glonassM = 1

func glonassOrbit(c *coder, e *gnss.Ephemeris) *lpp.NavModelGLONASSECEF {
	const kilometre = 1000
	axis := func(i int) (int32, int32, int8) {
		return int32(c.signed(e.Position[i]/kilometre, -11, 27)), int32(c.signed(e.Velocity[i]/kilometre, -20, 24)), int8(c.signed(e.Acceleration[i]/kilometre, -30, 5))
	}
	orbit := &lpp.NavModelGLONASSECEF{GloEn: uint8(e.Issue & 31), GloP2: issueOfData(e)%2 == 1, GloM: glonassM}
	orbit.GloX, orbit.GloXdot, orbit.GloXdotdot = axis(0)
	orbit.GloY, orbit.GloYdot, orbit.GloYdotdot = axis(1)
	orbit.GloZ, orbit.GloZdot, orbit.GloZdotdot = axis(2)
	return orbit
}

func rrlpNavigationModel(c *coder, e *gnss.Ephemeris) rrlp.NavModelElement {
	clock, orbit := gpsClock(c, e), gpsOrbit(c, e)
	return rrlp.NavModelElement{SatelliteID: e.Sat.Number - 1, SatStatus: rrlp.SatStatus{NewSatelliteAndModelUC: &rrlp.UncompressedEphemeris{
		EphemCodeOnL2: uint8(e.L2Codes & 3), EphemL2Pflag: uint8(e.L2PFlag & 1), EphemIODC: issueOfData(e),
		EphemURA: orbit.NavURA, EphemFitFlag: orbit.NavFitFlag, EphemToe: orbit.NavToe,
		EphemToc: clock.NavToc, EphemTgd: clock.NavTgd, EphemAF0: clock.Navaf0, EphemAF1: clock.Navaf1, EphemAF2: clock.Navaf2,
		EphemAPowerHalf: orbit.NavAPowerHalf, EphemE: orbit.NavE, EphemI0: orbit.NavI0,
		EphemOmegaA0: orbit.NavOmegaA0, EphemW: orbit.NavOmega, EphemM0: orbit.NavM0,
		EphemDeltaN: orbit.NavDeltaN, EphemIDot: orbit.NavIDot, EphemOmegaADot: orbit.NavOmegaADot,
		EphemCuc: orbit.NavCuc, EphemCus: orbit.NavCus, EphemCrc: orbit.NavCrc,
		EphemCrs: orbit.NavCrs, EphemCic: orbit.NavCic, EphemCis: orbit.NavCis,
	}}}
}
