package capture

import (
	"bytes"
	"slices"
	"time"
)

const (
	// maxHeld bytes of one stream, and maxAllHeld of all, wait behind gaps.
	maxHeld    = 1 << 20
	maxAllHeld = 64 << 20
	// A gap is given up once the receiver has acknowledged it and the capture has
	// gone on for reorderTime, or when no retransmission came in retransmitTime.
	reorderTime    = time.Second
	retransmitTime = time.Minute
)

// A stream is one direction of a flow.
type stream struct {
	started            bool
	first, next, acked uint32
	fin                uint32
	hasFin             bool
	// held are the segments beyond a gap, in order.
	held      []heldSegment
	heldBytes int
	// latest is the time by which all that was delivered had been captured.
	latest time.Time
}

type heldSegment struct {
	seq  uint32
	time time.Time
	data []byte
}

// ahead compares sequence numbers, which wrap.
func ahead(a, b uint32) int { return int(int32(a - b)) }

func (st *stream) ended() bool { return st.hasFin && st.started && ahead(st.next, st.fin) >= 0 }

func (st *stream) covers(seq uint32) bool { return st.started && seq-st.first <= st.next-st.first }

func (r *reader) reassemble(f *flow, direction int, s *segment) {
	st, seq := &f.streams[direction], s.firstByte()
	if s.fin {
		st.fin, st.hasFin = seq+uint32(len(s.payload)), true
	}
	switch {
	case len(s.payload) == 0 && (!s.fin || !st.started) || s.rst: // a FIN can show that the last bytes are missing
	case ahead(seq, st.next) <= 0:
		r.deliver(f, direction, heldSegment{seq, s.time, s.payload})
		r.release(f, direction)
	default:
		at, _ := slices.BinarySearchFunc(st.held, seq, func(h heldSegment, seq uint32) int { return ahead(h.seq, seq) })
		st.held = slices.Insert(st.held, at, heldSegment{seq, s.time, bytes.Clone(s.payload)})
		r.count(st, heldCost(s.payload))
		r.flows.gapped.Put(f.key, gapCheck{f, s.time})
	}
	r.skipLost(f, s.time)
}

func (r *reader) skipLost(f *flow, now time.Time) {
	for direction := range f.streams {
		for st := &f.streams[direction]; len(st.held) > 0 && (st.hasLost(now) || r.flows.held > maxAllHeld); {
			r.skipGap(f, direction)
		}
	}
	if f.streams[toServer].ended() && f.streams[toClient].ended() {
		r.closeFlow(f)
	}
}

// A gapCheck is when a flow that holds segments was last looked at.
type gapCheck struct {
	flow *flow
	at   time.Time
}

// expireGaps reaches the flows that have no later segment to do it for them.
func (r *reader) expireGaps(now time.Time) {
	for key, c, ok := r.flows.gapped.Oldest(); ok && now.Sub(c.at) > reorderTime; key, c, ok = r.flows.gapped.Oldest() {
		if r.skipLost(c.flow, now); c.flow.streams[toServer].heldBytes+c.flow.streams[toClient].heldBytes > 0 {
			r.flows.gapped.Put(key, gapCheck{c.flow, now})
		} else {
			r.flows.gapped.Delete(key)
		}
	}
}

// heldCost includes the bookkeeping, so that tiny segments are bounded too.
func heldCost(data []byte) int { return len(data) + 64 }

func (r *reader) count(st *stream, bytes int) {
	st.heldBytes += bytes
	r.flows.held += bytes
}

func (st *stream) hasLost(now time.Time) bool {
	waited := now.Sub(st.held[0].time)
	return st.heldBytes > maxHeld || waited > retransmitTime || waited > reorderTime && ahead(st.acked, st.held[0].seq) >= 0
}

// deliver passes on the part of a segment that is new.
func (r *reader) deliver(f *flow, direction int, s heldSegment) {
	st := &f.streams[direction]
	fresh := after(s.data, int(st.next-s.seq))
	if len(fresh) == 0 {
		return
	}
	if st.next += uint32(len(fresh)); s.time.After(st.latest) {
		st.latest = s.time
	}
	f.content.add(direction, st.latest, fresh)
}

// release delivers the held segments that no gap precedes any more.
func (r *reader) release(f *flow, direction int) {
	st := &f.streams[direction]
	for len(st.held) > 0 && ahead(st.held[0].seq, st.next) <= 0 {
		s := st.held[0]
		st.held[0], st.held = heldSegment{}, st.held[1:]
		r.count(st, -heldCost(s.data))
		r.deliver(f, direction, s)
	}
}

func (r *reader) skipGap(f *flow, direction int) {
	st := &f.streams[direction]
	src, dst := f.ends(direction)
	r.warn("%v -> %v: %d bytes are missing from the capture", src, dst, st.held[0].seq-st.next)
	f.content.gap(direction)
	if r.OnLoss != nil {
		defer r.OnLoss(f.number)
	}
	st.next = st.held[0].seq
	r.release(f, direction)
}
