// Package bearer delivers SUPL INIT to a handset: by UDP, by SIP push, or
// through an SMSC.
package bearer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"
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
	// Reaches returns an ErrUnreachable if Send is bound to fail for target.
	Reaches(target Target) error
	// Send returns once the next hop has the message.
	Send(ctx context.Context, target Target, init []byte) error
	// Health returns why the bearer is not working, or nil.
	Health() error
	Close() error
}

// Chain tries bearers in order.
type Chain struct {
	timeout time.Duration
	links   []*link
}

type link struct {
	Bearer
	sent, failed atomic.Uint64
}

// NewChain returns a chain that waits for each bearer at most timeout, which
// is 2 s if zero. It takes over the bearers, and closes them with itself.
func NewChain(timeout time.Duration, bearers ...Bearer) *Chain {
	c := &Chain{timeout: cmp.Or(timeout, 2*time.Second)}
	for _, b := range bearers {
		c.links = append(c.links, &link{Bearer: b})
	}
	return c
}

// Send delivers init, and returns the name of the bearer that took it. One
// that fails is followed at once by the next.
//
// attempt counts the session's earlier transmissions. Each starts one bearer
// further on, because a handset that ignores a bearer, as some do UDP, gives
// no sign of it but silence.
func (c *Chain) Send(ctx context.Context, target Target, init []byte, attempt int) (string, error) {
	var usable []*link
	var errs []error
	for _, l := range c.links {
		if err := l.Reaches(target); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", l.Name(), err))
		} else {
			usable = append(usable, l)
		}
	}
	if len(usable) == 0 {
		return "", cmp.Or(errors.Join(errs...), fmt.Errorf("%w: no bearer is configured", ErrUnreachable))
	}
	errs = nil
	first := max(attempt, 0) % len(usable)
	for _, l := range slices.Concat(usable[first:], usable[:first]) {
		err := c.try(ctx, l, target, init)
		if err == nil {
			return l.Name(), nil
		}
		if errs = append(errs, fmt.Errorf("%s: %w", l.Name(), err)); ctx.Err() != nil {
			break
		}
	}
	return "", errors.Join(errs...)
}

func (c *Chain) try(ctx context.Context, l *link, target Target, init []byte) error {
	limited, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	err := l.Send(limited, target, init)
	switch {
	case err == nil:
		l.sent.Add(1)
	case ctx.Err() == nil: // a session that has moved on is no fault of the bearer
		l.failed.Add(1)
	}
	return err
}

// Status describes one bearer of a chain.
type Status struct {
	Name         string
	Sent, Failed uint64
	// Err is why the bearer is not working, or nil.
	Err error
}

// Status describes the bearers, in their order.
func (c *Chain) Status() []Status {
	status := make([]Status, len(c.links))
	for i, l := range c.links {
		status[i] = Status{Name: l.Name(), Sent: l.sent.Load(), Failed: l.failed.Load(), Err: l.Health()}
	}
	return status
}

// Close closes every bearer.
func (c *Chain) Close() error {
	var errs []error
	for _, l := range c.links {
		errs = append(errs, l.Close())
	}
	return errors.Join(errs...)
}
