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

	"github.com/google/gopacket/pcapgo"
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
	const bufferSize, pcapHeader = 256 << 10, 24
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
	case head[0] == 0xa1:
		return openPcap(in, binary.BigEndian.Uint32(head[20:]))
	case head[3] == 0xa1:
		return openPcap(in, binary.LittleEndian.Uint32(head[20:]))
	}
	return nil, fmt.Errorf("not a pcap or pcapng capture: it starts with %x", head[:4])
}

type pcapFile struct {
	*pcapgo.Reader
	// pcapgo keeps only eight bits of the link type, too few for Linux cooked v2.
	link uint16
}

func openPcap(in io.Reader, link uint32) (packetFile, error) {
	r, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("not a pcap capture: %w", err)
	}
	r.SetSnaplen(maxPacket) // some writers state less than they store
	return pcapFile{r, uint16(link)}, nil
}

func (f pcapFile) next() (packet, error) {
	data, info, err := f.ZeroCopyReadPacketData()
	if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
		err = io.ErrUnexpectedEOF
	}
	return packet{info.Timestamp, f.link, data, info.Length > len(data)}, err
}
