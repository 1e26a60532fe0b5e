package ulp

import (
	"errors"
	"fmt"
)

// ErrBCD reports an identity that is not up to 16 decimal digits. Its text never
// holds the identity.
var ErrBCD = errors.New("ulp: bad BCD identity")

// EncodeBCD packs an MSISDN, MDN, IMSI or IMEI: the low nibble first, with F as
// filler.
func EncodeBCD(digits string) (bcd [8]byte, err error) {
	if digits == "" || len(digits) > 2*len(bcd) {
		return bcd, fmt.Errorf("%w: %d digits", ErrBCD, len(digits))
	}
	for i := range 2 * len(bcd) {
		nibble := byte(0xf)
		if i < len(digits) {
			if nibble = digits[i] - '0'; nibble > 9 {
				return [8]byte{}, fmt.Errorf("%w: character %d is not a digit", ErrBCD, i+1)
			}
		}
		bcd[i/2] |= nibble << (4 * (i % 2))
	}
	return bcd, nil
}

// DecodeBCD is the reverse of EncodeBCD, and keeps leading zeros. Filler alone,
// or a digit after filler, is an error: handsets with no SIM send such values.
func DecodeBCD(bcd [8]byte) (string, error) {
	digits := make([]byte, 0, 2*len(bcd))
	for i := range 2 * len(bcd) {
		switch nibble := bcd[i/2] >> (4 * (i % 2)) & 0xf; {
		case nibble == 0xf:
		case nibble > 9 || len(digits) < i:
			return "", fmt.Errorf("%w: nibble %d is not a digit, or follows filler", ErrBCD, i+1)
		default:
			digits = append(digits, '0'+nibble)
		}
	}
	if len(digits) == 0 {
		return "", fmt.Errorf("%w: only filler", ErrBCD)
	}
	return string(digits), nil
}
