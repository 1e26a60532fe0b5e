package ladder

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"sync"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/lpp/lppe"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

// The names of the messages that an emergency session is made of.
const (
	Init        = "SUPL INIT"
	Start       = "SUPL START"
	Response    = "SUPL RESPONSE"
	PosInit     = "SUPL POS INIT"
	Pos         = "SUPL POS"
	End         = "SUPL END"
	Undecodable = "undecodable"
)

// Summary is what a reader wants to know of a PDU at a glance.
type Summary struct {
	Name   string `json:"name"`
	Detail string `json:"detail,omitempty"`
	// Payloads has a line for each LPP, LPPe or RRLP message inside.
	Payloads []string `json:"payloads,omitempty"`
	// Session, in hex, and SLPName are the SLP's part of the session id.
	Session string `json:"session,omitempty"`
	SLPName string `json:"-"`
	// SETSession and Identity are the SET's part.
	SETSession asn1per.Opt[uint16] `json:"-"`
	Identity   ulp.Identity        `json:"identity,omitzero"`
	// Position is the one that the PDU, or a payload, carries.
	Position *geo.Fix `json:"position,omitempty"`

	status asn1per.Opt[ulp.StatusCode]
	ver    asn1per.Opt[ulp.Ver]
	init   *initFacts
	faults []string
}

// initFacts is what later messages are checked against.
type initFacts struct {
	pdu      []byte
	keys     []string
	asksUser bool
}

// A reader keeps the codecs' storage between PDUs.
type reader struct {
	ulp  ulp.PDU
	lpp  lpp.Message
	lppe lppe.MessageExtension
	rrlp rrlp.PDU
	json []byte
}

var readers = sync.Pool{New: func() any { return new(reader) }}

// Summarize reads an encoded ULP PDU. The result does not refer to it. A PDU
// that does not decode has the name Undecodable, and the error as its detail.
func Summarize(encoded []byte) Summary {
	r := readers.Get().(*reader)
	defer readers.Put(r)
	pdu := &r.ulp
	more, err := supl3.Unmarshal(encoded, pdu)
	if err != nil {
		return Summary{Name: Undecodable, Detail: err.Error(), faults: []string{err.Error()}}
	}
	s := Summary{Name: pdu.Message.Name()}
	if id := pdu.SessionID.SLPSessionID; id != nil {
		s.Session, s.SLPName = hex.EncodeToString(id.SessionID[:]), string(id.SLPID.FQDN)
	}
	if id := pdu.SessionID.SETSessionID; id != nil {
		s.SETSession, s.Identity = asn1per.Some(id.SessionID), id.SETID.Identity()
	}
	if int(pdu.Length) != len(encoded) {
		s.faults = append(s.faults, fmt.Sprintf("the length field says %d octets, and the PDU has %d", pdu.Length, len(encoded)))
	}
	switch m := &pdu.Message; {
	case m.SUPLINIT != nil:
		s.readInit(pdu, encoded)
	case m.SUPLSTART != nil:
		s.readStart(pdu)
	case m.SUPLRESPONSE != nil:
		s.note(m.SUPLRESPONSE.PosMethod.String())
	case m.SUPLPOSINIT != nil:
		s.readPosInit(m.SUPLPOSINIT)
		r.readPayloads(&s, m.SUPLPOSINIT.SUPLPOS)
	case m.SUPLPOS != nil:
		r.readPayloads(&s, m.SUPLPOS)
	case m.SUPLEND != nil:
		s.readEnd(m.SUPLEND)
	}
	s.noteAdditions(more)
	return s
}

// HashKeys returns the names that a SUPL INIT gives its hash's key, likeliest first.
func (s Summary) HashKeys() []string {
	if s.init == nil {
		return nil
	}
	return s.init.keys
}

func (s *Summary) noteAdditions(more *supl3.Additions) {
	if more != nil && more.LocationURIRequest != nil {
		s.note("asks for a location URI")
	}
	if more != nil && more.LocationURISet != nil {
		s.note("with a location URI")
	}
}

func (s *Summary) note(detail string) {
	if s.Detail != "" && detail != "" {
		s.Detail += ", "
	}
	s.Detail += detail
}

func (s *Summary) noteVersion(v ulp.Version) {
	s.note(fmt.Sprintf("ULP %d.%d.%d", v.Maj, v.Min, v.Servind))
}

func (s *Summary) noteQoP(qop *ulp.QoP) {
	if qop != nil {
		s.note(fmt.Sprintf("wants %.0f m", geo.ScaleHorizontal.Metres(qop.Horacc)))
	}
}

func (s *Summary) notePosition(p *ulp.Position) {
	if p != nil {
		s.Position = new(p.Fix())
		s.Position.Method = geo.MethodUnknown // ULP does not say
		s.note(DescribeFix(*s.Position))
	}
}

func (s *Summary) readInit(pdu *ulp.PDU, encoded []byte) {
	m := pdu.Message.SUPLINIT
	s.init = &initFacts{pdu: bytes.Clone(encoded)}
	s.noteVersion(pdu.Version)
	if n := m.Notification; n != nil {
		if n.Ver2NotificationExtension != nil && n.Ver2NotificationExtension.EmergencyCallLocation {
			s.note("emergency")
		}
		if n.NotificationType != ulp.NotificationTypeNoNotificationNoVerification {
			s.note(n.NotificationType.String())
		}
		s.init.asksUser = n.NotificationType == ulp.NotificationTypeNotificationAndVerificationAllowedNA ||
			n.NotificationType == ulp.NotificationTypeNotificationAndVerificationDeniedNA
	}
	s.note(m.PosMethod.String())
	s.noteQoP(m.QoP)

	if ext := m.Ver2SUPLINITExtension; ext != nil {
		s.init.addKey(ext.ESLPAddress)
	}
	s.init.addKey(m.SLPAddress)
	if id := pdu.SessionID.SLPSessionID; id != nil {
		s.init.addKey(&id.SLPID)
	}
}

func (f *initFacts) addKey(address *ulp.SLPAddress) {
	if address != nil && address.FQDN != nil {
		f.keys = append(f.keys, string(address.FQDN))
	}
}

func (s *Summary) readStart(pdu *ulp.PDU) {
	m := pdu.Message.SUPLSTART
	s.noteVersion(pdu.Version)
	s.note(describeRadio(m.Observations()))
	s.noteQoP(m.QoP)
	if ext := m.Ver2SUPLSTARTExtension; ext != nil {
		s.notePosition(ext.Position)
	}
}

func (s *Summary) readPosInit(m *ulp.SUPLPOSINIT) {
	s.ver = m.Ver
	s.note(describeProtocols(m.SETCapabilities.PosProtocol))
	s.note(describeRadio(m.Observations()))
	if m.RequestedAssistData != nil {
		s.note("asks for assistance")
	}
	s.notePosition(m.Position)
}

func (s *Summary) readEnd(m *ulp.SUPLEND) {
	s.status, s.ver = m.StatusCode, m.Ver
	if status, ok := m.StatusCode.Get(); ok {
		s.note(status.String())
	}
	s.notePosition(m.Position)
}
