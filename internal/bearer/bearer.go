// Package bearer delivers SUPL INIT to a handset: by UDP, by SIP push, or
// through an SMSC.
package bearer

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// ErrUnreachable means that the target has no address that a bearer may use.
// Trying again will not help. No error of this package holds an identity.
var ErrUnreachable = errors.New("no usable address")

// A Bearer is one way to deliver SUPL INIT. It is safe for concurrent use.
type Bearer interface {
	slp.Bearer
	// Name is "udp", "sip" or "sms".
	Name() string
	// Health returns why the bearer is not working, or nil.
	Health() error
	Close() error
}

// addressOf returns the target's IP address, or the zero value.
func addressOf(target slp.Target) netip.Addr {
	address := target.Address
	if !address.IsValid() && target.ID.Kind == ulp.KindIP {
		address, _ = netip.ParseAddr(target.ID.Value)
	}
	return address.Unmap()
}

// numberOf returns the digits of the target's telephone number.
func numberOf(target slp.Target) (string, error) {
	const maxDigits = 15
	digits := target.ID.Value
	switch target.ID.Kind {
	case ulp.KindMSISDN, ulp.KindMDN:
	case ulp.KindURI:
		digits = globalNumber(digits)
	default:
		digits = ""
	}
	if digits == "" || len(digits) > maxDigits || strings.Trim(digits, "0123456789") != "" {
		return "", fmt.Errorf("%w: no telephone number of 1 to %d digits", ErrUnreachable, maxDigits)
	}
	return digits, nil
}

// globalNumber returns what follows the plus in a tel: or sip: URI's user.
func globalNumber(uri string) string {
	_, user, _ := strings.Cut(uri, ":")
	user, isGlobal := strings.CutPrefix(user, "+")
	if !isGlobal {
		return ""
	}
	if end := strings.IndexAny(user, "@;"); end >= 0 {
		user = user[:end]
	}
	return strings.NewReplacer("-", "", ".", "", "(", "", ")", "").Replace(user)
}
