package asn1per

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"unsafe"
)

// Encoder writes bit fields into the spare capacity of a buffer. Its methods
// take and return the writer's state: an accumulator whose lowest bits are the
// last ones written, and the position.
//
// What does not fit is counted but dropped, and Finish then asks for a second
// pass over a buffer of the right size.
type Encoder struct {
	base  unsafe.Pointer
	limit uint  // eight octets can be stored at any offset below this one
	cause error // of the last fault in a method
}

// Reset points e at the spare capacity of dst.
func (e *Encoder) Reset(dst []byte) {
	free := dst[len(dst):cap(dst)]
	e.base, e.limit = unsafe.Pointer(unsafe.SliceData(free)), uint(min(max(len(free)-7, 0), MaxMessage+1))
}

// Fits reports whether a message of p bits was written whole.
func (e *Encoder) Fits(p uint) bool { return p>>3 < e.limit && p != 0 }

// Finish handles a message that ended at p and for which Fits is false. It
// returns the buffer, and either that the message is complete in it, or that it
// must be written again. The buffer is nil if the message cannot be encoded.
func (e *Encoder) Finish(dst []byte, p uint) (out []byte, again bool) {
	switch {
	case p == 0: // X.691 sends an empty encoding as one octet
		return append(dst, 0), false
	case p>>3 > MaxMessage:
		return nil, false
	}
	return slices.Grow(dst, int(p>>3)+8), true
}

// Store writes the bits from position q up to p, at most 56, which are the
// lowest of a.
func (e *Encoder) Store(a uint64, q, p uint) {
	if q>>3 < e.limit {
		binary.BigEndian.PutUint64((*[8]byte)(unsafe.Add(e.base, q>>3))[:], a<<((q&^7-p)&63))
	}
}

func (e *Encoder) fail(cause error) (uint64, uint) {
	e.cause = cause
	return 0, Failed
}

// put writes v in n bits, at most 56.
func (e *Encoder) put(a uint64, p uint, v uint64, n uint) (uint64, uint) {
	a = a<<(n&63) | v
	e.Store(a, p, p+n)
	return a, p + n
}

// Put writes v, which must fit, in n bits, at most 64.
func (e *Encoder) Put(a uint64, p uint, v uint64, n uint) (uint64, uint) {
	if n > 56 {
		a, p = e.put(a, p, v>>32, n-32)
		v, n = v&0xffffffff, 32
	}
	return e.put(a, p, v, n)
}

// Integer writes an INTEGER under any constraint.
func (e *Encoder) Integer(a uint64, p uint, v int64, r Range) (uint64, uint) {
	inRoot := r.holds(v)
	if r.Extensible {
		a, p = e.put(a, p, Bit(!inRoot), 1)
	} else if !inRoot {
		return e.fail(r.violation("value", v))
	}
	raw := uint64(v - r.Min)
	var octets uint
	switch {
	case !inRoot || r.NoMin:
		octets = uint(bits.Len64(uint64(v^v>>63)))/8 + 1
		raw = uint64(v) & (^uint64(0) >> (64 - 8*octets))
	case r.NoMax:
		octets = max(uint(bits.Len64(raw)+7)/8, 1)
	default:
		return e.Put(a, p, raw, r.width())
	}
	a, p = e.put(a, p, uint64(octets), 8)
	return e.Put(a, p, raw, 8*octets)
}

// extensionIndex writes the extension bit and the place after the marker.
func (e *Encoder) extensionIndex(a uint64, p uint, index uint64) (uint64, uint) {
	if index < 64 {
		return e.put(a, p, 0x80|index, 8)
	}
	a, p = e.put(a, p, 3, 2)
	return e.Integer(a, p, int64(index), anySize)
}

// Enum writes an extensible ENUMERATED that has root names before the marker
// and total in all, given the name's index or an UnknownEnum.
func (e *Encoder) Enum(a uint64, p uint, index, root, total uint64) (uint64, uint) {
	switch {
	case index < root:
		return e.put(a, p, index, 1+uint(bits.Len64(root-1)))
	case index < total:
		return e.extensionIndex(a, p, index-root)
	case index >= UnknownEnum+total-root && index < 2*UnknownEnum:
		return e.extensionIndex(a, p, index-UnknownEnum)
	}
	return e.fail(fmt.Errorf("%w: not a value of the enumeration", ErrConstraint))
}

// Unrecognized writes a CHOICE alternative that comes after the known ones.
func (e *Encoder) Unrecognized(a uint64, p uint, ext *Extension, known int) (uint64, uint) {
	if ext.Index < known || ext.Index >= UnknownEnum {
		return e.fail(Range{Min: int64(known), Max: UnknownEnum - 1}.violation("extension index", int64(ext.Index)))
	}
	a, p = e.extensionIndex(a, p, uint64(ext.Index))
	return e.SizedOctets(a, p, ext.Value, anySize)
}

// Close ends an open type whose contents began at start, after eight zero bits
// kept for its length. Contents that need a longer length are moved along.
func (e *Encoder) Close(a uint64, p, start uint) (uint64, uint) {
	if p >= Failed || start < 8 || start > p {
		return 0, Failed
	}
	n := max((p-start+7)/8, 1)
	a, p = e.put(a, p, 0, start+8*n-p)
	if n >= 0x80 {
		return e.closeLong(a, p, start, n)
	}
	if p>>3 < e.limit {
		e.patch(start-8, n)
	}
	return a, p
}

func (e *Encoder) closeLong(a uint64, p, start, n uint) (uint64, uint) {
	at, reserved := start-8, true
	header := func(octet uint) {
		if !reserved {
			p += 8
		}
		if p>>3 < e.limit {
			if !reserved {
				// Moving by a whole octet keeps the alignment of every bit.
				buf := unsafe.Slice((*byte)(e.base), p>>3+1)
				copy(buf[at>>3+1:], buf[at>>3:])
			}
			e.patch(at, octet)
		}
		at, reserved = at+8, false
	}
	for n >= fragment {
		count := min(n/fragment, 4)
		header(0xc0 | count)
		at, n = at+8*count*fragment, n-count*fragment
	}
	if n == 0 {
		return e.put(a, p, 0, 8)
	}
	if n >= 0x80 {
		header(0x80 | n>>8)
	}
	header(n & 0xff)
	return a, p
}

// patch replaces the eight bits at position at, which has been written.
func (e *Encoder) patch(at, octet uint) {
	pair := (*[2]byte)(unsafe.Add(e.base, at>>3))[:]
	shift := 8 - at&7
	binary.BigEndian.PutUint16(pair, binary.BigEndian.Uint16(pair)&^(0xff<<(shift&15))|uint16(octet)<<(shift&15))
}
