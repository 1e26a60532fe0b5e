package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket/pcapgo"
)

const pcapHeader, recordHeader = 24, 16

// pcapFile gives pcapgo's reader only sound records, since it cannot go on after another.
type pcapFile struct {
	in      *bufio.Reader
	records *pcapgo.Reader
	order   binary.ByteOrder
	// pcapgo keeps only eight bits of the link type, too few for Linux cooked v2.
	link uint16
	warn func(string, ...any)
	last time.Time
}

// pcapByteOrder returns nil unless head starts with the magic number and version of pcap.
func pcapByteOrder(head []byte) binary.ByteOrder {
	const microseconds, nanoseconds, major = 0xa1b2c3d4, 0xa1b23c4d, 2
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if magic := order.Uint32(head); (magic == microseconds || magic == nanoseconds) && order.Uint16(head[4:]) == major {
			return order
		}
	}
	return nil
}

func (f *pcapFile) readHeader(order binary.ByteOrder) error {
	head, err := f.in.Peek(pcapHeader)
	if err != nil {
		return io.ErrUnexpectedEOF
	}
	f.order, f.link = order, uint16(order.Uint32(head[20:]))
	if f.records, err = pcapgo.NewReader(f.in); err != nil {
		return fmt.Errorf("the pcap header: %w", err)
	}
	f.records.SetSnaplen(maxPacket) // some writers state less than they store
	return nil
}

func (f *pcapFile) next() (packet, error) {
	if err := f.seekRecord(); err != nil {
		return packet{}, err
	}
	data, info, err := f.records.ZeroCopyReadPacketData()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	f.last = info.Timestamp
	return packet{info.Timestamp, f.link, data, info.Length > len(data)}, err
}

// seekRecord passes over damage, and over the headers of files that were joined.
func (f *pcapFile) seekRecord() error {
	for skipped := 0; ; {
		head, err := peekHeader(f.in, recordHeader, skipped)
		if err != nil {
			return err
		}
		switch order := pcapByteOrder(head); {
		case order != nil:
			if err := f.readHeader(order); err != nil {
				return err
			}
		case f.hasSoundLengths(head) && (skipped == 0 || f.hasLikelyTime(head)):
			reportSkipped(f.warn, skipped)
			return nil
		default:
			_, _ = f.in.Discard(1)
			skipped++
		}
	}
}

func (f *pcapFile) hasSoundLengths(head []byte) bool {
	stored, original := f.order.Uint32(head[8:]), f.order.Uint32(head[12:])
	return stored > 0 && stored <= maxPacket && stored <= original
}

// hasLikelyTime tells a record from other bytes, as pcap has no mark for one.
func (f *pcapFile) hasLikelyTime(head []byte) bool {
	at := time.Unix(int64(f.order.Uint32(head)), 0)
	if f.last.IsZero() {
		return f.order.Uint32(head[4:]) < 1e9 && f.order.Uint32(head[8:]) == f.order.Uint32(head[12:])
	}
	return at.Sub(f.last).Abs() < 24*time.Hour
}
