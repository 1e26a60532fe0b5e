package config

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
)

// Problems collects what is wrong with a configuration, so that one run
// reports all of it.
type Problems struct{ errs []error }

// Addf adds a problem, which should name its key.
func (p *Problems) Addf(format string, args ...any) {
	p.errs = append(p.errs, fmt.Errorf(format, args...))
}

// Add adds err, if it is not nil, as a problem of key.
func (p *Problems) Add(key string, err error) {
	if err != nil {
		p.Addf("%s: %w", key, err)
	}
}

// Require adds a problem if value is empty.
func (p *Problems) Require(key, value string) {
	if value == "" {
		p.Addf("%s is required", key)
	}
}

// OneOf adds a problem unless value is among allowed.
func (p *Problems) OneOf(key, value string, allowed ...string) {
	if !slices.Contains(allowed, value) {
		p.Addf("%s: %q is not one of %v", key, value, allowed)
	}
}

// Address adds a problem unless value is empty or HOST:PORT.
func (p *Problems) Address(key, value string) {
	if value == "" {
		return
	}
	_, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		p.Addf("%s: %q is not HOST:PORT or :PORT", key, value)
	}
}

// Err returns the problems as one error, or nil.
func (p *Problems) Err() error { return errors.Join(p.errs...) }
