// Package measure converts satellite measurements to and from LPP and RRLP.
//
// Both carry only the fraction of a millisecond in each pseudorange, and a time
// that repeats every hour or every four.
package measure

import (
	"math"
	"slices"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/lpp"
)

var lppSystems = [gnss.Systems]lpp.GNSSIDGNSSID{lpp.GNSSIDGNSSIDGPS, lpp.GNSSIDGNSSIDGalileo, lpp.GNSSIDGNSSIDBDS, lpp.GNSSIDGNSSIDGLONASS}

// ID returns LPP's name for a system. Its value is also the system's bit in a bitmap.
func ID(system gnss.System) lpp.GNSSID { return lpp.GNSSID{GNSSID: lppSystems[system]} }

// System is the inverse of [ID]. It is not ok for a system that we do not use.
func System(id lpp.GNSSID) (system gnss.System, ok bool) {
	i := slices.Index(lppSystems[:], id.GNSSID)
	return gnss.System(max(i, 0)), i >= 0
}

// signalIDs lists LPP's signals in each band. The first is the one we write.
var signalIDs = [gnss.Systems][gnss.Bands][]uint8{
	gnss.GPS:     {{0, 1, 15, 16, 17}, {3, 12, 13, 14}},
	gnss.Galileo: {{0, 5, 7, 8}, {1, 21, 22, 23}},
	gnss.BeiDou:  {{0, 1, 2}},
	gnss.GLONASS: {{0}},
}

const (
	millisecond    = gnss.Second / 1000
	timeFraction   = 250 // nanoseconds
	codePhaseSteps = 1 << 21
	dopplerStep    = 0.04 // metres a second, positive when closing
)

// FromLPP returns the measurements of a report made within half an hour of now.
// Of several signals in one band it takes the first.
func FromLPP(report *lpp.GNSSSignalMeasurementInformation, now gnss.Time) gnss.Epoch {
	stamp := report.MeasurementReferenceTime
	scale, _ := System(stamp.GNSSTimeID) // the others keep GPS time
	intoHour := gnss.Time(stamp.GNSSTODMsec)*millisecond + gnss.Time(stamp.GNSSTODFrac.Or(0))*timeFraction
	epoch := gnss.Epoch{Time: scale.Nearest(now, intoHour, gnss.Hour), TimeUncertainty: TimeUncertainty(stamp.GNSSTODUnc.Or(0))}
	var seen [gnss.Systems][gnss.Bands]uint64
	for _, group := range report.GNSSMeasurementList {
		system, known := System(group.GNSSID)
		for _, signal := range group.GNSSSgnMeasList {
			id := signal.GNSSSignalID.GNSSSignalIDExtR15.Or(signal.GNSSSignalID.GNSSSignalID)
			band := slices.IndexFunc(signalIDs[system][:], func(ids []uint8) bool { return slices.Contains(ids, id) })
			if !known || band < 0 {
				continue
			}
			for i := range signal.GNSSSatMeasList {
				m := &signal.GNSSSatMeasList[i]
				if bit := uint64(1) << m.SVID.SatelliteID; seen[system][band]&bit == 0 {
					seen[system][band] |= bit
					epoch.Measurements = append(epoch.Measurements, fromElement(m, system, gnss.Band(band)))
				}
			}
		}
	}
	return epoch
}

func fromElement(m *lpp.GNSSSatMeasElement, system gnss.System, band gnss.Band) gnss.Measurement {
	return gnss.Measurement{
		Sat: gnss.Sat{System: system, Number: m.SVID.SatelliteID + 1}, Band: band,
		Range: float64(m.CodePhase) / codePhaseSteps * gnss.Millisecond,
		Rate:  -float64(m.Doppler.Value) * dopplerStep, HasRate: m.Doppler.Present,
		Strength: float64(m.CNo), Error: rangeError(m.CodePhaseRMSError),
	}
}

// ToLPP returns an epoch as a handset reports it, or nil if it is empty.
func ToLPP(epoch gnss.Epoch) *lpp.GNSSSignalMeasurementInformation {
	intoHour := epoch.Time.Mod(gnss.Hour)
	report := &lpp.GNSSSignalMeasurementInformation{MeasurementReferenceTime: lpp.MeasurementReferenceTime{
		GNSSTODMsec: uint32(intoHour / millisecond), GNSSTODFrac: asn1per.Some(uint16(intoHour % millisecond / timeFraction)),
		GNSSTODUnc: asn1per.Opt[uint8]{Value: TimeUncertaintyCode(epoch.TimeUncertainty), Present: epoch.TimeUncertainty > 0},
		GNSSTimeID: ID(gnss.GPS),
	}}
	for system := range gnss.Systems {
		group := lpp.GNSSMeasurementForOneGNSS{GNSSID: ID(system)}
		for band, ids := range signalIDs[system] {
			if list := toElements(epoch, system, gnss.Band(band)); len(list) > 0 && len(ids) > 0 {
				group.GNSSSgnMeasList = append(group.GNSSSgnMeasList, lpp.GNSSSgnMeasElement{GNSSSignalID: lpp.GNSSSignalID{GNSSSignalID: ids[0]}, GNSSSatMeasList: list})
			}
		}
		if len(group.GNSSSgnMeasList) > 0 {
			report.GNSSMeasurementList = append(report.GNSSMeasurementList, group)
		}
	}
	if len(report.GNSSMeasurementList) == 0 {
		return nil
	}
	return report
}

func toElements(epoch gnss.Epoch, system gnss.System, band gnss.Band) (list lpp.GNSSSatMeasList) {
	for _, m := range epoch.Measurements {
		if m.Sat.System != system || m.Band != band || len(list) == gnss.MaxNumber {
			continue
		}
		doppler, fits := toInt16(-m.Rate / dopplerStep)
		list = append(list, lpp.GNSSSatMeasElement{
			SVID: lpp.SVID{SatelliteID: m.Sat.Number - 1}, CNo: strengthCode(m.Strength),
			CodePhase: uint32(codePhase(m.Range, codePhaseSteps)), CodePhaseRMSError: rangeErrorCode(m.Error),
			Doppler: asn1per.Opt[int16]{Value: doppler, Present: m.HasRate && fits},
		})
	}
	return list
}

// codePhase returns the fraction of a millisecond in a pseudorange, in steps.
func codePhase(pseudorange float64, steps int) int {
	_, fraction := math.Modf(pseudorange / gnss.Millisecond)
	return (int(math.Round(fraction*float64(steps))) + steps) % steps
}

func toInt16(x float64) (n int16, fits bool) {
	if !(math.Abs(x) < math.MaxInt16) {
		return 0, false
	}
	return int16(math.Round(x)), true
}

func strengthCode(dBHz float64) uint8 { return uint8(min(max(math.Round(dBHz), 0), 63)) }

// rangeError reads an index with three bits of exponent and three of mantissa.
func rangeError(index uint8) float64 {
	return 0.5 * (1 + float64(index&7)/8) * float64(int(1)<<(index>>3))
}

func rangeErrorCode(metres float64) (index uint8) {
	for index < 63 && rangeError(index) < metres {
		index++
	}
	return index
}

// TimeUncertainty returns the seconds that a code of LPP stands for.
func TimeUncertainty(code uint8) float64 { return 0.5e-6 * (math.Pow(1.14, float64(code)) - 1) }

// TimeUncertaintyCode returns the smallest code for at least so many seconds.
func TimeUncertaintyCode(seconds float64) uint8 {
	return uint8(min(math.Ceil(math.Log1p(seconds/0.5e-6)/math.Log(1.14)), 127))
}
