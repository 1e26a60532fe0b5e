package slp

import (
	"slices"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// header returns an empty PDU of the session, in a major version.
func (m *machine) header(version uint8) ulp.PDU {
	return ulp.PDU{
		Version:   ulp.Version{Maj: version},
		SessionID: ulp.SessionID{SETSessionID: m.setID, SLPSessionID: &ulp.SLPSessionID{SessionID: m.id, SLPID: m.cfg.address}},
	}
}

func (m *machine) encodeInit(version uint8) ([]byte, error) {
	init := &ulp.SUPLINIT{PosMethod: ulp.PosMethodNoPosition, Notification: m.notification(version), SLPMode: ulp.SLPModeProxy}
	if !m.noPosition {
		init.PosMethod, init.QoP = ulp.PosMethodAGPSSETbasedpref, ulp.NewQoP(m.goal().QoP)
	}
	if version > 1 {
		init.Ver2SUPLINITExtension = &ulp.Ver2SUPLINITExtension{
			SupportedNetworkInformation: supportedNetworks(), MinimumMajorVersion: asn1per.Some[uint8](1),
		}
	}
	if version > 1 && m.service == Emergency {
		init.Ver2SUPLINITExtension.ESLPAddress = &m.cfg.address
	} else {
		init.SLPAddress = &m.cfg.address
	}
	pdu := m.header(version)
	pdu.Message.SUPLINIT = init
	return supl3.AppendFrame(make([]byte, 0, 128), &pdu, capabilities())
}

func (m *machine) notification(version uint8) *ulp.Notification {
	n := &ulp.Notification{NotificationType: [...]ulp.NotificationType{
		NotifyNone:            ulp.NotificationTypeNoNotificationNoVerification,
		NotifyOnly:            ulp.NotificationTypeNotificationOnly,
		VerifyAllowUnanswered: ulp.NotificationTypeNotificationAndVerificationAllowedNA,
		VerifyDenyUnanswered:  ulp.NotificationTypeNotificationAndVerificationDeniedNA,
		PrivacyOverride:       ulp.NotificationTypePrivacyOverride,
	}[m.cfg.notification(m.service)]}
	if version > 1 && m.service == Emergency {
		n.Ver2NotificationExtension = &ulp.Ver2NotificationExtension{EmergencyCallLocation: true}
	}
	return n
}

// supportedNetworks invites every measurement that a Positioner can be given.
func supportedNetworks() *ulp.SupportedNetworkInformation {
	return &ulp.SupportedNetworkInformation{
		WLAN: true, SupportedWLANInfo: &ulp.SupportedWLANInfo{APRSSI: true, APRTD: true},
		GSM: true, WCDMA: true, SupportedWCDMAInfo: &ulp.SupportedWCDMAInfo{Mrl: true},
		CDMA: true, LTE: true, NR: asn1per.Some(true), NonServing: true,
	}
}

// capabilities go with SUPL INIT and SUPL RESPONSE, in version 3.
func capabilities() *supl3.Additions {
	return &supl3.Additions{SLPCapabilities: &supl3.SLPCapabilities{LPP: true, RRLP: true}}
}

func response(c *ulp.SETCapabilities, version uint8) ulp.Message {
	r := &ulp.SUPLRESPONSE{PosMethod: chooseMethod(c)}
	if version > 1 {
		r.Ver2SUPLRESPONSEExtension = &ulp.Ver2SUPLRESPONSEExtension{SupportedNetworkInformation: supportedNetworks()}
	}
	return ulp.Message{SUPLRESPONSE: r}
}

func chooseMethod(c *ulp.SETCapabilities) ulp.PosMethod {
	switch t := &c.PosTechnology; {
	case chooseProtocol(c) == NoProtocol:
		return ulp.PosMethodECID
	case t.AGPSSETassisted && (!t.AGPSSETBased || c.PrefMethod == ulp.PrefMethodAGPSSETassistedPreferred):
		return ulp.PosMethodAGPSSETassisted
	case t.AGPSSETBased:
		return ulp.PosMethodAGPSSETbased
	case t.AutonomousGPS:
		return ulp.PosMethodAutonomousGPS
	case t.OTDOA:
		return ulp.PosMethodOTDOA
	}
	return ulp.PosMethodECID
}

func chooseProtocol(c *ulp.SETCapabilities) Protocol {
	switch p := &c.PosProtocol; {
	case p.Ver2PosProtocolExtension != nil && p.Ver2PosProtocolExtension.LPP:
		return LPP
	case p.RRLP:
		return RRLP
	}
	return NoProtocol
}

func payloadsOf(p *ulp.SUPLPOS) (Protocol, [][]byte) {
	switch load := &p.PosPayLoad; {
	case len(load.LPP()) > 0:
		return LPP, load.LPP()
	case len(load.RRLPPayload) > 0:
		return RRLP, [][]byte{load.RRLPPayload}
	}
	return NoProtocol, nil
}

// appendPos packs payloads into as few SUPL POS messages as hold them.
func appendPos(dst []ulp.Message, protocol Protocol, payloads [][]byte) []ulp.Message {
	const maxPerMessage = 3
	for len(payloads) > 0 {
		n, size := 1, len(payloads[0])
		if protocol == RRLP {
			dst = append(dst, ulp.RRLPMessage(payloads[0]))
		} else {
			for ; n < min(len(payloads), maxPerMessage) && size+len(payloads[n]) <= MaxLPPPayload; n++ {
				size += len(payloads[n])
			}
			dst = append(dst, ulp.LPPMessage(payloads[:n]...))
		}
		payloads = payloads[n:]
	}
	return dst
}

// copySETSessionID returns a copy that outlives the PDU that id is a part of.
func copySETSessionID(id *ulp.SETSessionID) *ulp.SETSessionID {
	if id == nil {
		return nil
	}
	c := *id
	c.SETID.NAI = slices.Clone(c.SETID.NAI)
	if address := c.SETID.IPAddress; address != nil {
		c.SETID.IPAddress = new(*address)
	}
	if later := c.SETID.Unrecognized; later != nil {
		c.SETID.Unrecognized = &asn1per.Extension{Index: later.Index, Value: slices.Clone(later.Value)}
	}
	return &c
}
