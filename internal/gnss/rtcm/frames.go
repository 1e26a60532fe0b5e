// Package rtcm reads the ephemeris messages of an RTCM 3 stream.
package rtcm

import (
	"bufio"
	"io"
)

const (
	preamble              = 0xd3
	headerBytes, crcBytes = 3, 3
)

// Reader finds the messages in a stream, and skips whatever else is in it.
type Reader struct{ in *bufio.Reader }

// NewReader returns a Reader of r.
func NewReader(r io.Reader) *Reader { return &Reader{bufio.NewReader(r)} }

// Next returns the next message whose checksum is right. It is valid until the
// next call.
func (r *Reader) Next() ([]byte, error) {
	for {
		header, err := r.in.Peek(headerBytes)
		if err != nil {
			return nil, err
		}
		if header[0] == preamble && header[1] < 4 {
			end := headerBytes + int(header[1])<<8 + int(header[2])
			// A false start near the end must not hide the messages after it, so an
			// error here waits to come back at a header.
			if frame, err := r.in.Peek(end + crcBytes); err == nil && crc24(frame) == 0 {
				_, _ = r.in.Discard(len(frame)) // it is in the buffer
				return frame[headerBytes:end], nil
			}
		}
		_, _ = r.in.Discard(1)
	}
}

// crc24 is CRC-24Q. It is zero over a frame with its checksum.
func crc24(data []byte) (crc uint32) {
	for _, b := range data {
		crc = crc<<8&0xffffff ^ crcTable[byte(crc>>16)^b]
	}
	return crc
}

var crcTable = func() (table [256]uint32) {
	const polynomial = 0x1864cfb
	for i := range table {
		crc := uint32(i) << 16
		for range 8 {
			if crc <<= 1; crc>>24 != 0 {
				crc ^= polynomial
			}
		}
		table[i] = crc
	}
	return table
}()
