package assist

import (
	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/lpp"
)

// timeUncertainty, in seconds, is how late our time may be when a handset reads it.
const timeUncertainty = 2

func (j *job) referenceTime() *lpp.GNSSReferenceTime {
	system := j.request.timeSystem
	count := system.Count(j.time)
	return &lpp.GNSSReferenceTime{
		ReferenceTimeUnc: asn1per.Some(measure.TimeUncertaintyCode(timeUncertainty)),
		GNSSSystemTime: lpp.GNSSSystemTime{
			GNSSTimeID: measure.ID(system), GNSSDayNumber: uint16(count / gnss.Day), GNSSTimeOfDay: uint32(count.Mod(gnss.Day) / gnss.Second),
			GNSSTimeOfDayFracMsec:    asn1per.Some(uint16(count.Mod(gnss.Second) / millisecond)),
			NotificationOfLeapSecond: asn1per.Opt[uint8]{Present: system == gnss.GLONASS},
		},
	}
}

// klobuchar returns nil if there is nothing to send. RTCM has no ionosphere, and
// some clients cannot do without one; so beside fresh orbits an unknown model is
// sent as zeros, which stand for the delay at night.
func (j *job) klobuchar() *lpp.KlobucharModelParameter {
	model, known := j.nav.Ionosphere(gnss.GPS, j.time)
	var c coder
	term := func(x float64, exponent int) int8 { return int8(c.signed(x, exponent, 8)) }
	a, b := model.Alpha, model.Beta
	coded := &lpp.KlobucharModelParameter{
		Alfa0: term(a[0], -30), Alfa1: term(a[1], -27), Alfa2: term(a[2], -24), Alfa3: term(a[3], -24),
		Beta0: term(b[0], 11), Beta1: term(b[1], 14), Beta2: term(b[2], 16), Beta3: term(b[3], 16),
	}
	if known && !c.overflow {
		return coded
	}
	for _, healthy := range j.healthy {
		if len(healthy) > 0 {
			return &lpp.KlobucharModelParameter{}
		}
	}
	return nil
}

func (j *job) neQuick() *lpp.NeQuickModelParameter {
	model, known := j.nav.Ionosphere(gnss.Galileo, j.time)
	var c coder
	a := model.Alpha
	coded := &lpp.NeQuickModelParameter{Ai0: uint16(c.unsigned(a[0], -2, 11)), Ai1: int16(c.signed(a[1], -8, 11)), Ai2: int16(c.signed(a[2], -15, 14))}
	if !known || c.overflow {
		return nil
	}
	return coded
}

// utcOffset returns a system's offset in the fields that GPS and Galileo use.
// Where none is known it is zero, which is right to a fraction of a microsecond.
func (j *job) utcOffset(system gnss.System) *lpp.UTCModelSet1 {
	offset, known := j.nav.UTCOffset(system, j.time)
	var c coder
	a0, a1 := c.signed(offset.Bias, -30, 32), c.signed(offset.Drift, -50, 24)
	if !known || c.overflow {
		a0, a1, offset.Time = 0, 0, j.time
	}
	step, firstDay := gnss.Time(4096), int8(1)
	switch system {
	case gnss.Galileo:
		step = 3600
	case gnss.BeiDou:
		firstDay = 0
	}
	leaps, day := j.time.LeapSeconds()
	leaps -= int(system.Origin(j.time).Mod(gnss.Week) / gnss.Second)
	day += gnss.Day / 2
	return &lpp.UTCModelSet1{
		GNSSUTCA0: int32(a0), GNSSUTCA1: int32(a1), GNSSUTCTot: uint8(intoWeek(system, offset.Time, 1) / int64(step)), GNSSUTCWNt: uint8(week(system, offset.Time)),
		GNSSUTCDeltaTls: int8(leaps), GNSSUTCDeltaTlsf: int8(leaps), GNSSUTCWNlsf: uint8(week(system, day)), GNSSUTCDN: int8(day.Mod(gnss.Week)/gnss.Day) + firstDay,
	}
}

func (j *job) utcModel(system gnss.System) *lpp.GNSSUTCModel {
	if system == gnss.GLONASS {
		offset, _ := j.nav.UTCOffset(system, j.time)
		var c coder
		tau := c.signed(-offset.Bias, -31, 32)
		if c.overflow {
			tau = 0
		}
		return &lpp.GNSSUTCModel{UTCModel3: &lpp.UTCModelSet3{NA: glonassDay(j.time), TauC: int32(tau)}}
	}
	m := j.utcOffset(system)
	if system == gnss.BeiDou {
		return &lpp.GNSSUTCModel{UTCModel5R12: &lpp.UTCModelSet5R12{
			UTCA0R12: m.GNSSUTCA0, UTCA1R12: m.GNSSUTCA1, UTCDeltaTlsR12: m.GNSSUTCDeltaTls,
			UTCWNlsfR12: m.GNSSUTCWNlsf, UTCDNR12: uint8(m.GNSSUTCDN), UTCDeltaTlsfR12: m.GNSSUTCDeltaTlsf,
		}}
	}
	return &lpp.GNSSUTCModel{UTCModel1: m}
}
