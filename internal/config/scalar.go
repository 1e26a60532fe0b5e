package config

import (
	"encoding"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// parseScalar reads text as a value of type t.
func parseScalar(text string, t reflect.Type) (any, error) {
	if t.Kind() == reflect.Pointer { // a setting whose zero differs from its absence
		return parseScalar(text, t.Elem())
	}
	v := reflect.New(t)
	if t.Kind() == reflect.String && !isText(t) {
		v.Elem().SetString(text)
		return v.Elem().Interface(), nil
	}
	var err error
	text = strings.TrimSpace(text)
	switch p := v.Interface().(type) {
	case *time.Duration:
		*p, err = parseDuration(text)
	case *netip.Prefix:
		*p, err = parsePrefix(text)
	case *bool:
		*p, err = parseBool(text)
	case encoding.TextUnmarshaler:
		err = p.UnmarshalText([]byte(text))
	default:
		err = parseNumber(text, v.Elem())
	}
	return v.Elem().Interface(), err
}

func parseDuration(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		if n, err := strconv.ParseUint(days, 10, 16); err == nil {
			return time.Duration(n) * 24 * time.Hour, nil
		}
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 500ms, 10s, 5m, 2h or 30d", text)
	}
	return d, nil
}

// parsePrefix takes a lone address as a pool of one.
func parsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, fmt.Errorf("%q is not an address or a range such as 10.0.0.0/8", text)
	}
	return p.Masked(), nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func parseNumber(text string, v reflect.Value) error {
	if v.CanFloat() {
		f, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			return fmt.Errorf("%q is not a number such as 12.5", text)
		}
		v.SetFloat(f)
		return nil
	}
	n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
	switch {
	case err != nil || n < 0:
		return fmt.Errorf("%q is not a whole number of 0 or more", text)
	case v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return fmt.Errorf("%s is too large", text)
	}
	return nil
}
