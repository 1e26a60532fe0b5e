package asn1per_test

import (
	"encoding/asn1"
	"fmt"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
)

func ExampleBitsOf() {
	b := asn1per.BitsOf(0, 2)
	fmt.Printf("%0*b %t %t\n", b.Len, b.Value, b.Has(2), b.Has(7))
	// Output: 101 true false
}

func ExampleOpt() {
	var absent asn1per.Opt[uint8]
	fmt.Println(absent.Or(68), asn1per.Some[uint8](90).Or(68))
	// Output: 68 90
}

func TestTrim(t *testing.T) {
	for _, c := range []struct {
		in     asn1per.Bits
		minLen uint8
		want   asn1per.Bits
	}{
		{asn1per.Bits{Value: 0b10100000, Len: 8}, 1, asn1per.Bits{Value: 0b101, Len: 3}},
		{asn1per.Bits{Len: 8}, 1, asn1per.Bits{Len: 1}},
		{asn1per.Bits{Len: 8}, 0, asn1per.Bits{}},
		{asn1per.Bits{Value: 1, Len: 1}, 3, asn1per.Bits{Value: 0b100, Len: 3}},
		{asn1per.Bits{Value: 1 << 63, Len: 64}, 0, asn1per.Bits{Value: 1, Len: 1}},
	} {
		if got := c.in.Trim(c.minLen); got != c.want {
			t.Errorf("%+v.Trim(%d) = %+v, want %+v", c.in, c.minLen, got, c.want)
		}
	}
}

func TestUTCTime(t *testing.T) {
	for text, want := range map[string]string{
		"261220064801Z":     "2026-12-20T06:48:01Z",
		"7001010000Z":       "1970-01-01T00:00:00Z",
		"691231235959Z":     "2069-12-31T23:59:59Z",
		"240229003000+0530": "2024-02-28T19:00:00Z",
		"0001010000-0100":   "2000-01-01T01:00:00Z",
		"250229000000Z":     "",
		"251301000000Z":     "",
		"25010100000Z":      "",
		"250101000000":      "",
		"2501010000+2400":   "",
		"2x0101000000Z":     "",
	} {
		got, err := asn1per.UTCTime(text).Time()
		if (err != nil) != (want == "") || err == nil && got.Format(time.RFC3339) != want {
			t.Errorf("%s: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func TestOIDMatchesTheStandardLibrary(t *testing.T) {
	for _, want := range []asn1.ObjectIdentifier{{0, 0}, {0, 4, 0, 127, 128}, {1, 39, 16384}, {2, 999, 1 << 30}} {
		der, _ := asn1.Marshal(want)
		got, err := asn1per.ParseOID(want.String())
		if err != nil || string(got) != string(der[2:]) || got.String() != want.String() {
			t.Errorf("%s: got %x (%s), %v; want %x", want, []byte(got), got, err, der[2:])
		}
	}
	for _, bad := range []string{"", "1", "1.40", "3.0", "1..2", "1.-2", "1.+2", "a.b"} {
		if _, err := asn1per.ParseOID(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
