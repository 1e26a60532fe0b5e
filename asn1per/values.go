package asn1per

import "math/bits"

// Opt is an optional scalar, held in place.
type Opt[T any] struct {
	Value   T
	Present bool
}

// Some returns a present v.
func Some[T any](v T) Opt[T] { return Opt[T]{Value: v, Present: true} }

// Get returns the value and whether it is present.
func (o Opt[T]) Get() (T, bool) { return o.Value, o.Present }

// Or returns the value if it is present, and fallback otherwise.
func (o Opt[T]) Or(fallback T) T {
	if o.Present {
		return o.Value
	}
	return fallback
}

// Text is a character string. It is not a Go string so that decoding can reuse
// its storage.
type Text []byte

// String returns a copy of the characters.
func (t Text) String() string { return string(t) }

// Bits is a BIT STRING of variable size and at most 64 bits. Value is the
// string read as a binary number: bit 0 of the string is the highest of its
// Len bits.
type Bits struct {
	Value uint64
	Len   uint8
}

// BitsOf returns the shortest string in which the given bits, each from 0 to
// 63, are set.
func BitsOf(set ...int) Bits {
	var b Bits
	for _, i := range set {
		b = b.With(i)
	}
	return b
}

// Has reports whether bit i is set. Bits beyond the end are clear.
func (b Bits) Has(i int) bool {
	return i >= 0 && i < int(b.Len) && b.Value>>(int(b.Len)-1-i)&1 != 0
}

// With returns b with bit i set, made longer if need be. It panics unless i is
// from 0 to 63.
func (b Bits) With(i int) Bits {
	if i < 0 || i > 63 {
		panic("asn1per: bit index out of range")
	}
	if i >= int(b.Len) {
		b = Bits{Value: b.Value << (i + 1 - int(b.Len)), Len: uint8(i + 1)}
	}
	b.Value |= 1 << (int(b.Len) - 1 - i)
	return b
}

// Trim drops trailing zero bits, or adds them, to give the shortest string of
// at least minLen bits: the form X.691 asks for where bits are named. Encoding
// does not trim, because deployed senders do not, and a message must encode to
// the bytes it came from. A Value wider than Len is returned unchanged.
func (b Bits) Trim(minLen uint8) Bits {
	if b.Len > 64 || b.Value>>b.Len != 0 {
		return b
	}
	n := max(b.Len-min(b.Len, uint8(bits.TrailingZeros64(b.Value))), minLen)
	return Bits{Value: b.Value << (64 - b.Len) >> (64 - n), Len: n}
}

// BitString is a BIT STRING that may be longer than 64 bits. Bit 0 is the
// highest bit of Bytes[0], and Bytes has just enough octets for Len bits.
type BitString struct {
	Bytes []byte
	Len   int
}

// Has reports whether bit i is set. Bits beyond the end are clear.
func (b BitString) Has(i int) bool {
	return i >= 0 && i < b.Len && i/8 < len(b.Bytes) && b.Bytes[i/8]&(0x80>>(i%8)) != 0
}

// Extension is a CHOICE alternative from a later release than the codec's.
type Extension struct {
	Index int    // its place among the alternatives after the extension marker, from 0
	Value []byte // its encoding
}

// UnknownEnum marks an ENUMERATED value from a later release than the codec's.
// The lower bits hold its place after the extension marker.
const UnknownEnum = 0x8000

// Bit returns 1 for true and 0 for false.
func Bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
