package capture

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/lru"
)

const (
	maxOpenFlows = 65536
	// maxClosedFlows are remembered, so that a late copy is not read as new.
	maxClosedFlows = 4096
	flowLifetime   = 10 * time.Minute
)

type flowKey struct{ low, high netip.AddrPort }

func keyOf(s *segment) flowKey {
	if s.src.Compare(s.dst) < 0 {
		return flowKey{s.src, s.dst}
	}
	return flowKey{s.dst, s.src}
}

// The two directions of a flow.
const toServer, toClient = 0, 1

// A flow is a TCP connection.
type flow struct {
	key            flowKey
	number         uint64
	client, server netip.AddrPort
	protocol       Protocol
	last           time.Time
	streams        [2]stream
	reset, hungUp  bool
	// content is nil once the flow is closed.
	content *content
}

type flows struct {
	open, closed lru.Map[flowKey, *flow]
	// posts are the connections on other ports that were seen to carry HTTP.
	posts lru.Map[flowKey, struct{}]
	// gapped are those that hold segments beyond a gap.
	gapped lru.Map[flowKey, gapCheck]
	count  uint64
	// held counts the bytes that wait behind gaps, in all streams.
	held int
}

// followsPost finds MLP in clear on any port, as pushes to agents are.
func (f *flows) followsPost(s *segment) bool {
	key := keyOf(s)
	if bytes.HasPrefix(s.payload, []byte("POST ")) {
		f.posts.Put(key, struct{}{})
		f.posts.Trim(maxClosedFlows)
	}
	_, known := f.posts.Get(key)
	return known
}

func (f *flow) direction(s *segment) int {
	if s.src == f.client {
		return toServer
	}
	return toClient
}

func (r *reader) addSegment(s *segment) {
	f := r.flowOf(s)
	if f == nil {
		return
	}
	f.last = s.time
	r.flows.open.Put(f.key, f)
	direction := f.direction(s)
	own, other := &f.streams[direction], &f.streams[1-direction]
	if !own.started && (s.syn || len(s.payload) > 0) {
		own.started, own.first = true, s.firstByte()
		if !s.syn {
			own.first = r.window.startOf(s)
		}
		own.next, own.acked = own.first, own.first
	}
	if s.hasAck {
		other.acked = s.ack
	}
	f.reset = f.reset || s.rst
	r.reassemble(f, direction, s)
	if (s.fin || s.rst) && !f.hungUp && r.OnHangup != nil {
		f.hungUp = true
		r.OnHangup(Hangup{s.time, f.number, direction == toServer})
	}
}

// flowOf returns nil for a segment that brings nothing to any flow.
func (r *reader) flowOf(s *segment) *flow {
	key := keyOf(s)
	f, open := r.flows.open.Get(key)
	if !open {
		f, _ = r.flows.closed.Get(key)
	}
	if f != nil && !f.isReusedBy(s, open) {
		if open {
			return f
		}
		return nil
	}
	if open {
		r.closeFlow(f)
	}
	if !s.syn && len(s.payload) == 0 {
		return nil
	}
	return r.newFlow(s)
}

// isReusedBy reports whether s is of a later connection between the same ports.
func (f *flow) isReusedBy(s *segment, open bool) bool {
	own := &f.streams[f.direction(s)]
	if s.syn {
		// Only generated captures begin two connections with one sequence number.
		return own.started && own.first != s.firstByte() || !open && !s.hasAck
	}
	return !open && len(s.payload) > 0 && !own.covers(s.seq)
}

func (r *reader) newFlow(s *segment) *flow {
	r.flows.count++
	f := &flow{key: keyOf(s), number: r.flows.count, client: s.src, server: s.dst, protocol: MLP}
	if r.isFromServer(s) {
		f.client, f.server = s.dst, s.src
	}
	if port := f.server.Port(); slices.Contains(r.ULPPorts, port) || hasPort(r.ULPPorts, s) && !hasPort(r.MLPPorts, s) {
		f.protocol = ULP
	}
	f.content = newContent(r, f)
	r.flows.closed.Delete(f.key)
	return f
}

func (r *reader) isFromServer(s *segment) bool {
	if s.syn {
		return s.hasAck
	}
	serves := func(a netip.AddrPort) bool {
		return slices.Contains(r.ULPPorts, a.Port()) || slices.Contains(r.MLPPorts, a.Port())
	}
	return serves(s.src) && !serves(s.dst)
}

func (r *reader) expireFlows(now time.Time) {
	const afterReset = 2 * time.Second
	for {
		_, f, ok := r.flows.open.Oldest()
		if !ok {
			return
		}
		if idle := now.Sub(f.last); r.flows.open.Len() <= maxOpenFlows && idle < flowLifetime && (!f.reset || idle < afterReset) {
			return
		}
		r.closeFlow(f)
	}
}

func (r *reader) closeFlow(f *flow) {
	for direction := range f.streams {
		for len(f.streams[direction].held) > 0 {
			r.skipGap(f, direction)
		}
	}
	f.content.close()
	f.content = nil
	r.flows.open.Delete(f.key)
	r.flows.gapped.Delete(f.key)
	r.flows.closed.Put(f.key, f)
	r.flows.closed.Trim(maxClosedFlows)
}
