package geo

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// Network identifies a mobile network. Compare two with [Network.Matches].
type Network struct {
	MCC uint16 `json:"mcc"`
	MNC uint16 `json:"mnc"`
	// MNCDigits is 2 or 3, or 0 where the source gave the MNC as a number.
	MNCDigits uint8 `json:"mnc_digits,omitempty"`
}

// ParseNetwork reads "001-01", "310-260" or the same without the hyphen.
func ParseNetwork(s string) (Network, error) {
	mcc, mnc, found := strings.Cut(s, "-")
	if !found && len(s) > 3 {
		mcc, mnc = s[:3], s[3:]
	}
	country, err1 := strconv.ParseUint(mcc, 10, 16)
	network, err2 := strconv.ParseUint(mnc, 10, 16)
	if err1 != nil || err2 != nil || len(mcc) != 3 || len(mnc) < 2 || len(mnc) > 3 {
		return Network{}, fmt.Errorf("geo: network %q: want a 3-digit MCC and a 2- or 3-digit MNC, as in 001-01", s)
	}
	return Network{uint16(country), uint16(network), uint8(len(mnc))}, nil
}

// NetworkFromDigits returns the network whose codes are given a digit a byte.
func NetworkFromDigits(mcc, mnc []uint8) Network {
	number := func(digits []uint8) (n uint16) {
		for _, d := range digits {
			n = 10*n + uint16(d)
		}
		return n
	}
	return Network{number(mcc), number(mnc), uint8(len(mnc))}
}

// Matches reports whether n and o can be the same network. MNC 01 and 001
// differ, but either matches an MNC of 1 whose length is not known.
func (n Network) Matches(o Network) bool {
	return n.MCC == o.MCC && n.MNC == o.MNC && (n.MNCDigits == o.MNCDigits || n.MNCDigits == 0 || o.MNCDigits == 0)
}

// String returns the form "001-01".
func (n Network) String() string {
	return fmt.Sprintf("%03d-%0*d", n.MCC, max(2, int(n.MNCDigits)), n.MNC)
}

// Radio is a radio access technology, named as OpenCellID names it.
type Radio string

// The radio technologies.
const (
	RadioUnknown Radio = ""
	RadioGSM     Radio = "GSM"
	RadioWCDMA   Radio = "UMTS"
	RadioLTE     Radio = "LTE"
	RadioNR      Radio = "NR"
	RadioCDMA    Radio = "CDMA" // MNC holds the SID, Area the NID and ID the base station
)

// Cell is the global identity of a cell. The zero Cell is no cell.
type Cell struct {
	Radio   Radio   `json:"radio,omitempty"`
	Network Network `json:"network"`
	// Area is the location or tracking area code, or 0 when not known.
	Area uint32 `json:"area,omitempty"`
	// ID has 16 bits for GSM, 28 for WCDMA and LTE, and 36 for NR.
	ID uint64 `json:"id"`
}

// IsZero reports whether c names no cell.
func (c Cell) IsZero() bool { return c.Network == Network{} && c.Area == 0 && c.ID == 0 }

// String returns the form "LTE 001-01 1 257".
func (c Cell) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s %s %d %d", c.Radio, c.Network, c.Area, c.ID))
}

// MAC is the address (BSSID) of a Wi-Fi access point.
type MAC [6]byte

// ParseMAC reads twelve hex digits, which colons, hyphens or dots may divide.
func ParseMAC(s string) (MAC, error) {
	digits := make([]byte, 0, 12)
	for i := range len(s) {
		if c := s[i]; c != ':' && c != '-' && c != '.' {
			digits = append(digits, c)
		}
	}
	var m MAC
	if len(digits) == 2*len(m) {
		if _, err := hex.Decode(m[:], digits); err == nil {
			return m, nil
		}
	}
	return MAC{}, fmt.Errorf("geo: access point address %q: want 12 hex digits", s)
}

// MACFromUint64 returns the address held in the low 48 bits of v.
func MACFromUint64(v uint64) MAC {
	return MAC{byte(v >> 40), byte(v >> 32), byte(v >> 24), byte(v >> 16), byte(v >> 8), byte(v)}
}

// Uint64 is the inverse of [MACFromUint64].
func (m MAC) Uint64() uint64 {
	var v uint64
	for _, b := range m {
		v = v<<8 | uint64(b)
	}
	return v
}

// Valid reports whether m is neither all zeros nor all ones, which handsets
// send when they have no address to report.
func (m MAC) Valid() bool { return m != MAC{} && m.Uint64() != 1<<48-1 }

// String returns the form "00:1a:2b:3c:4d:5e".
func (m MAC) String() string {
	return fmt.Sprintf("%02x:%02x:%02x:%02x:%02x:%02x", m[0], m[1], m[2], m[3], m[4], m[5])
}

// MarshalText returns the form of [MAC.String].
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what [ParseMAC] reads.
func (m *MAC) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMAC(string(text))
	return err
}
