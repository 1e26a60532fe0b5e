package ulp

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// IdentityKind says how an Identity names a subscriber or a handset.
type IdentityKind uint8

// The kinds of identity. The zero value is no identity at all.
const (
	KindMSISDN IdentityKind = iota + 1
	KindIMSI
	KindIMEI
	KindMDN
	KindMIN
	KindNAI
	KindIP
	// KindURI is a SIP or tel URI. Agents use it; ULP cannot carry it.
	KindURI
	// KindOther is any other name that an agent uses. ULP cannot carry it.
	KindOther
)

func kindNames() []string {
	return []string{"", "msisdn", "imsi", "imei", "mdn", "min", "nai", "ip", "uri", "other"}
}

// String returns the kind's name in lower case, such as "msisdn".
func (k IdentityKind) String() string {
	if k > KindOther {
		return "unknown"
	}
	return kindNames()[k]
}

// Identity names a subscriber or a handset. Numbers are decimal digits with no
// "+", and addresses are as netip prints them, so identities compare with ==.
type Identity struct {
	Kind  IdentityKind
	Value string
}

// ParseIdentity reads "KIND:VALUE" as String writes it. A bare number, with or
// without "+" or "tel:", is an MSISDN; a bare address is an IP identity; and
// "sip:" starts a URI.
func ParseIdentity(s string) (Identity, error) {
	s = strings.TrimSpace(s)
	if addr, err := netip.ParseAddr(s); err == nil {
		return AddressIdentity(addr), nil
	}
	name, value, named := strings.Cut(s, ":")
	if !named {
		return NewIdentity(KindMSISDN, s)
	}
	switch name = strings.ToLower(name); name {
	case "tel":
		return NewIdentity(KindMSISDN, value)
	case "sip", "sips":
		return NewIdentity(KindURI, s)
	}
	if kind := slices.Index(kindNames(), name); kind > 0 {
		return NewIdentity(IdentityKind(kind), value)
	}
	return Identity{}, fmt.Errorf("ulp: unknown kind of identity %q (want %s)", name, strings.Join(kindNames()[1:], ", "))
}

// NewIdentity checks value and brings it to the form in which identities compare.
func NewIdentity(kind IdentityKind, value string) (Identity, error) {
	const maxDigits, maxText = 16, 1000
	value = strings.TrimSpace(value)
	switch {
	case kind == KindIP:
		addr, err := netip.ParseAddr(value)
		if err != nil {
			return Identity{}, fmt.Errorf("ulp: ip identity: %w", err)
		}
		return AddressIdentity(addr), nil
	case kind.numeric():
		value = strings.TrimPrefix(value, "+")
		if value == "" || len(value) > maxDigits || strings.Trim(value, "0123456789") != "" {
			return Identity{}, fmt.Errorf("ulp: %s %q is not 1 to %d digits", kind, value, maxDigits)
		}
	case kind == 0 || kind > KindOther:
		return Identity{}, fmt.Errorf("ulp: unknown kind of identity %d", kind)
	case value == "" || len(value) > maxText:
		return Identity{}, fmt.Errorf("ulp: %s identity is not 1 to %d bytes long", kind, maxText)
	}
	return Identity{kind, value}, nil
}

// AddressIdentity names a handset by its IP address.
func AddressIdentity(addr netip.Addr) Identity {
	return Identity{KindIP, addr.Unmap().WithZone("").String()}
}

func (k IdentityKind) numeric() bool { return KindMSISDN <= k && k <= KindMIN }

// IsZero reports whether id names nobody.
func (id Identity) IsZero() bool { return id == Identity{} }

// String returns "KIND:VALUE", such as "msisdn:15551230001", or "" for nobody.
func (id Identity) String() string {
	if id.IsZero() {
		return ""
	}
	return id.Kind.String() + ":" + id.Value
}

// MarshalText returns what String does.
func (id Identity) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads what ParseIdentity does, and empty text as nobody.
func (id *Identity) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*id = Identity{}
		return nil
	}
	*id, err = ParseIdentity(string(text))
	return err
}
