// Package bearer delivers SUPL INIT to a handset: by UDP, by SIP push, or
// through an SMSC.
package bearer

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
)

// Target holds what is known of where a handset can be reached.
type Target struct {
	IP netip.Addr
	// MSISDN is the number in international form, with or without a plus.
	MSISDN string
	// SIPURI is a sip:, sips: or tel: address.
	SIPURI string
}

// number returns the MSISDN's digits.
func (t Target) number() (string, error) {
	digits := strings.TrimPrefix(t.MSISDN, "+")
	if digits == "" {
		return "", fmt.Errorf("%w: no MSISDN", ErrUnreachable)
	}
	if len(digits) > 15 || strings.Trim(digits, "0123456789") != "" {
		return "", fmt.Errorf("%w: the MSISDN is not 1 to 15 digits", ErrUnreachable)
	}
	return digits, nil
}

// ErrUnreachable means that the target has no address that a bearer may use.
// Trying again will not help. No error of this package holds an identity.
var ErrUnreachable = errors.New("no usable address")

// A Bearer is one way to deliver SUPL INIT. It is safe for concurrent use.
type Bearer interface {
	// Name is "udp", "sip" or "sms".
	Name() string
	// Send returns once the next hop has the message, or ctx ends.
	Send(ctx context.Context, target Target, init []byte) error
	// Health returns why the bearer is not working, or nil.
	Health() error
	Close() error
}
