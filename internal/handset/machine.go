package handset

import (
	"fmt"
	"slices"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// The states of a SET's session:
//
//	SUPL START sent            SUPL INIT received
//	      |                            |
//	  started (UT1)                    |  refused, or no position wanted:
//	      | SUPL RESPONSE              +--> SUPL END sent
//	      v                            |
//	  initiated (UT2) <----------------+  SUPL POS INIT sent
//	      | SUPL POS
//	      v
//	  positioning (UT3) <--+
//	      |                | SUPL POS
//	      +----------------+
//
// SUPL END ends any state. So does its timer, and the handset then sends SUPL END.
type state uint8

const (
	started state = iota
	initiated
	positioning
)

// A machine is one session's logic. It does no I/O and reads no clock.
type machine struct {
	h       *Handset
	state   state
	version uint8
	id      ulp.SessionID
	outcome Outcome
}

// A step is what to send, and then how long to wait; zero is for ever.
type step struct {
	send  []ulp.Message
	more  *supl3.Additions
	timer time.Duration
	done  bool
	err   error
}

func (m *machine) start(more *supl3.Additions) step {
	first, others := m.locationIDs()
	start := &ulp.SUPLSTART{SETCapabilities: m.capabilities(), LocationID: first, QoP: ulp.NewQoP(m.h.QoP)}
	if len(others) > 0 {
		start.Ver2SUPLSTARTExtension = &ulp.Ver2SUPLSTARTExtension{MultipleLocationIDs: others}
	}
	return step{send: []ulp.Message{{SUPLSTART: start}}, more: more, timer: orDefault(m.h.Timers.UT1)}
}

func (m *machine) onInit(now time.Time, pdu *ulp.PDU, hash ulp.Ver) step {
	m.adopt(pdu.SessionID.SLPSessionID)
	ver := asn1per.Opt[ulp.Ver]{Value: hash, Present: m.h.Fault != NoHash}
	if m.h.Fault == WrongHash {
		ver.Value = ^hash
	}
	end := &ulp.SUPLEND{Ver: ver}
	asked, granted := m.h.consents(pdu.Message.SUPLINIT.Notification)
	switch {
	case pdu.Version.Maj > m.version || pdu.Version.Maj == 0:
		end.StatusCode = asn1per.Some(ulp.StatusVersionNotSupported)
		return m.end(end)
	case !granted:
		end.StatusCode = asn1per.Some(ulp.StatusConsentDeniedByUser)
	case asked:
		end.StatusCode = asn1per.Some(ulp.StatusConsentGrantedByUser)
	}
	m.version = pdu.Version.Maj
	if !granted || pdu.Message.SUPLINIT.PosMethod == ulp.PosMethodNoPosition {
		return m.end(end)
	}
	return m.posInit(now, ver)
}

func (h *Handset) consents(n *ulp.Notification) (asked, granted bool) {
	switch {
	case n == nil:
	case n.NotificationType == ulp.NotificationTypeNotificationAndVerificationAllowedNA:
		return true, h.Consent != Deny
	case n.NotificationType == ulp.NotificationTypeNotificationAndVerificationDeniedNA:
		return true, h.Consent == Grant
	}
	return false, true
}

func (m *machine) onPDU(now time.Time, pdu *ulp.PDU, more *supl3.Additions) step {
	theirs, ours := pdu.SessionID.SLPSessionID, m.id.SLPSessionID
	switch {
	case ours != nil && theirs != nil && theirs.SessionID != ours.SessionID:
		return m.fail(ulp.StatusInvalidSessionID, fmt.Errorf("%w: %s of another session", ErrUnexpected, pdu.Message.Name()))
	case pdu.Message.SUPLEND != nil:
		return m.onEnd(pdu.Message.SUPLEND, more)
	case m.state == started:
		return m.whenStarted(now, pdu)
	}
	return m.whenPositioning(now, &pdu.Message)
}

func (m *machine) whenStarted(now time.Time, pdu *ulp.PDU) step {
	if pdu.Message.SUPLRESPONSE == nil || pdu.SessionID.SLPSessionID == nil {
		return m.unexpected(&pdu.Message)
	}
	m.adopt(pdu.SessionID.SLPSessionID)
	return m.posInit(now, asn1per.Opt[ulp.Ver]{})
}

// whenPositioning serves for initiated too, which differs only in its timer.
func (m *machine) whenPositioning(now time.Time, msg *ulp.Message) step {
	if msg.SUPLPOS == nil {
		return m.unexpected(msg)
	}
	if m.state = positioning; m.h.Fault == Stall {
		return step{}
	}
	var replies []ulp.Message
	var err error
	switch load := &msg.SUPLPOS.PosPayLoad; {
	case m.protocol() == LPP && len(load.LPP()) > 0:
		replies, err = m.answerLPP(now, load.LPP())
	case m.protocol() == RRLP && len(load.RRLPPayload) > 0:
		replies, err = m.answerRRLP(now, load.RRLPPayload)
	default:
		return m.fail(ulp.StatusPosProtocolMismatch, fmt.Errorf("%w: a payload in a protocol that the handset lacks", ErrUnexpected))
	}
	if err != nil {
		return m.fail(ulp.StatusProtocolError, err)
	}
	return step{send: replies, timer: orDefault(m.h.Timers.UT3)}
}

func (m *machine) onEnd(end *ulp.SUPLEND, more *supl3.Additions) step {
	m.outcome.Status, m.outcome.Position = end.StatusCode, end.Position.Fix()
	if more != nil && more.LocationURISet != nil {
		m.outcome.URI = more.LocationURISet.URIs[0].String()
		m.outcome.Expires, _ = more.LocationURISet.Expires.Time()
	}
	return step{done: true}
}

func (m *machine) onTimer() step {
	return m.fail(ulp.StatusUnspecified, [...]error{started: ErrUT1, initiated: ErrUT2, positioning: ErrUT3}[m.state])
}

func (m *machine) posInit(now time.Time, ver asn1per.Opt[ulp.Ver]) step {
	first, others := m.locationIDs()
	p := &ulp.SUPLPOSINIT{SETCapabilities: m.capabilities(), LocationID: first, Ver: ver}
	if len(others) > 0 {
		p.Ver2SUPLPOSINITExtension = &ulp.Ver2SUPLPOSINITExtension{MultipleLocationIDs: others}
	}
	if m.h.EarlyPosition {
		p.Position = ulp.NewPosition(m.h.report(now))
		m.outcome.Reported = p.Position.Fix()
	}
	if m.h.WantAssistance {
		p.RequestedAssistData = m.wantedAssistance()
	}
	m.state = initiated
	next := step{send: []ulp.Message{{SUPLPOSINIT: p}}}
	if m.h.Fault != Stall {
		next.timer = orDefault(m.h.Timers.UT2)
	}
	return next
}

func (m *machine) unexpected(msg *ulp.Message) step {
	return m.fail(ulp.StatusUnexpectedMessage, fmt.Errorf("%w: %s", ErrUnexpected, msg.Name()))
}

func (m *machine) fail(code ulp.StatusCode, err error) step {
	last := m.end(&ulp.SUPLEND{StatusCode: asn1per.Some(code)})
	last.err = err
	return last
}

func (m *machine) end(end *ulp.SUPLEND) step {
	const timeToWrite = time.Second
	m.outcome.Status = end.StatusCode
	return step{send: []ulp.Message{{SUPLEND: end}}, timer: timeToWrite, done: true}
}

// adopt copies the server's part of the session id out of its PDU.
func (m *machine) adopt(id *ulp.SLPSessionID) {
	own := &ulp.SLPSessionID{SessionID: id.SessionID, SLPID: ulp.SLPAddress{FQDN: slices.Clone(id.SLPID.FQDN)}}
	if address := id.SLPID.IPAddress; address != nil {
		own.SLPID.IPAddress = new(*address)
	}
	m.id.SLPSessionID = own
}
