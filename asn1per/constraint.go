package asn1per

import (
	"fmt"
	"math/bits"
	"strconv"
)

// Range is a constraint on an integer's value, or on the size of a string or
// list.
type Range struct {
	Min, Max     int64
	NoMin, NoMax bool
	Extensible   bool
}

var anySize = Range{NoMax: true}

func (r Range) holds(v int64) bool { return (r.NoMin || v >= r.Min) && (r.NoMax || v <= r.Max) }

// width is the size of the offset from Min, where both bounds exist.
func (r Range) width() uint { return uint(bits.Len64(uint64(r.Max - r.Min))) }

// boundedSize reports whether a size is sent as an offset from Min rather than
// as a length determinant.
func (r Range) boundedSize() bool { return !r.NoMax && r.Max < 1<<16 }

func (r Range) fixed() bool { return !r.NoMax && !r.Extensible && r.Min == r.Max }

func (r Range) violation(what string, v int64) error {
	low, high := "MIN", "MAX"
	if !r.NoMin {
		low = strconv.FormatInt(r.Min, 10)
	}
	if !r.NoMax {
		high = strconv.FormatInt(r.Max, 10)
	}
	return fmt.Errorf("%w: %s %d is outside %s..%s", ErrConstraint, what, v, low, high)
}

// Alphabet is the set of characters that a string type permits.
type Alphabet struct {
	width  uint
	toChar [256]byte // by the octet that starts with the code, which saves a mask
	toCode [256]byte
}

// notInAlphabet has the bit that no character or code has.
const notInAlphabet = 0x80

// NewAlphabet takes the permitted ASCII characters, in ascending order.
func NewAlphabet(chars string) *Alphabet {
	a := &Alphabet{width: uint(bits.Len(uint(len(chars) - 1)))}
	for i := range a.toChar {
		a.toChar[i], a.toCode[i] = notInAlphabet, notInAlphabet
	}
	// X.691 sends characters as themselves if the largest fits, else as indexes.
	direct := uint(chars[len(chars)-1]) < 1<<a.width
	for i, char := range []byte(chars) {
		code := byte(i)
		if direct {
			code = char
		}
		a.toCode[char] = code
		for following := range 1 << (8 - a.width) {
			a.toChar[int(code)<<(8-a.width)|following] = char
		}
	}
	return a
}

var visible = func() *Alphabet {
	var chars []byte
	for c := byte(' '); c <= '~'; c++ {
		chars = append(chars, c)
	}
	return NewAlphabet(string(chars))
}()

// fragment is the unit in which lengths of 16K and more are sent.
const fragment = 1 << 14

// Run steps through a list or string whose size may need several length
// determinants. Each step covers the elements from From up to To.
type Run struct {
	Size     Range
	From, To int

	started, last, extended bool
}
