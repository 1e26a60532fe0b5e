package asn1per

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"unsafe"
)

// Failed is the bit position after a fault. It lies beyond any message, and
// stays there whatever field widths are added to it.
const Failed = ^uint(0)>>1 + 1

// MaxMessage is the size in octets of the largest encoding read or written.
const MaxMessage = 1 << 26

var errTooLarge = fmt.Errorf("%w: the message is over %d octets", ErrConstraint, MaxMessage)

// Decoder reads bit fields from one message. Its methods take the position of
// a field and return the position after it.
type Decoder struct {
	window
	store *Storage
	cause error // of the last fault in a method
}

// window is the buffer being read: the message, or a reassembled open type.
type window struct {
	base  unsafe.Pointer
	limit uint   // eight octets can be loaded from any offset up to this one
	tail  uint64 // the octets from limit on
	end   uint   // in bits
}

// Storage holds the strings of a decoded value, for reuse by the next decode.
type Storage struct {
	octets     []byte
	used       int
	extensions []Extension
	suspended  []suspension
}

// suspension is where to go on after a reassembled open type.
type suspension struct {
	window
	resume uint
}

// Reset points d at data, and takes back what store gave to the last value.
func (d *Decoder) Reset(data []byte, store *Storage) {
	store.used = 0
	store.extensions = store.extensions[:0]
	store.suspended = store.suspended[:0]
	d.store = store
	if len(data) > MaxMessage {
		data = nil
	}
	d.reset(data)
}

func (w *window) reset(data []byte) {
	n := uint(len(data))
	w.base, w.end = unsafe.Pointer(unsafe.SliceData(data)), 8*n
	switch {
	case n >= 8:
		w.limit, w.tail = n-8, binary.BigEndian.Uint64(data[n-8:])
	case n >= 4: // two loads that overlap
		w.limit, w.tail = 0, uint64(binary.BigEndian.Uint32(data))<<32|uint64(binary.BigEndian.Uint32(data[n-4:]))<<((64-8*n)&63)
	case n > 0:
		w.limit, w.tail = 0, uint64(data[0])<<56|uint64(data[n/2])<<((56-n/2*8)&63)|uint64(data[n-1])<<((64-8*n)&63)
	default:
		w.limit, w.tail = 0, 0
	}
}

// Peek returns at least 57 bits from position p, the first in the highest
// place. Past the end of the message it gives zeros.
func (d *Decoder) Peek(p uint) uint64 {
	if p>>3 < d.limit {
		return binary.BigEndian.Uint64((*[8]byte)(unsafe.Add(d.base, p>>3))[:]) << (p & 7)
	}
	return d.tail << (p - 8*d.limit)
}

// Has reports whether n bits remain at p. Every list is checked with it before
// storage is claimed.
func (d *Decoder) Has(p, n uint) bool { return p+n <= d.end }

// Complete reports whether a value that ends at p is the whole message. Zero
// octets may follow it, since some senders pad.
func (d *Decoder) Complete(p uint) bool { return d.end-p < 8 || d.onlyPadding(p) }

func (d *Decoder) onlyPadding(p uint) bool {
	if p > d.end || d.end == 0 {
		return false
	}
	for p = (p + 7) &^ 7; p < d.end; p += 64 {
		if d.Peek(p) != 0 {
			return false
		}
	}
	return true
}

func (d *Decoder) fail(cause error) uint {
	d.cause = cause
	return Failed
}

// read returns n bits, up to 64.
func (d *Decoder) read(p, n uint) uint64 {
	if n <= 57 {
		return d.Peek(p) >> (64 - n)
	}
	return d.Peek(p)>>32<<(n-32) | d.Peek(p+32)>>(96-n)
}

// Integer reads an INTEGER under any constraint.
func (d *Decoder) Integer(p uint, r Range) (int64, uint) {
	if r.Extensible {
		if d.read(p, 1) == 1 {
			r = Range{NoMin: true, NoMax: true}
		}
		p++
	}
	width := r.width()
	if r.NoMin || r.NoMax {
		width = 8 * uint(d.read(p, 8))
		if p += 8; width == 0 || width > 64 {
			return 0, d.failUnlessTruncated(p, fmt.Errorf("%w: an integer must have 1 to 8 octets", ErrMalformed))
		}
	}
	raw := d.read(p, width)
	v := r.Min + int64(raw)
	if r.NoMin {
		v = int64(raw) << (64 - width) >> (64 - width)
	}
	if p += width; !r.holds(v) {
		return 0, d.failUnlessTruncated(p, r.violation("value", v))
	}
	return v, p
}

// failUnlessTruncated keeps the zeros past the end from being blamed.
func (d *Decoder) failUnlessTruncated(p uint, cause error) uint {
	if p > d.end {
		cause = ErrTruncated
	}
	return d.fail(cause)
}

// ExtensionIndex reads the place of an alternative or enumeration after the
// extension marker: a normally small non-negative whole number.
func (d *Decoder) ExtensionIndex(p uint) (uint64, uint) {
	if w := d.Peek(p); w>>63 == 0 {
		return w >> 57, p + 7
	}
	index, p := d.Integer(p+1, anySize)
	if index >= UnknownEnum {
		return 0, d.fail(fmt.Errorf("%w: extension index %d", ErrMalformed, index))
	}
	return uint64(index), p
}

// Enum reads an extensible ENUMERATED that has root names before the marker
// and total in all. It returns the name's index, or an UnknownEnum.
func (d *Decoder) Enum(p uint, root, total uint64) (uint64, uint) {
	if d.read(p, 1) == 0 {
		index, p := d.Integer(p+1, Range{Max: int64(root - 1)})
		return uint64(index), p
	}
	index, p := d.ExtensionIndex(p + 1)
	if root+index < total {
		return root + index, p
	}
	return UnknownEnum | index, p
}

// Additions reads the bitmap of a SEQUENCE's extension additions. It returns
// the presence of the known ones, the first in the highest place, and how many
// unknown ones follow them.
func (d *Decoder) Additions(p, known uint) (present uint64, unknown int, next uint) {
	w := d.Peek(p)
	n := uint(w>>57) + 1
	if n > 50 {
		return d.longAdditions(p, known)
	}
	present = w << 7 &^ (^uint64(0) >> (n & 63))
	if n > known {
		unknown = bits.OnesCount64(present << (known & 63))
	}
	return present, unknown, p + 7 + n
}

func (d *Decoder) longAdditions(p, known uint) (present uint64, unknown int, next uint) {
	n, next := uint(d.read(p, 7))+1, p+7
	if n > 64 {
		var more bool
		if n, more, next = d.length(p + 1); more {
			return 0, 0, d.failUnlessTruncated(next, fmt.Errorf("%w: 16K or more extension additions", ErrMalformed))
		}
	}
	if !d.Has(next, n) {
		return 0, 0, d.fail(ErrTruncated)
	}
	for i := range n {
		if bit := d.read(next+i, 1); i < known {
			present |= bit << (63 - i)
		} else {
			unknown += int(bit)
		}
	}
	return present, unknown, next + n
}

// Skip passes over n open types.
func (d *Decoder) Skip(p uint, n int) uint {
	for ; n > 0; n-- {
		_, p = d.measure(p, anySize, 8)
	}
	return p
}

// Open enters the open type whose length is at p. The contents are read from
// start, and end is for Close.
func (d *Decoder) Open(p uint) (start, end uint) {
	if n, more, next := d.length(p); !more {
		return next, next + 8*n
	}
	// The fragments are joined after one spare octet, so that no position in
	// them is 0: that end tells Close to resume the outer buffer.
	n, resume := d.measure(p, anySize, 8)
	if resume >= Failed {
		return Failed, 0
	}
	joined := d.take(1 + n)
	d.gather(joined[1:], p, anySize, 8)
	d.store.suspended = append(d.store.suspended, suspension{d.window, resume})
	d.reset(joined)
	return 8, 0
}

// Close leaves an open type whose contents were read up to p.
func (d *Decoder) Close(p, end uint) uint {
	if p <= end {
		return end
	}
	return d.resume(p, end)
}

func (d *Decoder) resume(p, end uint) uint {
	last := len(d.store.suspended) - 1
	if end != 0 || p > d.end || last < 0 {
		return d.fail(ErrTruncated)
	}
	outer := &d.store.suspended[last]
	d.window, outer.window = outer.window, window{}
	d.store.suspended = d.store.suspended[:last]
	return outer.resume
}

// Unrecognized reads the open type of a CHOICE alternative that the codec does
// not know.
func (d *Decoder) Unrecognized(p uint, index uint64) (*Extension, uint) {
	value, p := d.SizedOctets(p, anySize)
	d.store.extensions = append(d.store.extensions, Extension{Index: int(index), Value: value})
	return &d.store.extensions[len(d.store.extensions)-1], p
}

// SkipAdditions passes over the extension additions of a SEQUENCE that is known
// to have none.
func (d *Decoder) SkipAdditions(p uint) uint {
	_, unknown, p := d.Additions(p, 0)
	return d.Skip(p, unknown)
}

// Grow returns a copy of the storage s with room for at least n elements.
func Grow[T any](s []T, n int) []T {
	grown := make([]T, max(n, len(s)+len(s)/2))
	copy(grown, s)
	return grown
}
