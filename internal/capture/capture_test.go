package capture

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/refdata"
)

func etherType(ip []byte) []byte {
	if ip[0]>>4 == 6 {
		return []byte{0x86, 0xdd}
	}
	return []byte{0x08, 0x00}
}

func framed(kind uint32, header func(ip []byte) []byte) capturetest.Link {
	return capturetest.Link{Type: kind, Frames: func(ip []byte) [][]byte { return [][]byte{append(header(ip), ip...)} }}
}

// tunnelled carries each packet in GTP-U with an extension header, as 5G does.
func tunnelled(ip []byte) []byte {
	header := append(binary.BigEndian.AppendUint16([]byte{0x34, 0xff}, uint16(len(ip)+8)), 0, 0, 0, 9, 0, 0, 0, 0x85, 1, 0x10, 1, 0)
	return capturetest.Packet{Src: netip.MustParseAddrPort("10.9.0.1:2152"), Dst: netip.MustParseAddrPort("10.9.0.2:2152"), Payload: append(header, ip...)}.IP()
}

// inTwo cuts an IP packet in two fragments, and gives the last one first.
func inTwo(ip []byte) [][]byte {
	const cut = 16
	part := func(payload []byte, offset, more uint16) []byte {
		if ip[0]>>4 == 6 {
			header := append(binary.BigEndian.AppendUint16(append(bytes.Clone(ip[:40]), ip[6], 0), offset|more), 0, 0, 0, 7)
			binary.BigEndian.PutUint16(header[4:], uint16(8+len(payload)))
			header[6] = 44
			return append(header, payload...)
		}
		header := bytes.Clone(ip[:20])
		binary.BigEndian.PutUint16(header[2:], uint16(20+len(payload)))
		binary.BigEndian.PutUint16(header[6:], offset/8|more<<13)
		return append(header, payload...)
	}
	payload := ip[20:]
	if ip[0]>>4 == 6 {
		payload = ip[40:]
	}
	return [][]byte{part(payload[cut:], cut, 0), part(payload[:cut], 0, 1)}
}

func links() map[string]capturetest.Link {
	macs := make([]byte, 12)
	return map[string]capturetest.Link{
		"raw":      capturetest.RawIP(),
		"Ethernet": framed(1, func(ip []byte) []byte { return slices.Concat(macs, etherType(ip)) }),
		"VLANs": framed(1, func(ip []byte) []byte {
			return slices.Concat(macs, []byte{0x88, 0xa8, 0, 5, 0x81, 0, 0, 6}, etherType(ip))
		}),
		"cooked": framed(113, func(ip []byte) []byte { return slices.Concat([]byte{0, 0, 0, 1, 0, 6}, macs[:8], etherType(ip)) }),
		"cooked 2": framed(276, func(ip []byte) []byte {
			return slices.Concat(etherType(ip), []byte{0, 0, 0, 0, 0, 1, 0, 1, 0, 6}, macs[:8])
		}),
		"loopback": framed(0, func(ip []byte) []byte { return []byte{map[byte]byte{4: 2, 6: 24}[ip[0]>>4], 0, 0, 0} }),

		"fragments":        {Type: 101, Frames: inTwo},
		"GTP-U":            {Type: 101, Frames: func(ip []byte) [][]byte { return [][]byte{tunnelled(ip)} }},
		"fragmented GTP-U": {Type: 101, Frames: func(ip []byte) [][]byte { return inTwo(tunnelled(ip)) }},
	}
}

func TestEveryLinkGivesTheSamePDUs(t *testing.T) {
	pdus := ownPDUs(t)
	for name, link := range links() {
		for _, ends := range [][2]string{{handsetAddress, serverAddress}, {"[2001:db8::7]:40000", "[2001:db8::1]:7276"}} {
			t.Run(name, func(t *testing.T) {
				r := read(t, capturetest.Pcap(link, conversation(ends[0], ends[1], pdus)), Options{})
				r.expect(t, hexes(pdus), "")
				if m := r.messages[0]; m.Src.String() != ends[0] || m.Dst.String() != ends[1] || !m.FromClient || !m.Time.Equal(noon.Add(4*time.Millisecond)) {
					t.Errorf("the first message is %+v", m)
				}
			})
		}
	}
}

func TestTsharkFindsTheSamePDUs(t *testing.T) {
	if testing.Short() {
		t.Skip("runs tshark")
	}
	packets := conversation(handsetAddress, serverAddress, ownPDUs(t))
	files := map[string]string{
		"reference":  refdata.Path(t, "vectors", "supl1-session.pcap"),
		"disordered": saved(t, rawCapture(capturetest.Disorder(rand.New(rand.NewPCG(1, 1)), packets))),
	}
	for _, name := range []string{"VLANs", "cooked", "cooked 2", "loopback", "GTP-U"} {
		files[name] = saved(t, capturetest.Pcap(links()[name], packets))
	}
	for name, path := range files {
		t.Run(name, func(t *testing.T) {
			theirs := capturetest.TsharkPDUs(t, path, "-o", "tcp.reassemble_out_of_order:TRUE")
			if len(theirs) < 4 {
				t.Fatalf("tshark found %d PDUs", len(theirs))
			}
			read(t, must(os.ReadFile(path)), Options{}).expect(t, theirs, "")
		})
	}
}

func TestDisorderChangesNothing(t *testing.T) {
	pdus := ownPDUs(t)
	packets := conversation(handsetAddress, serverAddress, pdus)
	for seed := range uint64(300) {
		withHandshake := seed%2 == 0
		mixed := capturetest.Disorder(rand.New(rand.NewPCG(seed, 0)), packets)
		if !withHandshake {
			mixed = mixed[3:]
		}
		read(t, rawCapture(append(mixed, mixed[5])), Options{}).expect(t, hexes(pdus), "")
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestAGapCostsOnlyThePDUsThatItTouches(t *testing.T) {
	pdus := ownPDUs(t)
	c := capturetest.Connect(noon, handsetAddress, serverAddress)
	for _, pdu := range pdus {
		for part := range slices.Chunk(pdu, 1+len(pdu)/3) {
			c.Send(0, part)
		}
	}
	packets := c.Close()
	read(t, rawCapture(slices.Delete(slices.Clone(packets), 7, 8)), Options{}).expect(t, hexes(slices.Delete(slices.Clone(pdus), 1, 2)), "bytes are missing")
	read(t, rawCapture(packets[4:]), Options{}).expect(t, hexes(pdus[1:]), "not a whole ULP PDU")
}

func TestPortsAreReusedAndHeadersSkipped(t *testing.T) {
	pdus := ownPDUs(t)[:2]
	var packets []capturetest.Packet
	for _, header := range []string{"", "PROXY TCP4 10.0.0.9 10.0.0.1 1 7275\r\n", "\r\n\r\n\x00\r\nQUIT\n\x20\x00\x00\x00"} {
		packets = append(packets, conversation(handsetAddress, "10.0.0.1:9999", [][]byte{append([]byte(header), pdus[0]...), pdus[1]})...)
	}
	read(t, rawCapture(packets), Options{}).expect(t, nil, "")
	read(t, rawCapture(packets), Options{ULPPorts: []uint16{9999}}).expect(t, hexes(slices.Repeat(pdus, 3)), "")
}

func TestMLPBodiesAreFoundOnAnyPort(t *testing.T) {
	c := capturetest.Connect(noon, handsetAddress, "10.0.0.1:8080")
	c.Send(0, []byte("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\nfirst"))
	c.Send(1, []byte("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nsec\r\n"))
	c.Send(1, []byte("3\r\nond\r\n0\r\n\r\n"))
	c.Send(0, []byte("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\nth"))
	c.Send(0, []byte("ird"))
	c.Send(1, []byte("HTTP/1.0 200 OK\r\n\r\nfourth"))
	var bodies []string
	for _, m := range read(t, rawCapture(c.Close()), Options{}).messages {
		bodies = append(bodies, string(m.Data))
	}
	if got := strings.Join(bodies, " "); got != "first second third fourth" {
		t.Errorf("bodies: %s", got)
	}
}

func TestATruncatedCaptureGivesWhatItHas(t *testing.T) {
	pcapng := must(os.ReadFile(fixture("plain.pcapng")))
	var zipped bytes.Buffer
	w := must(gzip.NewWriterLevel(&zipped, gzip.NoCompression))
	must(w.Write(pcapng))
	_ = w.Close()
	for name, file := range map[string][]byte{
		"pcap": rawCapture(conversation(handsetAddress, serverAddress, ownPDUs(t))), "pcapng": pcapng, "gzip": zipped.Bytes(),
	} {
		t.Run(name, func(t *testing.T) {
			all, half := read(t, file, Options{}).pdus(), read(t, file[:len(file)/2|1], Options{})
			if n := len(half.pdus()); n == 0 || n >= len(all) {
				t.Fatalf("half the file has %d of %d PDUs", n, len(all))
			}
			half.expect(t, all[:len(half.pdus())], "truncated")
		})
	}
}

func TestDamageIsSkipped(t *testing.T) {
	pcap := rawCapture(conversation(handsetAddress, serverAddress, slices.Repeat(ownPDUs(t), 4)))
	for name, sound := range map[string][]byte{"pcap": pcap, "pcapng": must(os.ReadFile(fixture("plain.pcapng")))} {
		all := read(t, sound, Options{}).pdus()
		for _, filler := range []byte{0, 0xff} {
			file := bytes.Clone(sound)
			copy(file[len(file)/2:], bytes.Repeat([]byte{filler}, 1200))
			r := read(t, file, Options{})
			if got := r.pdus(); len(got) < len(all)*2/3 || !slices.Contains(got[len(got)-2:], all[len(all)-1]) || !strings.Contains(r.warnings, "damaged bytes") {
				t.Errorf("%s, filled with %x: %d of %d PDUs, and warnings %q", name, filler, len(got), len(all), r.warnings)
			}
		}
	}
}

func TestJoinedPcapFilesAreRead(t *testing.T) {
	pdus := ownPDUs(t)
	packets := conversation(handsetAddress, serverAddress, pdus)
	read(t, append(rawCapture(packets[:6]), capturetest.Pcap(links()["cooked 2"], packets[6:])...), Options{}).expect(t, hexes(pdus), "")
}

func TestWhatIsNoCaptureIsAnError(t *testing.T) {
	for input, want := range map[string]string{"": "empty", "abc": "too short", strings.Repeat("text ", 9): "not a pcap", "\x1f\x8b" + strings.Repeat("x", 30): "gzip"} {
		if _, err := Read(strings.NewReader(input), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", input, err, want)
		}
	}
	read(t, capturetest.Pcap(framed(105, etherType), conversation(handsetAddress, serverAddress, nil)), Options{}).expect(t, nil, "link type 105")
}

func TestStateIsBoundedHoweverManyConnections(t *testing.T) {
	const connections = 3 * maxClosedFlows
	pdus := ownPDUs(t)[:2]
	out, in := io.Pipe()
	go func() {
		for i := range connections {
			file := rawCapture(conversation(fmt.Sprintf("10.0.0.7:%d", 10000+i), serverAddress, pdus))
			_, _ = in.Write(file[min(i, 1)*24:])
		}
		_ = in.Close()
	}()
	var objects []uint64
	count := 0
	must(Read(out, Options{OnMessage: func(Message) error {
		if count++; count%connections == 0 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			objects = append(objects, stats.HeapObjects)
		}
		return nil
	}}))
	if len(objects) != 2 || objects[1] > objects[0]+maxClosedFlows/2 {
		t.Errorf("live objects half-way and at the end: %v", objects)
	}
}

func FuzzRead(f *testing.F) {
	packets := conversation(handsetAddress, serverAddress, ownPDUs(f)[:2])
	for _, link := range links() {
		f.Add(capturetest.Pcap(link, packets))
	}
	f.Add(must(os.ReadFile(fixture("plain.pcapng"))))
	f.Add(must(os.ReadFile(fixture("tls.pcapng"))))
	f.Fuzz(func(t *testing.T, file []byte) {
		_, _ = Read(bytes.NewReader(file), Options{OnMessage: func(m Message) error {
			if len(m.Data) == 0 || !m.Src.IsValid() || !m.Dst.IsValid() {
				t.Errorf("message %+v", m)
			}
			return nil
		}})
	})
}

func TestALossIsFoundWithoutALaterSegmentOfItsConnection(t *testing.T) {
	pdus := ownPDUs(t)[:4]
	for _, lost := range []int{1, 3} {
		later := capturetest.Connect(noon.Add(2*retransmitTime), "10.0.0.8:40000", serverAddress)
		later.Send(0, pdus[0])
		losses := 0
		packets := append(slices.Delete(conversation(handsetAddress, serverAddress, pdus), 3+lost, 4+lost), later.Close()...)
		r := read(t, rawCapture(packets), Options{OnLoss: func(uint64) { losses++ }})
		if r.expect(t, hexes(append(slices.Delete(slices.Clone(pdus), lost, lost+1), pdus[0])), "bytes are missing"); losses != 1 {
			t.Errorf("%d losses", losses)
		}
	}
}
