package transport

import (
	"container/list"
	"net/netip"
	"runtime"
	"sync"
)

// A lane is a class of handshake waiting for the processor.
type lane int

const (
	laneUnderWay lane = iota // the server has already paid for a first flight
	laneExpected             // from a source that was sent a SUPL INIT
	laneOther
	laneCount
)

// starvationPeriod gives every so many turns to the last lane first, so that
// a flood in a better lane cannot shut out SET-initiated emergency calls.
const starvationPeriod = 4

// turns shares the processor among handshakes, whose public-key arithmetic is
// what a flood exhausts. A turn covers computing only, never a wait for the
// peer, so stalled connections hold none. Within a lane sources take turns,
// so a flood delays its own source.
type turns struct {
	mu      sync.Mutex
	free    int
	granted int
	lanes   [laneCount]rota
}

// A rota serves its sources in rotation, and each source's waiters in order.
type rota struct {
	order   list.List // of *waiters
	sources map[netip.Addr]*waiters
}

type waiters struct {
	source netip.Addr
	inRota *list.Element
	queue  list.List // of chan struct{}
}

// take waits for a turn, unless gone is closed first.
func (t *turns) take(l lane, source netip.Addr, gone <-chan struct{}) bool {
	t.mu.Lock()
	if t.free > 0 {
		t.free--
		t.mu.Unlock()
		// Yielding lets the other arrivals reach the lanes. Otherwise they
		// would wait in the scheduler's queue, which knows no priorities. Only
		// the last lane has anyone to give way to.
		if l == laneOther {
			runtime.Gosched()
		}
		return true
	}
	ready := make(chan struct{})
	w, place := t.lanes[l].push(source, ready)
	t.mu.Unlock()

	select {
	case <-ready:
		runtime.Gosched()
		return true
	case <-gone:
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case <-ready:
		t.pass()
	default:
		t.lanes[l].remove(w, place)
	}
	return false
}

func (t *turns) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.pass()
}

func (t *turns) pass() {
	t.granted++
	for i := range laneCount {
		if t.granted%starvationPeriod == 0 {
			i = laneCount - 1 - i
		}
		if ready := t.lanes[i].pop(); ready != nil {
			close(ready)
			return
		}
	}
	t.free++
}

func (r *rota) push(source netip.Addr, ready chan struct{}) (*waiters, *list.Element) {
	w := r.sources[source]
	if w == nil {
		if r.sources == nil {
			r.sources = make(map[netip.Addr]*waiters)
		}
		w = &waiters{source: source}
		w.inRota = r.order.PushBack(w)
		r.sources[source] = w
	}
	return w, w.queue.PushBack(ready)
}

func (r *rota) pop() chan struct{} {
	front := r.order.Front()
	if front == nil {
		return nil
	}
	r.order.MoveToBack(front)
	w := front.Value.(*waiters)
	return r.remove(w, w.queue.Front())
}

func (r *rota) remove(w *waiters, place *list.Element) chan struct{} {
	ready := w.queue.Remove(place).(chan struct{})
	if w.queue.Len() == 0 {
		r.order.Remove(w.inRota)
		delete(r.sources, w.source)
	}
	return ready
}
