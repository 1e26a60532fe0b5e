package ulp_test

import (
	"encoding/binary"
	"errors"
	"testing"

	"github.com/eslp/eslp/ulp"
)

func bcdOf(octets uint64) [8]byte { return [8]byte(binary.BigEndian.AppendUint64(nil, octets)) }

func TestBCD(t *testing.T) {
	for digits, octets := range map[string]uint64{
		"7":                0xf7ff_ffff_ffff_ffff,
		"15555550100":      0x5155_5505_01f0_ffff,
		"001010123456789":  0x0001_0121_4365_87f9,
		"0123456789012345": 0x1032_5476_9810_3254,
	} {
		if got, err := ulp.EncodeBCD(digits); got != bcdOf(octets) || err != nil {
			t.Errorf("EncodeBCD(%s) = %x, %v", digits, got, err)
		}
		if got, err := ulp.DecodeBCD(bcdOf(octets)); got != digits || err != nil {
			t.Errorf("DecodeBCD(%x) = %s, %v", octets, got, err)
		}
	}
}

func TestBadBCD(t *testing.T) {
	for _, digits := range []string{"", "+1555", "12a", "01234567890123456"} {
		if _, err := ulp.EncodeBCD(digits); !errors.Is(err, ulp.ErrBCD) {
			t.Errorf("EncodeBCD(%q): %v", digits, err)
		}
	}
	for _, octets := range []uint64{0xffff_ffff_ffff_ffff, 0x1fff_ffff_ffff_ffff, 0x1aff_ffff_ffff_ffff} {
		if _, err := ulp.DecodeBCD(bcdOf(octets)); !errors.Is(err, ulp.ErrBCD) {
			t.Errorf("DecodeBCD(%x): %v", octets, err)
		}
	}
}

func FuzzDecodeBCD(f *testing.F) {
	f.Add(uint64(0x5155_5505_01f0_ffff))
	f.Fuzz(func(t *testing.T, octets uint64) {
		if digits, err := ulp.DecodeBCD(bcdOf(octets)); err == nil {
			if again, err := ulp.EncodeBCD(digits); again != bcdOf(octets) {
				t.Fatalf("%x became %x, %v", octets, again, err)
			}
		}
	})
}
