package asn1per

import (
	"encoding/binary"
	"fmt"
	"unsafe"
)

// Next writes the size of r's next step, in a list or string of total elements.
// It returns false after the last step or a fault.
func (e *Encoder) Next(a uint64, p uint, r *Run, total int) (uint64, uint, bool) {
	if r.last || p >= Failed {
		return a, p, false
	}
	if !r.started {
		r.started, r.extended = true, !r.Size.holds(int64(total))
		if r.Size.Extensible {
			a, p = e.put(a, p, Bit(r.extended), 1)
		} else if r.extended {
			a, p = e.fail(r.Size.violation("size", int64(total)))
			return a, p, false
		}
	}
	n := total - r.To
	r.last = true
	switch {
	case !r.extended && r.Size.boundedSize():
		a, p = e.put(a, p, uint64(int64(n)-r.Size.Min), r.Size.width())
	case n < 0x80:
		a, p = e.put(a, p, uint64(n), 8)
	case n < fragment:
		a, p = e.put(a, p, 0x8000|uint64(n), 16)
	default:
		count := min(n/fragment, 4)
		a, p = e.put(a, p, 0xc0|uint64(count), 8)
		n, r.last = count*fragment, false
	}
	r.From, r.To = r.To, r.To+n
	return a, p, true
}

// Octets writes b without its size.
func (e *Encoder) Octets(a uint64, p uint, b []byte) (uint64, uint) {
	n := uint(len(b))
	if n > MaxMessage {
		return e.fail(errTooLarge)
	}
	end := p + 8*n
	if n < 8 {
		for _, octet := range b {
			a = a<<8 | uint64(octet)
		}
		e.Store(a, p, end)
		return a, end
	}
	last := binary.BigEndian.Uint64(b[n-8:])
	if end>>3 >= e.limit {
		return last, end
	}
	// The first word joins the bits before it, and the last two stores cover
	// whatever the whole words between them leave over.
	e.put(a, p, binary.BigEndian.Uint64(b)>>8, 56)
	if used := p & 7; used == 0 {
		copy(unsafe.Slice((*byte)(unsafe.Add(e.base, p>>3)), n), b)
		return last, end
	} else if n > 8 {
		shiftWords(unsafe.Add(e.base, p>>3+1), unsafe.Pointer(unsafe.SliceData(b)), (n-1)&^7, 8-used)
	}
	e.Store(last, end-56, end)
	return last, end
}

// SizedOctets writes an OCTET STRING with its size.
func (e *Encoder) SizedOctets(a uint64, p uint, b []byte, size Range) (uint64, uint) {
	r := Run{Size: size}
	for {
		var ok bool
		if a, p, ok = e.Next(a, p, &r, len(b)); !ok {
			return a, p
		}
		a, p = e.Octets(a, p, b[r.From:r.To])
	}
}

// BitString writes a BIT STRING with its size.
func (e *Encoder) BitString(a uint64, p uint, b BitString, size Range) (uint64, uint) {
	if b.Len < 0 || len(b.Bytes) != (b.Len+7)/8 {
		return e.fail(fmt.Errorf("%w: %d octets given for %d bits", ErrConstraint, len(b.Bytes), b.Len))
	}
	r := Run{Size: size}
	for {
		var ok bool
		if a, p, ok = e.Next(a, p, &r, b.Len); !ok {
			return a, p
		}
		a, p = e.Octets(a, p, b.Bytes[r.From/8:r.To/8])
		if rest := uint(r.To % 8); rest != 0 {
			a, p = e.put(a, p, uint64(b.Bytes[r.To/8]>>(8-rest)), rest)
		}
	}
}

// Text writes characters without their count.
func (e *Encoder) Text(a uint64, p uint, text []byte, alphabet *Alphabet) (uint64, uint) {
	if len(text) > MaxMessage {
		return e.fail(errTooLarge)
	}
	var seen byte
	width, table := alphabet.width&7, &alphabet.toCode
	for ; len(text) >= 4; text = text[4:] {
		c0, c1, c2, c3 := table[text[0]], table[text[1]], table[text[2]], table[text[3]]
		seen |= c0 | c1 | c2 | c3
		a, p = e.put(a, p, (uint64(c0)<<width|uint64(c1))<<(2*width)|uint64(c2)<<width|uint64(c3), 4*width)
	}
	for _, char := range text {
		a = a<<width | uint64(table[char])
		seen |= table[char]
	}
	if seen&notInAlphabet != 0 {
		return e.fail(errAlphabet)
	}
	end := p + uint(len(text))*width
	e.Store(a, p, end)
	return a, end
}

// SizedText writes a character string with its size.
func (e *Encoder) SizedText(a uint64, p uint, text []byte, size Range, alphabet *Alphabet) (uint64, uint) {
	r := Run{Size: size}
	for {
		var ok bool
		if a, p, ok = e.Next(a, p, &r, len(text)); !ok {
			return a, p
		}
		a, p = e.Text(a, p, text[r.From:r.To], alphabet)
	}
}

// UTCTime writes a UTCTime.
func (e *Encoder) UTCTime(a uint64, p uint, u UTCTime) (uint64, uint) {
	if _, ok := u.fields(); !ok {
		_, err := u.Time()
		return e.fail(err)
	}
	a, p = e.put(a, p, uint64(len(u)), 8)
	return e.Text(a, p, u, visible)
}

// OID writes an OBJECT IDENTIFIER.
func (e *Encoder) OID(a uint64, p uint, oid OID) (uint64, uint) {
	if !oid.valid() {
		return e.fail(errOID)
	}
	return e.SizedOctets(a, p, oid, anySize)
}
