// Package capture reads ULP and MLP messages from pcap and pcapng files. It
// streams: what it holds is bounded, whatever the size of the file.
package capture

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/capture/tlsopen"
	"github.com/eslp/eslp/ulp"
)

// Protocol is what a Message is written in.
type Protocol uint8

// The protocols.
const (
	ULP Protocol = iota
	MLP
)

// Message is a ULP PDU, or the body of an MLP request or answer.
type Message struct {
	// Time is that of the packet which completed it.
	Time     time.Time
	Src, Dst netip.AddrPort
	Protocol Protocol
	// Via is "udp", "tcp" or "tls".
	Via string
	// FromClient is set if Src opened the connection.
	FromClient bool
	// Connection numbers the TCP connections from 1, and is 0 for a datagram.
	Connection uint64
	// Data is valid only during the call.
	Data []byte
}

// Hangup is the start of a connection's end.
type Hangup struct {
	Time       time.Time
	Connection uint64
	ByClient   bool
}

// Options say what to look for. Only OnMessage is required.
type Options struct {
	// ULPPorts and MLPPorts are searched besides the standard ones.
	ULPPorts, MLPPorts []uint16
	// Keys also receives those embedded in the capture.
	Keys *tlsopen.KeyLog
	// OnMessage ends the reading if it fails.
	OnMessage func(Message) error
	OnWarning func(string)
	// OnLoss is given the number of a connection that lacks bytes.
	OnLoss func(connection uint64)
	// OnHangup is told of the first FIN or RST of a connection.
	OnHangup func(Hangup)
	// OnPause, for a live input, is called when that has been silent for a second,
	// after every message so far has been passed on. It ends the reading if it fails.
	OnPause func() error
	// Stop ends the reading as the end of the file would, even while the input is silent.
	Stop <-chan struct{}
}

// Stats describe what was read.
type Stats struct {
	Packets, Messages int
	// Encrypted counts the connections and datagrams that could not be decrypted.
	Encrypted int
	// Last is the latest time of any packet.
	Last time.Time
}

// Read passes on each message of a capture. Damage is a warning; it is an error
// only if the input is no capture at all.
func Read(input io.Reader, o Options) (Stats, error) {
	if o.Keys == nil {
		o.Keys = new(tlsopen.KeyLog)
	}
	o.ULPPorts = append(slices.Clone(o.ULPPorts), 7275, 7276)
	o.MLPPorts = append(slices.Clone(o.MLPPorts), 9210, 9211)
	r := &reader{Options: o, warnings: warnings{report: o.OnWarning}}
	file, err := openFile(&source{input: input, stop: o.Stop, paused: r.pause}, r.addSecrets, r.warn)
	if errors.Is(err, errStopped) {
		return Stats{}, r.err
	} else if err != nil {
		return Stats{}, err
	}
	for r.err == nil {
		p, err := file.next()
		if err != nil {
			r.noteEnd(err)
			break
		}
		r.addPacket(p)
	}
	r.finish()
	r.summarise()
	return r.stats, r.err
}

// A reader holds the state of one pass through a capture.
type reader struct {
	Options
	warnings
	stats     Stats
	err       error
	dissector dissector
	window    window
	flows     flows
	// candidate is where framers try out what may be a PDU.
	candidate ulp.PDU
}

func (r *reader) noteEnd(err error) {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, errStopped):
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.warn("the capture is truncated after packet %d", r.stats.Packets)
	default:
		r.warn("the capture is damaged after packet %d: %v", r.stats.Packets, err)
	}
}

func (r *reader) addSecrets(log []byte) {
	if err := r.Keys.Add(log); err != nil {
		r.warn("the embedded key log: %v", err)
	}
}

func (r *reader) addPacket(p packet) {
	r.stats.Packets++
	if p.time.After(r.stats.Last) {
		r.stats.Last = p.time
	}
	s, err := r.dissector.dissect(p)
	if err != nil {
		r.warn("packet %d: %v", r.stats.Packets, err)
	}
	if !s.src.IsValid() || !r.wants(&s) {
		return
	}
	if p.cut {
		r.warn("packet %d was cut short when it was captured; capture again with -s 0", r.stats.Packets)
	}
	if oldest, full := r.window.push(s); full {
		r.process(oldest)
	}
}

func (r *reader) wants(s *segment) bool {
	if s.udp {
		return hasPort(r.ULPPorts, s)
	}
	if hasPort(r.ULPPorts, s) || hasPort(r.MLPPorts, s) {
		return true
	}
	return r.flows.followsPost(s)
}

func hasPort(ports []uint16, s *segment) bool {
	return slices.Contains(ports, s.dst.Port()) || slices.Contains(ports, s.src.Port())
}

func (r *reader) process(s *segment) {
	r.expireGaps(s.time)
	if s.udp {
		r.addDatagram(s)
	} else {
		r.addSegment(s)
	}
	r.expireFlows(s.time)
}

func (r *reader) addDatagram(s *segment) {
	const dtlsVersion = 0xfe
	if len(s.payload) > 2 && tlsopen.IsContentType(s.payload[0]) && s.payload[1] == dtlsVersion {
		r.stats.Encrypted++
		r.warn("%v -> %v is DTLS, which is not decrypted; a trace on the server has the PDUs in clear", s.src, s.dst)
	} else if len(s.payload) > 0 {
		r.emit(Message{Time: s.time, Src: s.src, Dst: s.dst, Via: "udp", Data: s.payload})
	}
}

func (r *reader) pause() (goOn bool) {
	if r.OnPause != nil {
		if r.emptyWindow(); r.err == nil {
			r.err = r.OnPause()
		}
	}
	return r.err == nil
}

func (r *reader) emptyWindow() {
	for r.err == nil && r.window.count > 0 {
		r.process(r.window.pop())
	}
}

func (r *reader) finish() {
	r.emptyWindow()
	for r.err == nil && r.flows.open.Len() > 0 {
		_, f, _ := r.flows.open.Oldest()
		r.closeFlow(f)
	}
}

func (r *reader) emit(m Message) {
	if r.err == nil {
		r.stats.Messages++
		r.err = r.OnMessage(m)
	}
}

// warnings passes on the first few of each kind, and counts the rest.
type warnings struct {
	report func(string)
	counts map[string]int
}

const warningsOfAKind = 3

func (w *warnings) warn(format string, args ...any) {
	if w.counts == nil {
		w.counts = map[string]int{}
	}
	if w.counts[format]++; w.counts[format] <= warningsOfAKind && w.report != nil {
		w.report(fmt.Sprintf(format, args...))
	}
}

func (w *warnings) summarise() {
	more := 0
	for _, count := range w.counts {
		more += max(0, count-warningsOfAKind)
	}
	if more > 0 {
		w.warn("%d more of the same kinds were left out", more)
	}
}
