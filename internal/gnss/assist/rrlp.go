package assist

import (
	"slices"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/rrlp"
)

const (
	// rrlpMostSatellites is what one list holds, the almanac's apart.
	rrlpMostSatellites = 16
	rrlpTimeStep       = 80 * millisecond
)

func rrlpTimeOfWeek(t gnss.Time) uint32 { return uint32(t.Mod(gnss.Week) / rrlpTimeStep) }

// RRLP returns assistanceData PDUs for GPS, each numbered by a call of number.
// All is in the first, except navigation models past the sixteenth. There are
// none if nothing that was asked for is known. reference may be zero.
func (s *Server) RRLP(now time.Time, request *Request, reference geo.Fix, number func() uint8) ([][]byte, error) {
	j := s.newJob(now, request, reference, rrlpTimeStep)
	visible := j.inView(gnss.GPS)
	var models []piece
	if request.Systems[gnss.GPS].has(Navigation) {
		for batch := range slices.Chunk(j.lacking(visible), rrlpMostSatellites) {
			if p := j.rrlpNavigation(batch); p.end > 0 {
				models = append(models, p)
			}
		}
	}
	inFirst := min(1, len(models))
	messages := [][]piece{slices.Concat(j.rrlpTimeAndPlace(), models[:inFirst], j.rrlpModels(), j.rrlpSignals(visible))}
	if !slices.ContainsFunc(messages[0], func(p piece) bool { return p.end > 0 }) {
		return nil, j.err
	}
	messages = slices.AppendSeq(messages, slices.Chunk(models[inFirst:], 1))
	pdus := make([][]byte, len(messages))
	for i, pieces := range messages {
		var pdu bitString
		pdu.join(append(pieces, j.rrlpPiece(number(), rrlp.ControlHeader{})))
		pdu.appendByte(byte(asn1per.Bit(i+1 < len(messages)))<<7, 1) // moreAssDataToBeSent
		pdus[i] = pdu.bytes
	}
	return pdus, j.err
}

func (j *job) rrlpTimeAndPlace() []piece {
	var header rrlp.ControlHeader
	if j.request.Common.has(Time) {
		header.ReferenceTime = &rrlp.ReferenceTime{GPSTime: rrlp.GPSTime{GPSTOW23b: rrlpTimeOfWeek(j.time), GPSWeek: uint16(week(gnss.GPS, j.time) % 1024)}}
	}
	if place := j.reference; j.request.Common.has(Location) && place.Valid() {
		place.Altitude.Known = true // the shape must have one; if unknown it has the largest uncertainty
		header.RefLocation = &rrlp.RefLocation{ThreeDLocation: place.AppendGAD(nil)}
	}
	if header.ReferenceTime == nil && header.RefLocation == nil {
		return nil
	}
	return []piece{j.rrlpPiece(0, header)}
}

func (j *job) rrlpNavigation(from []*gnss.Ephemeris) piece {
	return j.cached(pieceKey{rrlp: true, kind: Navigation}, from, 0, func() piece {
		list := each(from, rrlpNavigationModel)
		if len(list) == 0 {
			return piece{}
		}
		return j.rrlpPiece(0, rrlp.ControlHeader{NavigationModel: &rrlp.NavigationModel{NavModelList: list}})
	})
}

func (j *job) rrlpModels() (pieces []piece) {
	kinds, healthy := j.request.Systems[gnss.GPS], j.healthy[gnss.GPS]
	if k := j.klobuchar(); j.request.Common.has(Klobuchar) && k != nil {
		pieces = append(pieces, j.rrlpPiece(0, rrlp.ControlHeader{IonosphericModel: &rrlp.IonosphericModel{
			Alfa0: k.Alfa0, Alfa1: k.Alfa1, Alfa2: k.Alfa2, Alfa3: k.Alfa3, Beta0: k.Beta0, Beta1: k.Beta1, Beta2: k.Beta2, Beta3: k.Beta3,
		}}))
	}
	if kinds.has(UTC) && len(healthy) > 0 {
		m := j.utcOffset(gnss.GPS)
		pieces = append(pieces, j.rrlpPiece(0, rrlp.ControlHeader{UTCModel: &rrlp.UTCModel{
			UTCA0: m.GNSSUTCA0, UTCA1: m.GNSSUTCA1, UTCTot: m.GNSSUTCTot, UTCWNt: m.GNSSUTCWNt,
			UTCDeltaTls: m.GNSSUTCDeltaTls, UTCWNlsf: m.GNSSUTCWNlsf, UTCDN: m.GNSSUTCDN, UTCDeltaTlsf: m.GNSSUTCDeltaTlsf,
		}}))
	}
	if toa := almanacTime(gnss.GPS, j.time); kinds.has(Almanac) {
		pieces = append(pieces, j.cached(pieceKey{rrlp: true, kind: Almanac}, healthy, toa, func() piece {
			return j.rrlpPiece(0, rrlp.ControlHeader{Almanac: rrlpAlmanac(healthy, toa)})
		}))
	}
	return pieces
}

func (j *job) rrlpSignals(visible []*gnss.Ephemeris) (pieces []piece) {
	kinds := j.request.Systems[gnss.GPS]
	if kinds.has(Acquisition) {
		if forecasts := j.forecasts(visible); len(forecasts) > 0 {
			pieces = append(pieces, j.rrlpPiece(0, rrlp.ControlHeader{AcquisAssist: rrlpAcquisition(forecasts, j.time)}))
		}
	}
	if bad := j.unhealthy[gnss.GPS]; kinds.has(Integrity) && len(bad) > 0 {
		ids := each(bad[:min(len(bad), rrlpMostSatellites)], func(_ *coder, e *gnss.Ephemeris) uint8 { return e.Sat.Number - 1 })
		pieces = append(pieces, j.rrlpPiece(0, rrlp.ControlHeader{RealTimeIntegrity: ids}))
	}
	return pieces
}

// rrlpPiece's preamble is all of the PDU before the members of header. It stops
// short of the last bit, moreAssDataToBeSent.
func (j *job) rrlpPiece(number uint8, header rrlp.ControlHeader) (p piece) {
	encode := func(header rrlp.ControlHeader) ([]byte, int) {
		bytes, size := j.encode(&rrlp.PDU{ReferenceNumber: number, Component: rrlp.Component{AssistanceData: &rrlp.AssistanceData{
			GPSAssistData: &rrlp.GPSAssistData{ControlHeader: header}, MoreAssDataToBeSent: asn1per.Some(rrlp.MoreAssDataToBeSentMoreMessagesOnTheWay),
		}}})
		return bytes, size - 1
	}
	_, p.split = encode(rrlp.ControlHeader{})
	if p.bytes, p.end = encode(header); j.err != nil {
		return piece{}
	}
	return p
}
