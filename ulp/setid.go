package ulp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

// Identity returns whom v names. It is zero for what a handset with no SIM
// sends: zeros, filler, or anything else that is not a number.
func (v *SETID) Identity() Identity {
	switch {
	case v.MSISDN.Present:
		return bcdIdentity(KindMSISDN, v.MSISDN.Value)
	case v.IMSI.Present:
		return bcdIdentity(KindIMSI, v.IMSI.Value)
	case v.MDN.Present:
		return bcdIdentity(KindMDN, v.MDN.Value)
	case v.Ver2IMEI.Present:
		return bcdIdentity(KindIMEI, v.Ver2IMEI.Value)
	case v.MIN.Present && v.MIN.Value != 0:
		return Identity{KindMIN, fmt.Sprintf("%010d", v.MIN.Value)}
	case len(v.NAI) > 0:
		id, _ := NewIdentity(KindNAI, v.NAI.String()) // zero if it is blank
		return id
	case v.IPAddress != nil && v.IPAddress.IPv4Address.Present:
		return AddressIdentity(netip.AddrFrom4(v.IPAddress.IPv4Address.Value))
	case v.IPAddress != nil && v.IPAddress.IPv6Address.Present:
		return AddressIdentity(netip.AddrFrom16(v.IPAddress.IPv6Address.Value))
	}
	return Identity{}
}

func bcdIdentity(kind IdentityKind, bcd [8]byte) Identity {
	digits, err := DecodeBCD(bcd)
	if err != nil || strings.Trim(digits, "0") == "" {
		return Identity{}
	}
	return Identity{kind, digits}
}

// NewSETID is the reverse of [SETID.Identity]. Nobody becomes IMSI 0, as
// handsets with no SIM send. A MIN is coded as its number in binary.
func NewSETID(id Identity) (v SETID, err error) {
	switch id.Kind {
	case 0:
		v.IMSI.Present = true
	case KindMSISDN:
		v.MSISDN, err = someBCD(id.Value)
	case KindIMSI:
		v.IMSI, err = someBCD(id.Value)
	case KindMDN:
		v.MDN, err = someBCD(id.Value)
	case KindIMEI:
		v.Ver2IMEI, err = someBCD(id.Value)
	case KindMIN:
		v.MIN.Present = true
		v.MIN.Value, err = strconv.ParseUint(id.Value, 10, 34)
	case KindNAI:
		v.NAI = asn1per.Text(id.Value)
	case KindIP:
		v.IPAddress, err = newIPAddress(id.Value)
	default:
		err = fmt.Errorf("ulp: a SET id cannot be of kind %s", id.Kind)
	}
	return v, err
}

func someBCD(digits string) (asn1per.Opt[[8]byte], error) {
	bcd, err := EncodeBCD(digits)
	return asn1per.Some(bcd), err
}

func newIPAddress(text string) (*IPAddress, error) {
	addr, err := netip.ParseAddr(text)
	if addr.Is4() {
		return &IPAddress{IPv4Address: asn1per.Some(addr.As4())}, nil
	}
	return &IPAddress{IPv6Address: asn1per.Some(addr.As16())}, err
}
