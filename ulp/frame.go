package ulp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// The limits of a PDU's size in octets. The least is its length, version and
// the octet that holds the first presence bits.
const (
	MinFrame = 6
	MaxFrame = 65535
)

// ErrFrameLength reports a PDU whose size is, or is said to be, impossible.
var ErrFrameLength = errors.New("ulp: bad PDU length")

// AppendFrame is AppendPER with the true length in the encoding, whatever
// v.Length holds. It does not change v.
func (v *PDU) AppendFrame(dst []byte) ([]byte, error) {
	out, err := v.AppendPER(dst)
	if err != nil {
		return dst, err
	}
	size := len(out) - len(dst)
	if size > MaxFrame {
		return dst, fmt.Errorf("%w: %d octets, and the limit is %d", ErrFrameLength, size, MaxFrame)
	}
	binary.BigEndian.PutUint16(out[len(dst):], uint16(size))
	return out, nil
}

// FrameReader splits a stream into PDUs by their length field, however the
// stream was segmented. Its buffer grows with the octets that arrive, not with
// the length that they claim.
type FrameReader struct {
	r    io.Reader
	buf  []byte
	next int // where the unread part of buf starts
}

// NewFrameReader reads PDUs from r. Any deadline is r's to enforce.
func NewFrameReader(r io.Reader) *FrameReader { return &FrameReader{r: r} }

// Next returns the next PDU, which is valid until the following call. The error
// is io.EOF if the stream ended between PDUs, and io.ErrUnexpectedEOF if inside
// one. After a timeout, Next may be called again and has lost nothing.
func (f *FrameReader) Next() ([]byte, error) {
	if err := f.fill(2); err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(f.buf[f.next:]))
	if size < MinFrame {
		return nil, fmt.Errorf("%w: %d octets", ErrFrameLength, size)
	}
	if err := f.fill(size); err != nil {
		return nil, err
	}
	f.next += size
	return f.buf[f.next-size : f.next : f.next], nil
}

// Buffered returns what has been read from the stream beyond the last PDU.
func (f *FrameReader) Buffered() []byte { return f.buf[f.next:] }

func (f *FrameReader) fill(want int) error {
	if len(f.buf)-f.next >= want {
		return nil
	}
	f.buf, f.next = f.buf[:copy(f.buf, f.buf[f.next:])], 0
	for len(f.buf) < want {
		if len(f.buf) == cap(f.buf) {
			f.buf = slices.Grow(f.buf, max(len(f.buf), 512))
		}
		n, err := io.ReadAtLeast(f.r, f.buf[len(f.buf):cap(f.buf)], 1)
		f.buf = f.buf[:len(f.buf)+n]
		if errors.Is(err, io.EOF) && len(f.buf) > 0 {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
	}
	return nil
}
