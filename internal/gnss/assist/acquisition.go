package assist

import (
	"cmp"
	"math"
	"slices"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

// forecast is where a handset should look for a signal.
type forecast struct {
	gnss.Sight
	id uint8
	// delay is the pseudorange, and window how far either side of it to search,
	// in milliseconds.
	delay, window float64
	// closing is the rate at which the range shrinks, and closingRate its own rate.
	closing, closingRate float64
}

// forecasts covers the satellites above the horizon, highest first. Without a
// reference location there are none.
func (j *job) forecasts(visible []*gnss.Ephemeris) (list []forecast) {
	const heightAndAtmosphere = 1000 // metres
	if !j.reference.Valid() {
		return nil
	}
	for _, e := range visible {
		sight := j.site.Sight(e.State(j.time))
		if sight.Direction[2] < 0 {
			continue
		}
		list = append(list, forecast{
			Sight: sight, id: e.Sat.Number - 1, delay: sight.Range / gnss.Millisecond,
			window:  (j.reference.Radius90()*math.Cos(sight.Elevation()) + heightAndAtmosphere) / gnss.Millisecond,
			closing: -sight.Rate, closingRate: sight.Rate - j.site.Sight(e.State(j.time+gnss.Second)).Rate,
		})
	}
	slices.SortFunc(list, func(a, b forecast) int { return cmp.Compare(b.Direction[2], a.Direction[2]) })
	return list
}

// Search windows, in milliseconds for LPP and chips for RRLP. Code 0 is for more.
var (
	lppWindows = []float64{
		0.002, 0.004, 0.008, 0.012, 0.016, 0.024, 0.032, 0.048, 0.064, 0.096, 0.128, 0.164, 0.2, 0.25, 0.3, 0.36,
		0.42, 0.48, 0.54, 0.6, 0.66, 0.72, 0.78, 0.85, 1, 1.15, 1.3, 1.45, 1.6, 1.8, 2,
	}
	rrlpWindows = []float64{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192}
)

func windowCode(windows []float64, needed float64) uint8 {
	return uint8(slices.IndexFunc(windows, func(w float64) bool { return w >= needed }) + 1)
}

func clamp(x, least, most float64) float64 { return min(max(math.Round(x), least), most) }

// lppAcquisition leaves the Doppler uncertainty at its widest, 40 m/s: the caller
// may be in a car.
func lppAcquisition(forecasts []forecast) *lpp.GNSSAcquisitionAssistance {
	const phaseSteps, angleStep = 1024, math.Pi / 256
	assistance := &lpp.GNSSAcquisitionAssistance{}
	for _, f := range forecasts {
		// The arriving code's time is the reference time - intCodePhase + codePhase.
		delay := int(math.Round(f.delay * phaseSteps))
		whole := (delay + phaseSteps - 1) / phaseSteps
		phase := whole*phaseSteps - delay
		assistance.GNSSAcquisitionAssistList = append(assistance.GNSSAcquisitionAssistList, lpp.GNSSAcquisitionAssistElement{
			SVID: lpp.SVID{SatelliteID: f.id}, Doppler0: int16(clamp(2*f.closing, -2048, 2047)), Doppler1: uint8(clamp(42+210*f.closingRate, 0, 63)),
			IntCodePhase: uint8(whole & 127), CodePhase: uint16(min(phase, 1022)), CodePhase1023: asn1per.Opt[bool]{Value: true, Present: phase == 1023},
			CodePhaseSearchWindow: windowCode(lppWindows, f.window),
			Azimuth:               uint16(f.Azimuth() / angleStep), Elevation: uint8(min(f.Elevation()/angleStep, 127)),
		})
	}
	return assistance
}

func rrlpAcquisition(forecasts []forecast, t gnss.Time) *rrlp.AcquisAssist {
	const chips, bitLength, angleStep, perMetre = 1023, 20, math.Pi / 16, gnss.FrequencyL1 / geo.SpeedOfLight
	assistance := &rrlp.AcquisAssist{TimeRelation: rrlp.TimeRelation{GPSTOW: rrlpTimeOfWeek(t)}}
	for _, f := range forecasts[:min(len(forecasts), rrlpMostSatellites)] {
		// The reference time is a multiple of four bits, so only the delay counts.
		delay := int(math.Round(f.delay * chips))
		periods := (4*bitLength - (delay+chips-1)/chips%(4*bitLength)) % (4 * bitLength)
		assistance.AcquisList = append(assistance.AcquisList, rrlp.AcquisElement{
			Svid: f.id, Doppler0: int16(clamp(f.closing*perMetre/2.5, -2048, 2047)),
			AddionalDoppler: &rrlp.AddionalDopplerFields{Doppler1: uint8(clamp(42+42*f.closingRate*perMetre, 0, 63))},
			CodePhase:       uint16(delay % chips), IntCodePhase: uint8(periods % bitLength), GPSBitNumber: uint8(periods / bitLength),
			CodePhaseSearchWindow: windowCode(rrlpWindows, 2*f.window*chips),
			AddionalAngle:         &rrlp.AddionalAngleFields{Azimuth: uint8(f.Azimuth() / angleStep), Elevation: uint8(min(f.Elevation()/angleStep, 7))},
		})
	}
	return assistance
}
