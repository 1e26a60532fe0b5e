package capture

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// A segment is a TCP segment or a UDP datagram. The zero value is neither.
type segment struct {
	time          time.Time
	src, dst      netip.AddrPort
	udp           bool
	syn, fin, rst bool
	hasAck        bool
	seq, ack      uint32
	payload       []byte
}

// The link types, as the registry of pcap numbers them.
const (
	linkNull, linkEthernet            = 0, 1
	linkRawBSD, linkRawOpenBSD        = 12, 14
	linkRaw, linkLoop, linkCooked     = 101, 108, 113
	linkIPv4, linkIPv6, linkCookedTwo = 228, 229, 276
)

const (
	gtpPort = 2152
	// maxTunnels bounds the nesting of IP in IP and in GTP-U.
	maxTunnels = 4
)

// A dissector finds the innermost segment of each packet, reusing its layers.
type dissector struct {
	ethernet  layers.Ethernet
	vlan      layers.Dot1Q
	ipv4      layers.IPv4
	tcp       layers.TCP
	udp       layers.UDP
	fragments fragments
}

var noFeedback = gopacket.NilDecodeFeedback

// dissect fails only for a link type that it does not know. Any other packet
// that it cannot read is somebody else's traffic.
func (d *dissector) dissect(p packet) (segment, error) {
	var data []byte
	switch p.link {
	case linkRaw, linkRawBSD, linkRawOpenBSD, linkIPv4, linkIPv6:
		data = p.data
	case linkNull, linkLoop:
		data = after(p.data, 4)
	case linkEthernet:
		if d.ethernet.DecodeFromBytes(p.data, noFeedback) == nil {
			data = d.untag(d.ethernet.EthernetType, d.ethernet.Payload)
		}
	case linkCooked:
		data = d.uncook(p.data, 14, 16)
	case linkCookedTwo:
		data = d.uncook(p.data, 0, 20)
	default:
		return segment{}, fmt.Errorf("link type %d is not Ethernet, Linux cooked, raw IP or loopback", p.link)
	}
	return d.fromIP(p.time, data, maxTunnels), nil
}

func after(data []byte, header int) []byte { return data[min(header, len(data)):] }

func (d *dissector) uncook(data []byte, typeAt, header int) []byte {
	if len(data) < header {
		return nil
	}
	return d.untag(layers.EthernetType(binary.BigEndian.Uint16(data[typeAt:])), data[header:])
}

// untag returns the IP packet behind any VLAN tags.
func (d *dissector) untag(kind layers.EthernetType, data []byte) []byte {
	const oldQinQ = 0x9100
	for kind == layers.EthernetTypeDot1Q || kind == layers.EthernetTypeQinQ || kind == oldQinQ {
		if len(data) < 4 || d.vlan.DecodeFromBytes(data, noFeedback) != nil {
			return nil
		}
		kind, data = d.vlan.Type, d.vlan.Payload
	}
	if kind != layers.EthernetTypeIPv4 && kind != layers.EthernetTypeIPv6 {
		return nil
	}
	return data
}

// A datagram is the content of an IP packet.
type datagram struct {
	src, dst netip.Addr
	protocol layers.IPProtocol
	payload  []byte
}

func (d *dissector) fromIP(at time.Time, data []byte, tunnels int) segment {
	var g datagram
	switch {
	case len(data) == 0 || tunnels < 0:
	case data[0]>>4 == 4:
		g = d.fromIPv4(at, data)
	case data[0]>>4 == 6:
		g = d.fromIPv6(at, data)
	}
	switch g.protocol {
	case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
		return d.fromIP(at, g.payload, tunnels-1)
	case layers.IPProtocolTCP:
		if t := &d.tcp; t.DecodeFromBytes(g.payload, noFeedback) == nil {
			return segment{
				time: at, src: netip.AddrPortFrom(g.src, uint16(t.SrcPort)), dst: netip.AddrPortFrom(g.dst, uint16(t.DstPort)),
				syn: t.SYN, fin: t.FIN, rst: t.RST, hasAck: t.ACK, seq: t.Seq, ack: t.Ack, payload: t.Payload,
			}
		}
	case layers.IPProtocolUDP:
		u := &d.udp
		if u.DecodeFromBytes(g.payload, noFeedback) != nil {
			break
		}
		if inner := gtpPayload(u.Payload); inner != nil && (u.DstPort == gtpPort || u.SrcPort == gtpPort) {
			return d.fromIP(at, inner, tunnels-1)
		}
		return segment{
			time: at, src: netip.AddrPortFrom(g.src, uint16(u.SrcPort)), dst: netip.AddrPortFrom(g.dst, uint16(u.DstPort)),
			udp: true, payload: u.Payload,
		}
	}
	return segment{}
}

func (d *dissector) fromIPv4(at time.Time, data []byte) datagram {
	ip := &d.ipv4
	if ip.DecodeFromBytes(data, noFeedback) != nil {
		return datagram{}
	}
	g := datagram{netip.AddrFrom4([4]byte(ip.SrcIP)), netip.AddrFrom4([4]byte(ip.DstIP)), ip.Protocol, ip.Payload}
	if more := ip.Flags&layers.IPv4MoreFragments != 0; more || ip.FragOffset != 0 {
		g.payload = d.fragments.add(at, g, uint32(ip.Id), 8*int(ip.FragOffset), more)
	}
	return g
}

// fromIPv6 walks the headers itself: gopacket takes a length of 0, which
// segmentation offload leaves, for an error.
func (d *dissector) fromIPv6(at time.Time, data []byte) datagram {
	const header = 40
	if len(data) < header {
		return datagram{}
	}
	g := datagram{netip.AddrFrom16([16]byte(data[8:])), netip.AddrFrom16([16]byte(data[24:])), layers.IPProtocol(data[6]), data[header:]}
	if size := binary.BigEndian.Uint16(data[4:]); size > 0 {
		g.payload = clip(g.payload, uint32(size))
	}
	for h := g.payload; len(h) >= 8; h = g.payload {
		switch g.protocol {
		case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			g.protocol, g.payload = layers.IPProtocol(h[0]), after(h, 8+8*int(h[1]))
		case layers.IPProtocolIPv6Fragment:
			g.protocol, g.payload = layers.IPProtocol(h[0]), h[8:]
			g.payload = d.fragments.add(at, g, binary.BigEndian.Uint32(h[4:]), int(binary.BigEndian.Uint16(h[2:])&^7), h[3]&1 != 0)
		default:
			return g
		}
	}
	return g
}

// gtpPayload returns the user's packet in a G-PDU, or nil. gopacket's layer
// indexes past the end of a short one.
func gtpPayload(data []byte) []byte {
	const version1, gPDU, hasExtension, hasOptions = 0x30, 0xff, 0x04, 0x07
	if len(data) < 12 || data[0]&0xf0 != version1 || data[1] != gPDU {
		return nil
	}
	if data[0]&hasOptions == 0 {
		return data[8:]
	}
	rest := data[12:]
	for more := data[0]&hasExtension != 0 && data[11] != 0; more; {
		if len(rest) == 0 || rest[0] == 0 || len(rest) < 4*int(rest[0]) {
			return nil
		}
		size := 4 * int(rest[0])
		more, rest = rest[size-1] != 0, rest[size:]
	}
	return rest
}
