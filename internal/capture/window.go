package capture

import "iter"

// windowSize is how many segments ahead the start of a stream is looked for.
const windowSize = 512

// A window delays segments, so that a stream whose first segments were
// reordered is still read from its true start, and in the capture's order.
type window struct {
	slots        [windowSize + 1]segment
	first, count int
}

// push copies s in. If that overfills the window, it takes out the oldest,
// which is valid until the next push.
func (w *window) push(s segment) (oldest *segment, full bool) {
	slot := &w.slots[(w.first+w.count)%len(w.slots)]
	s.payload = append(slot.payload[:0], s.payload...)
	*slot = s
	if w.count++; w.count <= windowSize {
		return nil, false
	}
	return w.pop(), true
}

func (w *window) pop() *segment {
	s := &w.slots[w.first]
	w.first, w.count = (w.first+1)%len(w.slots), w.count-1
	return s
}

func (w *window) all() iter.Seq[*segment] {
	return func(yield func(*segment) bool) {
		for i := range w.count {
			if !yield(&w.slots[(w.first+i)%len(w.slots)]) {
				return
			}
		}
	}
}

// startOf returns the first sequence number of the stream that s belongs to,
// given that nothing earlier of it has been seen.
func (w *window) startOf(s *segment) uint32 {
	start := s.seq
	for later := range w.all() {
		if later.udp || later.src != s.src || later.dst != s.dst {
			continue
		}
		seq := later.firstByte()
		if behind := start - seq; behind > maxHeld {
			continue
		}
		if later.syn {
			return seq
		}
		if len(later.payload) > 0 {
			start = seq
		}
	}
	return start
}

// firstByte returns the sequence number of the payload, which a SYN precedes.
func (s *segment) firstByte() uint32 {
	if s.syn {
		return s.seq + 1
	}
	return s.seq
}
