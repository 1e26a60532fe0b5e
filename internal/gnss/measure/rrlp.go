package measure

import (
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/rrlp"
)

const (
	rrlpPeriod      = 4 * gnss.Hour
	chipFractions   = 1024
	chipSteps       = 1023 * chipFractions
	rrlpDopplerStep = 0.2 * geo.SpeedOfLight / gnss.FrequencyL1
	rrlpMostSats    = 16
)

// FromRRLP returns the measurements of a set made within two hours of now.
func FromRRLP(set *rrlp.GPSMsrSetElement, now gnss.Time) gnss.Epoch {
	epoch := gnss.Epoch{Time: now.Nearest(gnss.Time(set.GPSTOW)*millisecond, rrlpPeriod)}
	var seen uint64
	for _, m := range set.GPSMsrList {
		bit := uint64(1) << m.SatelliteID
		if m.FracChips == chipFractions || seen&bit != 0 { // 1024 marks a bad measurement
			continue
		}
		seen |= bit
		epoch.Measurements = append(epoch.Measurements, gnss.Measurement{
			Sat:   gnss.Sat{System: gnss.GPS, Number: m.SatelliteID + 1},
			Range: float64(int(m.WholeChips)*chipFractions+int(m.FracChips)) / chipSteps * gnss.Millisecond,
			// The field cannot be left out, so a receiver without Doppler writes 0.
			Rate: -float64(m.Doppler) * rrlpDopplerStep, HasRate: m.Doppler != 0,
			Strength: float64(m.CNo), Error: rangeError(m.PseuRangeRMSErr),
		})
	}
	return epoch
}

// ToRRLP returns the GPS L1 part of an epoch as a handset reports it, or nil if
// there is none.
func ToRRLP(epoch gnss.Epoch) *rrlp.GPSMeasureInfo {
	set := rrlp.GPSMsrSetElement{GPSTOW: uint32((epoch.Time + millisecond/2).Mod(rrlpPeriod) / millisecond)}
	for _, m := range epoch.Measurements {
		if m.Sat.System != gnss.GPS || m.Band != gnss.L1 || len(set.GPSMsrList) == rrlpMostSats {
			continue
		}
		phase := codePhase(m.Range, chipSteps)
		doppler, _ := toInt16(-m.Rate / rrlpDopplerStep)
		set.GPSMsrList = append(set.GPSMsrList, rrlp.GPSMsrElement{
			SatelliteID: m.Sat.Number - 1, CNo: strengthCode(m.Strength), Doppler: doppler,
			WholeChips: uint16(phase / chipFractions), FracChips: uint16(phase % chipFractions), PseuRangeRMSErr: rangeErrorCode(m.Error),
		})
	}
	if len(set.GPSMsrList) == 0 {
		return nil
	}
	return &rrlp.GPSMeasureInfo{GPSMsrSetList: rrlp.SeqOfGPSMsrSetElement{set}}
}
