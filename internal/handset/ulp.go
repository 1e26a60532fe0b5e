package handset

import (
	"slices"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// initHash keys the hash with the E-SLP address, or else the name in the session id.
func initHash(version uint8, pdu *ulp.PDU, frame []byte) ulp.Ver {
	key := pdu.SessionID.SLPSessionID.SLPID.FQDN
	if x := pdu.Message.SUPLINIT.Ver2SUPLINITExtension; x != nil && x.ESLPAddress != nil && len(x.ESLPAddress.FQDN) > 0 {
		key = x.ESLPAddress.FQDN
	}
	if version == 1 {
		return ulp.InitHashSHA1(key.String(), frame)
	}
	return ulp.InitHashSHA256(key.String(), frame)
}

func (m *machine) protocol() Protocol {
	if m.version == 1 && m.h.Protocol == LPP {
		return RRLP
	}
	return m.h.Protocol
}

func (m *machine) capabilities() ulp.SETCapabilities {
	mode := m.h.Mode
	c := ulp.SETCapabilities{
		PosTechnology: ulp.PosTechnology{AGPSSETBased: mode == SETBased, AGPSSETassisted: mode == SETAssisted, ECID: true},
		PosProtocol:   ulp.PosProtocol{RRLP: m.protocol() == RRLP, TIA801: m.protocol() == TIA801},
		PrefMethod: [...]ulp.PrefMethod{
			SETBased: ulp.PrefMethodAGPSSETBasedPreferred, SETAssisted: ulp.PrefMethodAGPSSETassistedPreferred, ECIDOnly: ulp.PrefMethodNoPreference,
		}[mode],
	}
	if m.protocol() == LPP {
		c.PosProtocol.Ver2PosProtocolExtension = &ulp.Ver2PosProtocolExtension{LPP: true}
	}
	return c
}

func (m *machine) locationIDs() (ulp.LocationID, ulp.MultipleLocationIDs) {
	if m.version > 1 {
		return ulp.NewLocationIDs(m.h.Radio)
	}
	cells := slices.DeleteFunc(slices.Clone(m.h.Radio.Cells), func(c geo.CellMeasurement) bool {
		return c.Cell.Radio == geo.RadioLTE || c.Cell.Radio == geo.RadioNR
	})
	id, _ := ulp.NewLocationIDs(geo.Observations{Cells: cells})
	if id.CellInfo.Ver2CellInfoExtension != nil {
		id = ulp.LocationID{CellInfo: ulp.CellInfo{GSMCell: &ulp.GSMCellInformation{}}, Status: ulp.LocationStatusUnknown}
	}
	return id, nil
}

func (m *machine) wantedAssistance() *ulp.RequestedAssistData {
	if m.h.Mode == SETAssisted {
		return &ulp.RequestedAssistData{ReferenceTimeRequested: true, AcquisitionAssistanceRequested: true}
	}
	return &ulp.RequestedAssistData{
		ReferenceTimeRequested: true, ReferenceLocationRequested: true,
		IonosphericModelRequested: true, NavigationModelRequested: true,
	}
}
