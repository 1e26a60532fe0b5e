package transport

import (
	"net/netip"
	"sync"
	"time"
)

// sourceOf returns the unit that limits count by. A handset owns its whole
// IPv6 /64, and may connect from another address in it than it was paged at.
func sourceOf(addr netip.Addr) netip.Addr {
	addr = addr.Unmap()
	if addr.Is6() {
		prefix, _ := addr.Prefix(64)
		return prefix.Addr()
	}
	return addr
}

const (
	// expectFor outlasts ST2, even when the user is asked for consent.
	expectFor   = 30 * time.Second
	maxExpected = 1 << 17
)

// expectations remembers the sources that were lately sent a SUPL INIT, for
// at least expectFor. Two generations bound it with no timer per entry.
type expectations struct {
	mu                sync.Mutex
	current, previous map[netip.Addr]struct{}
	turned            time.Time
}

func (e *expectations) add(source netip.Addr) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.age()
	if e.current == nil {
		e.current = make(map[netip.Addr]struct{})
	}
	e.current[source] = struct{}{}
}

func (e *expectations) has(source netip.Addr) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.age()
	_, now := e.current[source]
	_, before := e.previous[source]
	return now || before
}

func (e *expectations) age() {
	since := time.Since(e.turned)
	if since < expectFor && len(e.current) < maxExpected {
		return
	}
	e.previous, e.current, e.turned = e.current, nil, time.Now()
	if since >= 2*expectFor {
		e.previous = nil
	}
}
