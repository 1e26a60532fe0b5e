// Package capturetest makes captures for tests, and has tshark read them.
package capturetest

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/refdata"
)

// TCP's flags.
const (
	FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10
)

// Packet is a TCP segment or, with no flags, a UDP datagram.
type Packet struct {
	Time     time.Time
	Src, Dst netip.AddrPort
	Flags    byte
	Seq, Ack uint32
	Payload  []byte
}

// Conn builds the packets of one TCP connection, a millisecond apart.
type Conn struct {
	Packets []Packet
	Now     time.Time
	ends    [2]netip.AddrPort
	next    [2]uint32
}

// Connect returns a connection after its handshake. Its sequence numbers soon wrap.
func Connect(at time.Time, client, server string) *Conn {
	c := &Conn{Now: at, ends: [2]netip.AddrPort{netip.MustParseAddrPort(client), netip.MustParseAddrPort(server)}, next: [2]uint32{1<<32 - 40, 5000}}
	c.add(0, SYN, nil)
	c.add(1, SYN|ACK, nil)
	c.add(0, ACK, nil)
	return c
}

func (c *Conn) add(side int, flags byte, payload []byte) {
	c.Now = c.Now.Add(time.Millisecond)
	c.Packets = append(c.Packets, Packet{c.Now, c.ends[side], c.ends[1-side], flags, c.next[side], c.next[1-side], bytes.Clone(payload)})
	if c.next[side] += uint32(len(payload)); flags&(SYN|FIN) != 0 {
		c.next[side]++
	}
}

// Send adds a segment from the client, which is side 0, or from the server.
func (c *Conn) Send(side int, payload []byte) { c.add(side, ACK, payload) }

// Close ends both directions, and returns all the packets.
func (c *Conn) Close() []Packet {
	c.add(0, FIN|ACK, nil)
	c.add(1, FIN|ACK, nil)
	return c.Packets
}

// Disorder splits, repeats and reorders the segments that carry data.
func Disorder(r *rand.Rand, packets []Packet) (out []Packet) {
	for _, p := range packets {
		var parts []Packet
		for at := 0; p.Flags == ACK && at < len(p.Payload); {
			part, back := p, r.IntN(min(at, 3)+1)
			end := min(len(p.Payload), at+1+r.IntN(1+len(p.Payload)/2))
			part.Seq, part.Payload, at = p.Seq+uint32(at-back), p.Payload[at-back:end], end
			if parts = append(parts, part); r.IntN(4) == 0 {
				parts = append(parts, part)
			}
		}
		if parts == nil {
			parts = []Packet{p}
		}
		r.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		out = append(out, parts...)
	}
	return out
}

// IP returns the packet from its IP header on. Checksums are left at zero.
func (p Packet) IP() []byte {
	be := binary.BigEndian
	body, protocol := be.AppendUint16(be.AppendUint16(nil, p.Src.Port()), p.Dst.Port()), byte(6)
	if p.Flags == 0 {
		body, protocol = append(be.AppendUint16(body, uint16(8+len(p.Payload))), 0, 0), 17
	} else {
		body = append(be.AppendUint32(be.AppendUint32(body, p.Seq), p.Ack), 0x50, p.Flags, 0xff, 0xff, 0, 0, 0, 0)
	}
	body = append(body, p.Payload...)
	header := append(be.AppendUint16([]byte{0x45, 0}, uint16(20+len(body))), 0, 1, 0, 0, 64, protocol, 0, 0)
	if p.Src.Addr().Is6() {
		header = append(be.AppendUint16([]byte{0x60, 0, 0, 0}, uint16(len(body))), protocol, 64)
	}
	return slices.Concat(header, p.Src.Addr().AsSlice(), p.Dst.Addr().AsSlice(), body)
}

// A Link puts an IP packet into frames of one link type.
type Link struct {
	Type   uint32
	Frames func(ip []byte) [][]byte
}

// RawIP has no header of its own.
func RawIP() Link { return Link{101, func(ip []byte) [][]byte { return [][]byte{ip} }} }

// Pcap returns a capture file.
func Pcap(link Link, packets []Packet) []byte {
	le := binary.LittleEndian
	var file []byte
	for _, word := range []uint32{0xa1b2c3d4, 4<<16 | 2, 0, 0, 262144, link.Type} {
		file = le.AppendUint32(file, word)
	}
	for _, p := range packets {
		for _, frame := range link.Frames(p.IP()) {
			for _, word := range []int{int(p.Time.Unix()), p.Time.Nanosecond() / 1000, len(frame), len(frame)} {
				file = le.AppendUint32(file, uint32(word))
			}
			file = append(file, frame...)
		}
	}
	return file
}

var rawPDU = regexp.MustCompile(`"ulp_raw": \[\s*"([0-9a-f]+)"`)

// TsharkPDUs returns, in hex, the ULP PDUs that tshark finds in a file.
func TsharkPDUs(tb testing.TB, path string, options ...string) (pdus []string) {
	tb.Helper()
	out, err := exec.Command(refdata.Tool(tb, "tshark"), append(options, "-n", "-r", path, "-Y", "ulp", "-T", "json", "-x")...).Output()
	if err != nil {
		tb.Fatalf("tshark on %s: %v", path, err)
	}
	for _, match := range rawPDU.FindAllSubmatch(out, -1) {
		pdus = append(pdus, string(match[1]))
	}
	return pdus
}
