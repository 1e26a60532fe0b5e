package assist

import (
	"fmt"
	"math/bits"
)

// Unaligned PER has no padding and, in the root of a SEQUENCE, no lengths: a
// member's bits are the same wherever they stand. So a SEQUENCE can be put
// together from members that the codec encoded apart.

// bitString holds size bits. Those beyond them in the last byte are zero.
type bitString struct {
	bytes []byte
	size  int
}

// appendRange appends the bits of source from one place up to another.
func (b *bitString) appendRange(source []byte, from, to int) {
	for ; from < to; from += 8 {
		window := uint16(source[from/8]) << 8
		if from/8+1 < len(source) {
			window |= uint16(source[from/8+1])
		}
		count := min(8, to-from)
		b.appendByte(byte(window<<(from%8)>>8)&^(0xff>>count), count)
	}
}

// appendByte appends the first count bits of value, whose others must be zero.
func (b *bitString) appendByte(value byte, count int) {
	used := b.size % 8
	if used > 0 {
		b.bytes[len(b.bytes)-1] |= value >> used
	}
	if used == 0 || used+count > 8 {
		b.bytes = append(b.bytes, value<<((8-used)%8))
	}
	b.size += count
}

// piece is a SEQUENCE with one optional member, or the zero piece. The bits from
// start to split are its preamble, and those on to end are that member.
type piece struct {
	bytes             []byte
	start, split, end int
}

// join appends the SEQUENCE that has the members of all the pieces, which must be
// in its order. It appends nothing if all are zero.
func (b *bitString) join(pieces []piece) {
	var preamble bitString
	for _, p := range pieces {
		var own bitString
		if own.appendRange(p.bytes, p.start, p.split); preamble.size == 0 {
			preamble = own
		}
		for i, presence := range own.bytes {
			preamble.bytes[i] |= presence
		}
	}
	b.appendRange(preamble.bytes, 0, preamble.size)
	for _, p := range pieces {
		b.appendRange(p.bytes, p.split, p.end)
	}
}

type encoder interface {
	AppendPER(dst []byte) ([]byte, error)
}

// encode returns a message and its length up to its last 1. The codec pads to
// whole bytes, so a message whose length matters is given a known tail that ends so.
func (j *job) encode(message encoder) (encoded []byte, size int) {
	encoded, err := message.AppendPER(nil)
	if err != nil {
		j.err = fmt.Errorf("assistance: %w", err)
		return nil, 0
	}
	return encoded, 8*len(encoded) - bits.TrailingZeros8(encoded[len(encoded)-1])
}
