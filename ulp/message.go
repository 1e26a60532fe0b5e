package ulp

// Name returns the specification's name for the message, such as "SUPL POS INIT".
func (m *Message) Name() string {
	switch {
	case m.SUPLINIT != nil:
		return "SUPL INIT"
	case m.SUPLSTART != nil:
		return "SUPL START"
	case m.SUPLRESPONSE != nil:
		return "SUPL RESPONSE"
	case m.SUPLPOSINIT != nil:
		return "SUPL POS INIT"
	case m.SUPLPOS != nil:
		return "SUPL POS"
	case m.SUPLEND != nil:
		return "SUPL END"
	case m.SUPLAUTHREQ != nil:
		return "SUPL AUTH REQ"
	case m.SUPLAUTHRESP != nil:
		return "SUPL AUTH RESP"
	case m.SUPLTRIGGEREDSTART != nil:
		return "SUPL TRIGGERED START"
	case m.SUPLTRIGGEREDRESPONSE != nil:
		return "SUPL TRIGGERED RESPONSE"
	case m.SUPLTRIGGEREDSTOP != nil:
		return "SUPL TRIGGERED STOP"
	case m.SUPLNOTIFY != nil:
		return "SUPL NOTIFY"
	case m.SUPLNOTIFYRESPONSE != nil:
		return "SUPL NOTIFY RESPONSE"
	case m.SUPLSETINIT != nil:
		return "SUPL SET INIT"
	case m.SUPLREPORT != nil:
		return "SUPL REPORT"
	}
	return "unknown message"
}

// LPP returns the LPP messages that p holds, if any.
func (p *PosPayLoad) LPP() [][]byte {
	if p.Ver2PosPayLoadExtension == nil {
		return nil
	}
	return p.Ver2PosPayLoadExtension.LPPPayload
}

// LPPMessage returns a SUPL POS that holds one to three LPP messages.
func LPPMessage(payloads ...[]byte) Message {
	return Message{SUPLPOS: &SUPLPOS{PosPayLoad: PosPayLoad{Ver2PosPayLoadExtension: &Ver2PosPayLoadExtension{LPPPayload: payloads}}}}
}

// RRLPMessage returns a SUPL POS that holds an RRLP message.
func RRLPMessage(payload []byte) Message {
	return Message{SUPLPOS: &SUPLPOS{PosPayLoad: PosPayLoad{RRLPPayload: payload}}}
}
