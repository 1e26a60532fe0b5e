package capture

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"time"
)

const (
	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockOldPacket = 2
	blockSimple    = 3
	blockPacket    = 6
	blockSecrets   = 10

	byteOrderMagic = 0x1a2b3c4d
	tlsKeyLog      = 0x544c534b
	// blockFrame is the type and the two lengths around a block's body.
	blockFrame    = 12
	maxBlock      = 128 << 20
	maxInterfaces = 4096
)

// pcapngFile stands in for pcapgo's reader, which hides the blocks that hold
// TLS keys and cannot go on after damage.
type pcapngFile struct {
	in         *bufio.Reader
	order      binary.ByteOrder
	interfaces []captureInterface
	secrets    func([]byte)
	warn       func(string, ...any)
	last       time.Time
}

type captureInterface struct {
	link      uint16
	perSecond uint64
	offset    int64
}

func (f *pcapngFile) next() (packet, error) {
	for {
		kind, body, err := f.block()
		if err != nil {
			return packet{}, err
		}
		switch {
		case kind == blockSection:
			f.interfaces = f.interfaces[:0]
		case kind == blockInterface && len(body) >= 8 && len(f.interfaces) < maxInterfaces:
			f.interfaces = append(f.interfaces, f.readInterface(body))
		case kind == blockSecrets && len(body) >= 8 && f.order.Uint32(body) == tlsKeyLog:
			f.secrets(clip(body[8:], f.order.Uint32(body[4:])))
		case kind == blockSimple && len(body) >= 4 && len(f.interfaces) > 0:
			size := f.order.Uint32(body)
			return packet{f.last, f.interfaces[0].link, clip(body[4:], size), uint32(len(body)-4) < size}, nil
		case kind == blockPacket || kind == blockOldPacket:
			if p, ok := f.readPacket(kind, body); ok {
				return p, nil
			}
			f.warn("a damaged packet block was skipped")
		}
	}
}

func clip(b []byte, size uint32) []byte { return b[:min(uint64(size), uint64(len(b)))] }

// block returns the next block whose two lengths agree, skipping what lies before it.
func (f *pcapngFile) block() (kind uint32, body []byte, err error) {
	for skipped := 0; ; skipped++ {
		head, err := peekHeader(f.in, blockFrame, skipped)
		if err != nil {
			return 0, nil, err
		}
		f.noteByteOrder(head)
		kind, size := f.order.Uint32(head), f.order.Uint32(head[4:])
		if kind == blockSecrets && size > uint32(f.in.Size()) && size <= maxBlock && skipped == 0 {
			return f.largeBlock(kind, int64(size))
		}
		if whole := f.peekBlock(size); whole != nil && (skipped == 0 || kind == blockPacket || kind == blockSection) {
			reportSkipped(f.warn, skipped)
			_, _ = f.in.Discard(len(whole)) // it has just been peeked
			return kind, whole[8 : len(whole)-4], nil
		}
		_, _ = f.in.Discard(1)
	}
}

func (f *pcapngFile) noteByteOrder(head []byte) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if order.Uint32(head) == blockSection && order.Uint32(head[8:]) == byteOrderMagic {
			f.order = order
		}
	}
}

func (f *pcapngFile) peekBlock(size uint32) []byte {
	if size < blockFrame || size%4 != 0 || size > uint32(f.in.Size()) {
		return nil
	}
	whole, err := f.in.Peek(int(size))
	if err != nil || f.order.Uint32(whole[size-4:]) != size {
		return nil
	}
	return whole
}

// largeBlock allocates as the bytes arrive, not as the length claims.
func (f *pcapngFile) largeBlock(kind uint32, size int64) (uint32, []byte, error) {
	whole, err := io.ReadAll(io.LimitReader(f.in, size))
	if err == nil && int64(len(whole)) < size {
		err = fmt.Errorf("a key log: %w", io.ErrUnexpectedEOF)
	}
	if err != nil {
		return 0, nil, err
	}
	return kind, whole[8 : size-4], nil
}

func (f *pcapngFile) readInterface(body []byte) captureInterface {
	const optionResolution, optionOffset = 9, 14
	i := captureInterface{link: f.order.Uint16(body), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, size := f.order.Uint16(options), uint32(f.order.Uint16(options[2:]))
		switch value := clip(options[4:], size); {
		case code == optionResolution && len(value) == 1:
			i.perSecond = ticksPerSecond(value[0])
		case code == optionOffset && len(value) == 8:
			i.offset = int64(f.order.Uint64(value))
		}
		options = options[len(clip(options, 4+(size+3)&^3)):]
	}
	return i
}

func ticksPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	ticks := uint64(1)
	for range min(resolution, 19) {
		ticks *= 10
	}
	return ticks
}

func (f *pcapngFile) readPacket(kind uint32, body []byte) (packet, bool) {
	const header = 20
	if len(body) < header {
		return packet{}, false
	}
	index, stored := f.order.Uint32(body), f.order.Uint32(body[12:])
	if kind == blockOldPacket {
		index = uint32(f.order.Uint16(body))
	}
	if index >= uint32(len(f.interfaces)) || stored > uint32(len(body)-header) {
		return packet{}, false
	}
	i := f.interfaces[index]
	ticks := uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:]))
	high, low := bits.Mul64(ticks%i.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, i.perSecond)
	f.last = time.Unix(int64(ticks/i.perSecond)+i.offset, int64(nanoseconds)).UTC()
	return packet{f.last, i.link, body[header : header+stored], f.order.Uint32(body[16:]) > stored}, true
}
