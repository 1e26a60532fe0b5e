// Package trace writes chosen sessions, decrypted, as pcapng that Wireshark
// opens with no set-up.
package trace

import (
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/lru"
	"github.com/eslp/eslp/slp"
)

const (
	// ulpPort is the one that Wireshark reads as ULP, whichever the server uses.
	ulpPort        = 7275
	maxSegment     = 32 << 10
	maxConnections = 65536
)

// Writer puts PDUs in made-up packets: SUPL INIT in UDP, and the rest in TCP.
// The handset's address is real where it is known; the server's is one reserved
// for documentation.
type Writer struct {
	file   *pcapgo.NgWriter
	buffer gopacket.SerializeBuffer
	// next holds each connection's sequence numbers: the handset's, then the server's.
	next lru.Map[netip.AddrPort, *[2]uint32]
}

// NewWriter starts a section of pcapng, which may follow another in one file.
func NewWriter(w io.Writer) (*Writer, error) {
	file, err := pcapgo.NewNgWriterInterface(w,
		pcapgo.NgInterface{Name: "eslp", LinkType: layers.LinkTypeRaw, TimestampResolution: 9},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "eslp", Comment: "Decrypted ULP in made-up packets. Personal data."}})
	return &Writer{file: file, buffer: gopacket.NewSerializeBuffer()}, err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.file.Flush() }

// A path is the two ends of a packet.
type path struct{ src, dst netip.AddrPort }

func (p path) reversed() path { return path{p.dst, p.src} }

// uplink returns the path from the handset of m to the server.
func uplink(m slp.Message) path {
	handset, port := m.Handset.Addr().Unmap(), m.Handset.Port()
	if !handset.IsValid() {
		handset = netip.AddrFrom4([4]byte{192, 0, 2, 2})
	}
	server := netip.AddrFrom4([4]byte{192, 0, 2, 1})
	if handset.Is6() {
		server = netip.MustParseAddr("2001:db8::1")
	}
	if m.Name == ladder.Init {
		port = ulpPort
	} else if port <= ulpPort {
		port += 49152 // Wireshark goes by the lower port
	}
	return path{netip.AddrPortFrom(handset, port), netip.AddrPortFrom(server, ulpPort)}
}

// Write adds one PDU.
func (w *Writer) Write(m slp.Message) error {
	up := uplink(m)
	if m.Name == ladder.Init && !m.FromHandset {
		return w.packet(m.Time, up.reversed(), &layers.UDP{SrcPort: ulpPort, DstPort: ulpPort}, m.PDU)
	}
	next, err := w.connection(m.Time, up)
	way, own := up, 0
	if !m.FromHandset {
		way, own = up.reversed(), 1
	}
	for part := range slices.Chunk(m.PDU, maxSegment) {
		if err == nil {
			err = w.segment(m.Time, way, layers.TCP{Seq: next[own], Ack: next[1-own], ACK: true, PSH: true}, part)
		}
		next[own] += uint32(len(part))
	}
	return err
}

// connection writes a handshake for a handset that has not had one.
func (w *Writer) connection(at time.Time, up path) (*[2]uint32, error) {
	next, known := w.next.Get(up.src)
	if known {
		w.next.Put(up.src, next)
		return next, nil
	}
	first := rand.Uint32()
	next = &[2]uint32{first + 1, first + 1}
	w.next.Put(up.src, next)
	w.next.Trim(maxConnections)
	if err := w.segment(at, up, layers.TCP{Seq: first, SYN: true}, nil); err != nil {
		return next, err
	}
	return next, w.segment(at, up.reversed(), layers.TCP{Seq: first, Ack: first + 1, SYN: true, ACK: true}, nil)
}

func (w *Writer) segment(at time.Time, way path, tcp layers.TCP, payload []byte) error {
	tcp.SrcPort, tcp.DstPort, tcp.Window = layers.TCPPort(way.src.Port()), layers.TCPPort(way.dst.Port()), 65535
	return w.packet(at, way, &tcp, payload)
}

type transportLayer interface {
	gopacket.SerializableLayer
	SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
}

type networkLayer interface {
	gopacket.SerializableLayer
	gopacket.NetworkLayer
}

func (w *Writer) packet(at time.Time, way path, transport transportLayer, payload []byte) error {
	const hops = 64
	protocol := layers.IPProtocolTCP
	if transport.LayerType() == layers.LayerTypeUDP {
		protocol = layers.IPProtocolUDP
	}
	src, dst := way.src.Addr().AsSlice(), way.dst.Addr().AsSlice()
	var network networkLayer = &layers.IPv4{Version: 4, TTL: hops, Protocol: protocol, SrcIP: src, DstIP: dst}
	if way.src.Addr().Is6() {
		network = &layers.IPv6{Version: 6, HopLimit: hops, NextHeader: protocol, SrcIP: src, DstIP: dst}
	}
	if err := transport.SetNetworkLayerForChecksum(network); err != nil {
		return err
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(w.buffer, options, network, transport, gopacket.Payload(payload)); err != nil {
		return err
	}
	data := w.buffer.Bytes()
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(data), Length: len(data)}, data)
}

// WriteAll writes a whole file.
func WriteAll(out io.Writer, messages []slp.Message) error {
	w, err := NewWriter(out)
	for _, m := range messages {
		if err == nil {
			err = w.Write(m)
		}
	}
	if err != nil {
		return err
	}
	return w.Flush()
}
