package asn1per

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"unsafe"
)

var (
	errAlphabet = fmt.Errorf("%w: a character is not in the permitted alphabet", ErrConstraint)
	errOID      = fmt.Errorf("%w: not an object identifier of 1 to %d octets", ErrConstraint, maxOIDOctets)
	errFragment = fmt.Errorf("%w: a length fragment must be 16K, 32K, 48K or 64K", ErrMalformed)
)

// length reads a length determinant; more says that another follows the data.
func (d *Decoder) length(p uint) (n uint, more bool, next uint) {
	w := uint(d.Peek(p) >> 48)
	switch {
	case w < 0x8000:
		return w >> 8, false, p + 8
	case w < 0xc000:
		return w & 0x3fff, false, p + 16
	case w < 0xc100 || w >= 0xc500:
		return 0, false, d.failUnlessTruncated(p+8, errFragment)
	}
	return w >> 8 & 7 * fragment, true, p + 8
}

// Next reads the size of r's next step, whose elements have at least minBits
// each. It returns false after the last step or a fault.
func (d *Decoder) Next(p uint, r *Run, minBits uint) (uint, bool) {
	if r.last || p >= Failed {
		return p, false
	}
	if !r.started && r.Size.Extensible {
		r.extended = d.read(p, 1) == 1
		p++
	}
	r.started = true
	var n uint
	var more bool
	if !r.extended && r.Size.boundedSize() {
		n = uint(r.Size.Min) + uint(d.read(p, r.Size.width()))
		p += r.Size.width()
	} else if n, more, p = d.length(p); p >= Failed {
		return p, false
	}
	r.From, r.To, r.last = r.To, r.To+int(n), !more
	tooLong := !r.Size.NoMax && int64(r.To) > r.Size.Max
	if !r.extended && (tooLong || r.last && int64(r.To) < r.Size.Min) {
		return d.failUnlessTruncated(p, r.Size.violation("size", int64(r.To))), false
	}
	if uint64(p)+uint64(n)*uint64(minBits) > uint64(d.end) {
		return d.fail(ErrTruncated), false
	}
	return p, true
}

// measure passes over a string of units of the given width, and counts them.
func (d *Decoder) measure(p uint, size Range, width uint) (n int, next uint) {
	r := Run{Size: size}
	for {
		var ok bool
		if p, ok = d.Next(p, &r, width); !ok {
			return r.To, p
		}
		p += uint(r.To-r.From) * width
	}
}

// gather copies a string of bits or octets that measure has accepted. Every
// fragment but the last is a whole number of octets.
func (d *Decoder) gather(dst []byte, p uint, size Range, width uint) {
	r := Run{Size: size}
	for {
		var ok bool
		if p, ok = d.Next(p, &r, width); !ok {
			return
		}
		d.Copy(dst[uint(r.From)*width/8:(uint(r.To)*width+7)/8], p)
		p += uint(r.To-r.From) * width
	}
}

// spare is how far word-wide writes may run past a string in Storage.
const spare = 8

// everyOctet repeats the octet that it is multiplied by.
const everyOctet = 0x0101010101010101

// take returns n octets of storage, never nil.
func (d *Decoder) take(n int) []byte {
	s := d.store
	if s.used+n+spare > len(s.octets) {
		d.grow(n)
	}
	s.used += n
	return s.octets[s.used-n : s.used : s.used]
}

// grow starts a new block, large enough for a later decode to need no other.
// Strings already taken keep the old one.
func (d *Decoder) grow(n int) {
	s := d.store
	s.octets = make([]byte, max(2*(s.used+n), int(d.end/6))+spare)
}

// Copy fills dst with the octets at p.
func (d *Decoder) Copy(dst []byte, p uint) {
	if first := p >> 3; first < d.limit {
		// Each word needs the octet after it, so the last is left to Peek.
		n := min(uint(len(dst)), d.limit-first) &^ 7
		from, to := unsafe.Add(d.base, first), unsafe.Pointer(unsafe.SliceData(dst))
		shiftWords(to, from, n, p&7)
		dst, p = dst[n:], p+8*n
	}
	for len(dst) > 0 {
		w, n := d.Peek(p), min(len(dst), 7)
		for i := range n {
			w = bits.RotateLeft64(w, 8)
			dst[i] = byte(w)
		}
		dst, p = dst[n:], p+56
	}
}

// shiftWords copies n octets, a multiple of eight, that begin skip bits into
// from. It reads n+1 octets.
func shiftWords(to, from unsafe.Pointer, n, skip uint) {
	// Shifting a little-endian word moves bits between octets the wrong way, so
	// each octet is put together from two masked loads: no byte swaps.
	high := uint64(byte(0xff<<(skip&7))) * everyOctet
	for i := uint(0); i < n; i += 8 {
		this := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(from, i))[:])
		next := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(from, i+1))[:])
		word := bits.RotateLeft64(this, int(skip))&high | bits.RotateLeft64(next, int(skip)-8)&^high
		binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(to, i))[:], word)
	}
}

// Octets reads n octets, fewer than 64K.
func (d *Decoder) Octets(p, n uint) ([]byte, uint) {
	if n >= 1<<16 || !d.Has(p, 8*n) {
		return nil, d.fail(ErrTruncated)
	}
	out := d.take(int(n))
	var done uint
	to := unsafe.Pointer(unsafe.SliceData(out))
	if first := p >> 3; n >= 16 && first < d.limit {
		done = min(n, d.limit-first) &^ 7
		shiftWords(to, unsafe.Add(d.base, first), done, p&7)
	}
	for ; done < n; done += 7 {
		binary.BigEndian.PutUint64((*[spare]byte)(unsafe.Add(to, done))[:], d.Peek(p+8*done))
	}
	return out, p + 8*n
}

// SizedOctets reads an OCTET STRING with its size.
func (d *Decoder) SizedOctets(p uint, size Range) ([]byte, uint) {
	if size == anySize {
		if n, more, next := d.length(p); !more && next < Failed {
			return d.Octets(next, n)
		}
	}
	n, next := d.measure(p, size, 8)
	if next >= Failed {
		return nil, next
	}
	out := d.take(n)
	d.gather(out, p, size, 8)
	return out, next
}

// BitString reads a BIT STRING with its size.
func (d *Decoder) BitString(p uint, size Range) (BitString, uint) {
	n, next := d.measure(p, size, 1)
	if next >= Failed {
		return BitString{}, next
	}
	out := d.take((n + 7) / 8)
	d.gather(out, p, size, 1)
	if n%8 != 0 {
		out[n/8] &^= 0xff >> (n % 8)
	}
	return BitString{Bytes: out, Len: n}, next
}

// Bits reads n bits, up to 64.
func (d *Decoder) Bits(p, n uint) (Bits, uint) {
	return Bits{Value: d.read(p, n), Len: uint8(n)}, p + n
}

// Text reads n characters, fewer than 64K.
func (d *Decoder) Text(p, n uint, a *Alphabet) (Text, uint) {
	if n >= 1<<16 || !d.Has(p, n*a.width) {
		return nil, d.fail(ErrTruncated)
	}
	out := d.take(int(n))
	return out, d.characters(out, p, a)
}

// characters fills dst, which is in Storage, eight characters to a load.
func (d *Decoder) characters(dst []byte, p uint, a *Alphabet) uint {
	width, n := a.width&7, uint(len(dst))
	to, table := unsafe.Pointer(unsafe.SliceData(dst)), &a.toChar
	var seen, chars uint64
	for i := uint(0); i < n; i += 8 {
		seen |= chars
		w := d.Peek(p + i*width)
		chars = uint64(table[w>>56]) | uint64(table[w<<width>>56])<<8 |
			uint64(table[w<<(2*width)>>56])<<16 | uint64(table[w<<(3*width)>>56])<<24
		w <<= 4 * width
		chars |= uint64(table[w>>56])<<32 | uint64(table[w<<width>>56])<<40 |
			uint64(table[w<<(2*width)>>56])<<48 | uint64(table[w<<(3*width)>>56])<<56
		binary.LittleEndian.PutUint64((*[spare]byte)(unsafe.Add(to, i))[:], chars)
	}
	// The last word may have run past the string.
	if (seen|chars<<(-n&7*8))&(notInAlphabet*everyOctet) != 0 {
		return d.fail(errAlphabet)
	}
	return p + n*width
}

// SizedText reads a character string with its size.
func (d *Decoder) SizedText(p uint, size Range, a *Alphabet) (Text, uint) {
	n, next := d.measure(p, size, a.width)
	if next >= Failed {
		return nil, next
	}
	out, r := d.take(n), Run{Size: size}
	for {
		var ok bool
		if p, ok = d.Next(p, &r, a.width); !ok {
			return out, p
		}
		p = d.characters(out[r.From:r.To], p, a)
	}
}

// UTCTime reads a UTCTime.
func (d *Decoder) UTCTime(p uint) (UTCTime, uint) {
	var text Text
	if n := uint(d.read(p, 8)); n < 0x80 {
		text, p = d.Text(p+8, n, visible)
	} else {
		text, p = d.SizedText(p, anySize, visible)
	}
	return UTCTime(text), p
}

// OID reads an OBJECT IDENTIFIER.
func (d *Decoder) OID(p uint) (OID, uint) {
	octets, p := d.SizedOctets(p, anySize)
	if p < Failed && !OID(octets).valid() {
		return nil, d.fail(errOID)
	}
	return octets, p
}
