package ladder

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

func (r *reader) readPayloads(s *Summary, pos *ulp.SUPLPOS) {
	if pos == nil {
		return
	}
	opaque := func(protocol string, payload []byte) {
		if payload != nil {
			s.Payloads = append(s.Payloads, fmt.Sprintf("%s, %d octets", protocol, len(payload)))
		}
	}
	p := &pos.PosPayLoad
	opaque("TIA-801", p.Tia801payload)
	opaque("RRC", p.RRCPayload)
	if p.RRLPPayload != nil {
		r.readRRLP(s, p.RRLPPayload)
	}
	if ext := p.Ver2PosPayLoadExtension; ext != nil {
		for _, payload := range ext.LPPPayload {
			r.readLPP(s, payload)
		}
		for _, payload := range ext.TIA801Payload {
			opaque("TIA-801", payload)
		}
	}
}

func (r *reader) readRRLP(s *Summary, payload []byte) {
	if !r.readPayload(s, "RRLP", &r.rrlp, payload) || r.rrlp.Component.MsrPositionRsp == nil {
		return
	}
	fix, err := r.rrlp.Component.MsrPositionRsp.Fix()
	if err != nil {
		s.faults = append(s.faults, err.Error())
	}
	s.notePayloadFix(fix)
}

func (r *reader) readLPP(s *Summary, payload []byte) {
	if !r.readPayload(s, "LPP", &r.lpp, payload) {
		return
	}
	if report := r.lpp.ProvideLocationInformation(); report != nil {
		s.notePayloadFix(report.Fix())
	}
	for _, extension := range lppeBodies(r.json) {
		r.readPayload(s, "LPPe", &r.lppe, extension)
	}
}

// readPayload adds a payload's line, and reports whether it decoded into value.
func (r *reader) readPayload(s *Summary, protocol string, value asn1per.Value, payload []byte) bool {
	err := value.UnmarshalPER(payload)
	if err == nil {
		r.json, err = value.AppendJSON(r.json[:0])
	}
	if err != nil {
		s.Payloads = append(s.Payloads, fmt.Sprintf("%s, undecodable, %d octets", protocol, len(payload)))
		s.faults = append(s.faults, err.Error())
		return false
	}
	s.Payloads = append(s.Payloads, protocol+" "+outline(r.json))
	return true
}

func (s *Summary) notePayloadFix(fix geo.Fix) {
	if fix.Valid() {
		s.Position = &fix
		s.Payloads[len(s.Payloads)-1] += ", " + DescribeFix(fix)
	}
}

// lppeBodies returns the external PDUs of an LPP message that are OMA's.
func lppeBodies(doc []byte) (bodies [][]byte) {
	const omaLPPe = "1"
	var id []byte
	for name, value := range members(doc) {
		switch string(name) {
		case "ePDU-ID":
			id = value
		case "ePDU-Body":
			if body, err := hex.AppendDecode(nil, value); err == nil && string(id) == omaLPPe {
				bodies = append(bodies, body)
			}
		}
	}
	return bodies
}

// outline names a positioning message and its telling members. It reads the
// JSON form, where the three protocols look alike and have their own names.
func outline(doc []byte) string {
	message, number := "", ""
	var notes []string
	for name, value := range members(doc) {
		note := ""
		switch role := roles[string(name)]; role {
		case "":
			note = methodOf(name)
		case isMessage:
			if message == "" {
				message = string(name)
			}
		case isNumber:
			if number == "" {
				number = " #" + string(value)
			}
		case isNamedByValue:
			note = string(value)
		default:
			if string(value) != "false" {
				note = role
			}
		}
		if note != "" && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	if message == "" {
		message = "message"
	}
	if notes == nil {
		return message + number
	}
	return message + number + ": " + strings.Join(notes, ", ")
}

// A member's role is one of these, or else the words that stand for it.
const isMessage, isNumber, isNamedByValue = "\x00message", "\x00number", "\x00value"

var roles = map[string]string{
	"requestCapabilities": isMessage, "provideCapabilities": isMessage,
	"requestAssistanceData": isMessage, "provideAssistanceData": isMessage,
	"requestLocationInformation": isMessage, "provideLocationInformation": isMessage,
	"abort": isMessage, "error": isMessage,
	"msrPositionReq": isMessage, "msrPositionRsp": isMessage,
	"assistanceData": isMessage, "assistanceDataAck": isMessage, "protocolError": isMessage,
	"posCapabilityReq": isMessage, "posCapabilityRsp": isMessage,

	"transactionNumber": isNumber, "referenceNumber": isNumber,

	"gnss-id": isNamedByValue, "locationInformationType": isNamedByValue,
	"cause": isNamedByValue, "abortCause": isNamedByValue, "errorCause": isNamedByValue,
	"locationfailurecause": isNamedByValue, "locErrorReason": isNamedByValue,

	"ackRequested": "wants an acknowledgement", "ackIndicator": "acknowledges",
	"gnss-ReferenceTime": "time", "referenceTime": "time",
	"gnss-ReferenceLocation": "reference location", "refLocation": "reference location",
	"gnss-IonosphericModel": "ionosphere", "ionosphericModel": "ionosphere",
	"gnss-NavigationModel": "ephemeris", "navigationModel": "ephemeris",
	"gnss-AcquisitionAssistance": "acquisition", "acquisAssist": "acquisition",
	"gnss-Almanac": "almanac", "almanac": "almanac",
	"gnss-SignalMeasurementInformation": "satellite measurements", "gps-MeasureInfo": "satellite measurements",
	"ganssMeasureInfo": "satellite measurements",
	"msBased":          "SET-based", "msBasedPref": "SET-based preferred",
	"msAssisted": "SET-assisted", "msAssistedPref": "SET-assisted preferred",
}

// methodOf returns "A-GNSS" for a member such as a-gnss-ProvideCapabilities.
func methodOf(name []byte) string {
	for _, verb := range []string{"-Provide", "-Request"} {
		if method, _, ok := bytes.Cut(name, []byte(verb)); ok {
			return methods[string(method)]
		}
	}
	return ""
}

var methods = map[string]string{
	"a-gnss": "A-GNSS", "otdoa": "OTDOA", "ecid": "E-CID", "sensor": "sensors", "tbs": "TBS", "wlan": "WLAN", "bt": "Bluetooth",
	"nr-ECID": "NR E-CID", "nr-Multi-RTT": "NR multi-RTT", "nr-DL-AoD": "NR DL-AoD", "nr-DL-TDOA": "NR DL-TDOA", "nr-UL": "NR UL",
}

// members yields, at every depth, each member of the codec's compact JSON, with
// its value if that is a scalar.
func members(doc []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for rest := doc; ; {
			start := bytes.IndexByte(rest, '"')
			if start < 0 {
				return
			}
			var name []byte
			name, rest = cutString(rest[start:])
			if len(rest) < 2 || rest[0] != ':' {
				continue
			}
			var value []byte
			if rest = rest[1:]; rest[0] == '"' {
				value, rest = cutString(rest)
			} else if end := bytes.IndexAny(rest, "{[,}"); end > 0 {
				value = rest[:end]
			}
			if !yield(name, value) {
				return
			}
		}
	}
}

// cutString splits off the JSON string that doc starts with.
func cutString(doc []byte) (inside, rest []byte) {
	for i := 1; i < len(doc); i++ {
		switch doc[i] {
		case '\\':
			i++
		case '"':
			return doc[1:i], doc[i+1:]
		}
	}
	return nil, nil
}
