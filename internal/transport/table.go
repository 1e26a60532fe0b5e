package transport

import (
	"container/list"
	"io"
	"maps"
	"net/netip"
	"slices"
	"sync"
)

// A table holds the open connections and decides which gives way at a limit.
// Before its first PDU an emergency caller looks like anyone else, so turning
// newcomers away would let whoever filled the table lock callers out.
type table struct {
	limits   Limits
	expected *expectations
	counts   *counters

	mu      sync.Mutex
	closed  bool
	entries map[*entry]struct{}
	sources map[netip.Addr]*source
	// The queues hold unprotected entries, the longest without progress first.
	queue, handshakes list.List
}

type source struct {
	addr  netip.Addr
	open  int
	queue list.List
}

// An entry is a connection's place in the table.
type entry struct {
	table  *table
	socket io.Closer
	// gone is closed when the entry leaves the table.
	gone chan struct{}

	// The rest is guarded by table.mu.
	source                         *source
	inQueue, inSource, inHandshake *list.Element
}

func newTable(limits Limits, expected *expectations, counts *counters) *table {
	return &table{
		limits: limits, expected: expected, counts: counts,
		entries: make(map[*entry]struct{}),
		sources: make(map[netip.Addr]*source),
	}
}

// admit enters a connection. It returns nil if all that could give way are
// protected. The zero address, for a balancer, has no limit of its own.
func (t *table) admit(socket io.Closer, from netip.Addr) *entry {
	t.mu.Lock()
	e := &entry{table: t, socket: socket, gone: make(chan struct{})}
	victim, ok := t.roomInSource(from)
	if ok && len(t.entries) >= t.limits.Connections {
		victim, ok = t.evict(&t.queue)
	}
	if ok = ok && !t.closed; ok {
		t.entries[e] = struct{}{}
		e.inQueue = t.queue.PushBack(e)
		t.join(e, from)
	}
	t.mu.Unlock()
	victim.closeSocket()
	if !ok {
		return nil
	}
	return e
}

func (t *table) roomInSource(from netip.Addr) (victim *entry, ok bool) {
	if s := t.sources[from]; s != nil && from.IsValid() && s.open >= t.limits.PerSource {
		return t.evict(&s.queue)
	}
	return nil, true
}

// evictionScan is how many of the stalest entries compete to be evicted.
const evictionScan = 32

// evict removes one of the stalest entries of a queue: by choice not from a
// source that has been sent a SUPL INIT, and from the source that holds most.
func (t *table) evict(queue *list.List) (victim *entry, ok bool) {
	worst := 0
	element := queue.Front()
	for n := 0; element != nil && n < evictionScan; n, element = n+1, element.Next() {
		e := element.Value.(*entry)
		weight := e.source.open
		if !t.expected.has(e.source.addr) {
			weight *= expectedWeight
		}
		if weight > worst {
			victim, worst = e, weight
		}
	}
	if victim == nil {
		return nil, false
	}
	t.counts.fail(Evicted)
	t.remove(victim)
	return victim, true
}

// expectedWeight is how many more connections an expected source may hold
// before it looks as greedy as another. It is finite because a flood can share
// a NAT address with a caller.
const expectedWeight = 64

func (t *table) join(e *entry, from netip.Addr) {
	s := t.sources[from]
	if s == nil {
		s = &source{addr: from}
		t.sources[from] = s
	}
	s.open++
	e.source, e.inSource = s, s.queue.PushBack(e)
}

func (t *table) leaveSource(e *entry) {
	unlink(&e.source.queue, &e.inSource)
	if e.source.open--; e.source.open == 0 {
		delete(t.sources, e.source.addr)
	}
	e.source = nil
}

func (t *table) remove(e *entry) {
	unlink(&t.queue, &e.inQueue)
	unlink(&t.handshakes, &e.inHandshake)
	t.leaveSource(e)
	delete(t.entries, e)
	close(e.gone)
}

func unlink(queue *list.List, element **list.Element) {
	if *element != nil {
		queue.Remove(*element)
		*element = nil
	}
}

func (t *table) size() (open, handshaking int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries), t.handshakes.Len()
}

// close drops every connection, and admits no more.
func (t *table) close() {
	t.mu.Lock()
	t.closed = true
	all := slices.Collect(maps.Keys(t.entries))
	t.mu.Unlock()
	for _, e := range all {
		e.drop()
	}
}

func (e *entry) closeSocket() {
	if e != nil {
		_ = e.socket.Close()
	}
}

// drop closes the connection, and reports whether it was still open.
func (e *entry) drop() bool {
	t := e.table
	t.mu.Lock()
	open := e.source != nil
	if open {
		t.remove(e)
	}
	t.mu.Unlock()
	if open {
		e.closeSocket()
	}
	return open
}

// moveTo counts the entry under the source that a balancer named.
func (e *entry) moveTo(from netip.Addr) (ok bool) {
	t := e.table
	var victim *entry
	t.mu.Lock()
	if e.source != nil {
		if victim, ok = t.roomInSource(from); ok {
			t.leaveSource(e)
			t.join(e, from)
		}
	}
	t.mu.Unlock()
	victim.closeSocket()
	return ok
}

func (e *entry) startHandshake() {
	t := e.table
	var victim *entry
	t.mu.Lock()
	if e.source != nil {
		if t.handshakes.Len() >= t.limits.Handshakes {
			victim, _ = t.evict(&t.handshakes)
		}
		e.inHandshake = t.handshakes.PushBack(e)
	}
	t.mu.Unlock()
	victim.closeSocket()
}

func (e *entry) endHandshake() {
	e.table.mu.Lock()
	unlink(&e.table.handshakes, &e.inHandshake)
	e.table.mu.Unlock()
	e.progress()
}

// progress sends the entry to the back of its queues. It is called when the
// server answers, not when the peer sends: dripping bytes earns nothing.
func (e *entry) progress() {
	t := e.table
	t.mu.Lock()
	defer t.mu.Unlock()
	if e.inQueue != nil {
		t.queue.MoveToBack(e.inQueue)
		e.source.queue.MoveToBack(e.inSource)
	}
	if e.inHandshake != nil {
		t.handshakes.MoveToBack(e.inHandshake)
	}
}

func (e *entry) protect() {
	t := e.table
	t.mu.Lock()
	defer t.mu.Unlock()
	if e.source != nil {
		unlink(&t.queue, &e.inQueue)
		unlink(&e.source.queue, &e.inSource)
	}
}
