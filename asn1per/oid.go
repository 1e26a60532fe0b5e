package asn1per

import (
	"fmt"
	"math/big"
	"strings"
)

// OID is an OBJECT IDENTIFIER, as the contents octets of X.690. It has at most
// 256 octets.
type OID []byte

const maxOIDOctets = 256

// ParseOID reads the dotted form, such as "0.4.0.1". Arcs may be of any size.
func ParseOID(dotted string) (OID, error) {
	invalid := fmt.Errorf("%w: %.40q is not an object identifier", ErrConstraint, dotted)
	if len(dotted) > 4*maxOIDOctets+2 {
		return nil, invalid
	}
	var arcs []*big.Int
	for part := range strings.SplitSeq(dotted, ".") {
		arc, ok := new(big.Int).SetString(part, 10)
		if !ok || part[0] == '+' || part[0] == '-' {
			return nil, invalid
		}
		arcs = append(arcs, arc)
	}
	if len(arcs) < 2 || arcs[0].Cmp(big.NewInt(2)) > 0 || arcs[0].Int64() < 2 && arcs[1].Cmp(big.NewInt(39)) > 0 {
		return nil, invalid
	}
	arcs[1].Add(arcs[1], big.NewInt(40*arcs[0].Int64()))
	var oid OID
	for _, arc := range arcs[1:] {
		for group := max(arc.BitLen()-1, 0) / 7; group >= 0; group-- {
			octet := byte(Bit(group > 0)) << 7
			for bit := range 7 {
				octet |= byte(arc.Bit(7*group+bit)) << bit
			}
			oid = append(oid, octet)
		}
	}
	if !oid.valid() {
		return nil, invalid
	}
	return oid, nil
}

// String returns the dotted form.
func (o OID) String() string {
	if !o.valid() {
		return fmt.Sprintf("invalid OID %X", []byte(o))
	}
	var out []byte
	arc := new(big.Int)
	for _, octet := range o {
		arc.Lsh(arc, 7).Or(arc, big.NewInt(int64(octet&0x7f)))
		if octet&0x80 != 0 {
			continue
		}
		if out == nil {
			first := int64(2)
			if arc.IsInt64() {
				first = min(arc.Int64()/40, 2)
			}
			out = append(out, '0'+byte(first))
			arc.Sub(arc, big.NewInt(40*first))
		}
		out = arc.Append(append(out, '.'), 10)
		arc.SetInt64(0)
	}
	return string(out)
}

func (o OID) valid() bool {
	startOfArc := true
	for _, octet := range o {
		if startOfArc && octet == 0x80 {
			return false
		}
		startOfArc = octet&0x80 == 0
	}
	return startOfArc && len(o) > 0 && len(o) <= maxOIDOctets
}
