package mlp

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/eslp/eslp/internal/xmlio"
)

// MSIDType is the type attribute of an msid. The empty one means MSISDN.
type MSIDType string

// The common types. The specification's others are passed on by their names.
const (
	MSISDN MSIDType = "MSISDN"
	IMSI   MSIDType = "IMSI"
	IMEI   MSIDType = "IMEI"
	MIN    MSIDType = "MIN"
	MDN    MSIDType = "MDN"
	IPv4   MSIDType = "IPV4"
	IPv6   MSIDType = "IPV6"
	SIPURI MSIDType = "SIP_URI"
	TelURL MSIDType = "TEL_URL"
	NAI    MSIDType = "NAI"
	URI    MSIDType = "URI"
	// OperatorID also stands in for a type that the version in use lacks.
	OperatorID MSIDType = "OPE_ID"
	// AnonymousID is a name that does not reveal the subscriber.
	AnonymousID MSIDType = "ASID"
)

var (
	msidTypes31 = []MSIDType{MSISDN, IMSI, IMEI, MIN, MDN, "EME_MSID", AnonymousID, OperatorID, IPv4, IPv6, "SESSID"}
	msidTypes34 = slices.Concat(msidTypes31, []MSIDType{SIPURI, TelURL, NAI, URI})
	msidTypes35 = slices.Concat(msidTypes34, []MSIDType{"ANONYMOUS", "VENUE_ID", "LOCATION_ID"})
)

const (
	maxDigits = 16
	// maxText bounds what an answer repeats from its request.
	maxText = 1000
)

// MSID is one name of a subscriber or a handset. Once read, a number is digits
// alone and an address is as netip prints it.
type MSID struct {
	Type  MSIDType
	Value string
}

// AddressMSID names a handset by its IP address.
func AddressMSID(addr netip.Addr) MSID {
	if addr = addr.Unmap().WithZone(""); addr.Is4() {
		return MSID{IPv4, addr.String()}
	}
	return MSID{IPv6, addr.String()}
}

func (t MSIDType) numeric() bool {
	return t == MSISDN || t == IMSI || t == IMEI || t == MIN || t == MDN
}

func (f Format) writeMSID(w *xmlio.Writer, id MSID) {
	known := msidTypes31
	switch {
	case f.since(V35):
		known = msidTypes35
	case f.since(V34):
		known = msidTypes34
	}
	if id.Type = cmp.Or(id.Type, MSISDN); !slices.Contains(known, id.Type) {
		id.Type = OperatorID
	}
	w.Text("msid", id.Value, xmlio.Attr{Name: "type", Value: string(id.Type)})
}

func (r *reader) msid(e *xmlio.Element) MSID {
	id := MSID{MSIDType(strings.ToUpper(cmp.Or(e.Attr("type"), string(MSISDN)))), r.text(e)}
	switch {
	case !slices.Contains(msidTypes35, id.Type):
		r.refuse(InvalidAttributeValue, "msid: type %q is not a type of identity", xmlio.Clip(e.Attr("type")))
	case r.choice(e, "enc", "ASC", "CRP") == "CRP":
		r.refuse(AttributeValueNotSupported, "msid: enc CRP is not supported")
	case id.Value == "":
		r.refuse(FormatError, "msid is empty")
	case id.Type == IPv4 || id.Type == IPv6:
		return AddressMSID(r.address(e))
	case id.Type.numeric():
		digits, ok := dialledDigits(id.Value)
		if !ok {
			r.refuse(FormatError, "msid: %s %q is not 1 to %d digits", id.Type, xmlio.Clip(id.Value), maxDigits)
		}
		id.Value = digits
	}
	// The value outlives the request, and must not keep its whole text alive.
	id.Value = strings.Clone(id.Value)
	return id
}

// dialledDigits drops a leading plus, and the spaces and dashes that people
// group digits with. A dot or brackets may change the number, so they are wrong.
func dialledDigits(text string) (string, bool) {
	digits := strings.Map(func(c rune) rune {
		if c == '-' || unicode.IsSpace(c) {
			return -1
		}
		return c
	}, strings.TrimPrefix(text, "+"))
	return digits, digits != "" && text[0] != '-' && len(digits) <= maxDigits && strings.Trim(digits, "0123456789") == ""
}

func (r *reader) address(e *xmlio.Element) netip.Addr {
	addr, err := netip.ParseAddr(strings.Trim(e.Text(), "[]"))
	if err != nil {
		r.refuse(FormatError, "%s: %q is not an IPv4 or IPv6 address", e.Name, xmlio.Clip(e.Text()))
	}
	return addr.Unmap().WithZone("")
}
