package assist

import (
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/lpp"
)

const millisecond = gnss.Second / 1000

// LPP returns ProvideAssistanceData messages, of which the last ends the
// transaction. All is in the first if that stays within limit bytes; otherwise
// they divide between systems, none of which takes 8 KB. reference may be zero.
func (s *Server) LPP(now time.Time, request *Request, reference geo.Fix, id *lpp.TransactionID, limit int) ([][]byte, error) {
	const envelopeBits = 8 * 64 // with all that is common to the systems
	j := s.newJob(now, request, reference, millisecond)
	common := j.commonData()
	var messages [][]byte
	var batch []bitString
	room := 8*limit - envelopeBits
	for system := range gnss.Systems {
		element := j.systemData(system)
		if element.size > room && len(batch) > 0 {
			messages = append(messages, j.lppMessage(id, false, common, batch))
			common, batch, room = nil, nil, 8*limit-envelopeBits
		}
		if room -= element.size; element.size > 0 {
			batch = append(batch, element)
		}
	}
	return append(messages, j.lppMessage(id, true, common, batch)), j.err
}

func (j *job) commonData() *lpp.GNSSCommonAssistData {
	var data lpp.GNSSCommonAssistData
	var ionosphere lpp.GNSSIonosphericModel
	kinds := j.request.Common
	if kinds.has(Time) {
		data.GNSSReferenceTime = j.referenceTime()
	}
	if kinds.has(Location) && j.reference.Valid() {
		data.GNSSReferenceLocation = &lpp.GNSSReferenceLocation{ThreeDlocation: lpp.NewEllipsoid(j.reference)}
	}
	if kinds.has(Klobuchar) {
		ionosphere.KlobucharModel = j.klobuchar()
	}
	if kinds.has(NeQuick) {
		ionosphere.NeQuickModel = j.neQuick()
	}
	if ionosphere != (lpp.GNSSIonosphericModel{}) {
		data.GNSSIonosphericModel = &ionosphere
	}
	if data == (lpp.GNSSCommonAssistData{}) {
		return nil
	}
	return &data
}

// systemData returns one GNSS-GenericAssistDataElement, or no bits.
func (j *job) systemData(system gnss.System) (element bitString) {
	kinds, healthy := j.request.Systems[system], j.healthy[system]
	if kinds == 0 || len(healthy)+len(j.unhealthy[system]) == 0 {
		return element
	}
	visible := j.inView(system)
	var pieces []piece
	add := func(member lpp.GNSSGenericAssistDataElement) { pieces = append(pieces, j.lppPiece(system, member)) }
	if kinds.has(Navigation) {
		pieces = append(pieces, j.lppNavigation(system, j.lacking(visible)))
	}
	if bad := j.unhealthy[system]; kinds.has(Integrity) && len(bad) > 0 {
		list := each(bad, func(_ *coder, e *gnss.Ephemeris) lpp.BadSignalElement { return lpp.BadSignalElement{BadSVID: svID(e)} })
		add(lpp.GNSSGenericAssistDataElement{GNSSRealTimeIntegrity: &lpp.GNSSRealTimeIntegrity{GNSSBadSignalList: list}})
	}
	if kinds.has(Acquisition) {
		if forecasts := j.forecasts(visible); len(forecasts) > 0 {
			add(lpp.GNSSGenericAssistDataElement{GNSSAcquisitionAssistance: lppAcquisition(forecasts)})
		}
	}
	if kinds.has(Almanac) {
		pieces = append(pieces, j.lppAlmanac(system))
	}
	if kinds.has(UTC) {
		add(lpp.GNSSGenericAssistDataElement{GNSSUTCModel: j.utcModel(system)})
	}
	// A GLONASS satellite cannot be found without its channel.
	if kinds.has(Auxiliary|Navigation|Acquisition) && system == gnss.GLONASS && len(healthy) > 0 {
		add(lpp.GNSSGenericAssistDataElement{GNSSAuxiliaryInformation: &lpp.GNSSAuxiliaryInformation{GNSSIDGLONASS: each(healthy, glonassChannel)}})
	}
	element.join(pieces)
	return element
}

func glonassChannel(_ *coder, e *gnss.Ephemeris) lpp.GNSSIDGLONASSSatElement {
	const g1 = 0x80
	return lpp.GNSSIDGLONASSSatElement{SVID: svID(e), SignalsAvailable: lpp.GNSSSignalIDs{GNSSSignalIDs: g1}, ChannelNumber: asn1per.Some(int8(e.Channel))}
}

func (j *job) lppNavigation(system gnss.System, from []*gnss.Ephemeris) piece {
	return j.cached(pieceKey{kind: Navigation}, from, 0, func() piece {
		list := each(from, navigationModel)
		if len(list) == 0 {
			return piece{}
		}
		return j.lppPiece(system, lpp.GNSSGenericAssistDataElement{GNSSNavigationModel: &lpp.GNSSNavigationModel{GNSSSatelliteList: list}})
	})
}

func (j *job) lppAlmanac(system gnss.System) piece {
	from, toa := j.healthy[system], almanacTime(system, j.time)
	return j.cached(pieceKey{kind: Almanac}, from, toa, func() piece {
		almanac := lppAlmanac(from, toa)
		if almanac == nil {
			return piece{}
		}
		return j.lppPiece(system, lpp.GNSSGenericAssistDataElement{GNSSAlmanac: almanac})
	})
}

// placeholder is an element of placeholderBits, of which the last is 1.
var placeholder = lpp.GNSSGenericAssistDataElement{GNSSID: measure.ID(gnss.Galileo)}

const placeholderBits = 16

func lppEnvelope(id *lpp.TransactionID, last bool, data *lpp.AGNSSProvideAssistanceData) *lpp.Message {
	return &lpp.Message{TransactionID: id, EndTransaction: last, Body: (&lpp.ProvideAssistanceDataR9IEs{AGNSSProvideAssistanceData: data}).Body()}
}

func (j *job) lppPiece(system gnss.System, member lpp.GNSSGenericAssistDataElement) (p piece) {
	encode := func(elements ...lpp.GNSSGenericAssistDataElement) ([]byte, int) {
		bytes, size := j.encode(lppEnvelope(nil, false, &lpp.AGNSSProvideAssistanceData{GNSSGenericAssistData: append(elements, placeholder)}))
		return bytes, size - placeholderBits
	}
	member.GNSSID = measure.ID(system)
	_, p.start = encode()
	_, p.split = encode(lpp.GNSSGenericAssistDataElement{GNSSID: member.GNSSID})
	if p.bytes, p.end = encode(member); j.err != nil {
		return piece{}
	}
	return p
}

func (j *job) lppMessage(id *lpp.TransactionID, last bool, common *lpp.GNSSCommonAssistData, elements []bitString) []byte {
	data := &lpp.AGNSSProvideAssistanceData{GNSSCommonAssistData: common}
	for range elements {
		data.GNSSGenericAssistData = append(data.GNSSGenericAssistData, placeholder)
	}
	if len(elements) == 0 && (common == nil || j.lacksOrbits()) {
		data.GNSSError = &lpp.AGNSSError{LocationServerErrorCauses: &lpp.GNSSLocationServerErrorCauses{
			Cause: lpp.GNSSLocationServerErrorCausesCauseUndeliveredAssistanceDataIsSupportedButCurrentlyNotAvailableByServer,
		}}
	}
	envelope, size := j.encode(lppEnvelope(id, last, data))
	if len(elements) == 0 {
		return envelope
	}
	var message bitString
	message.appendRange(envelope, 0, size-len(elements)*placeholderBits)
	for _, element := range elements {
		message.appendRange(element.bytes, 0, element.size)
	}
	return message.bytes
}

// lacksOrbits reports whether a system that was asked about has no usable satellite.
func (j *job) lacksOrbits() bool {
	for system, kinds := range j.request.Systems {
		if kinds != 0 && len(j.healthy[system]) == 0 {
			return true
		}
	}
	return false
}
