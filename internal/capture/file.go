package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

// maxPacket is the largest snapshot length that capture tools use.
const maxPacket = 262144

// A packet's data is valid until the next is read.
type packet struct {
	time time.Time
	link uint16
	data []byte
	// cut is set if the packet was longer on the wire.
	cut bool
}

type packetFile interface{ next() (packet, error) }

func openFile(input io.Reader, secrets func([]byte), warn func(string, ...any)) (packetFile, error) {
	const bufferSize = maxPacket + 64<<10 // room for the block around the largest packet
	in := bufio.NewReaderSize(input, bufferSize)
	if magic, _ := in.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", err)
		}
		in = bufio.NewReaderSize(unzipped, bufferSize)
	}
	head, err := in.Peek(pcapHeader)
	switch {
	case len(head) == 0 && errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is too short to be a pcap or pcapng capture")
	case err != nil:
		return nil, err
	case binary.BigEndian.Uint32(head) == blockSection:
		return &pcapngFile{in: in, order: binary.LittleEndian, secrets: secrets, warn: warn}, nil
	case pcapByteOrder(head) != nil:
		file := &pcapFile{in: in, warn: warn}
		return file, file.readHeader(pcapByteOrder(head))
	}
	return nil, fmt.Errorf("not a pcap or pcapng capture, plain or gzip: it starts with %x", head[:4])
}

// peekHeader gives io.EOF only if the file ends where a header should start.
func peekHeader(in *bufio.Reader, size, skipped int) ([]byte, error) {
	head, err := in.Peek(size)
	if errors.Is(err, io.EOF) && len(head)+skipped > 0 {
		err = io.ErrUnexpectedEOF
	}
	return head, err
}

func reportSkipped(warn func(string, ...any), bytes int) {
	if bytes > 0 {
		warn("%d damaged bytes of the capture were skipped", bytes)
	}
}
