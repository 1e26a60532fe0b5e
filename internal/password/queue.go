package password

import (
	"context"
	"net"
	"runtime"
	"sync"
)

// hashing is shared by all verifiers, since they share the processors. Guesses
// can take at most half of those.
var hashing = newQueue(max(1, runtime.GOMAXPROCS(0)/2))

// queue runs slow work a few at a time. Each source has one place in it, so a
// flood from one delays another by a single turn.
type queue struct {
	slots   chan struct{}
	mu      sync.Mutex
	sources map[string]*place
}

type place struct {
	turn    chan struct{}
	waiting int
}

func newQueue(slots int) *queue {
	return &queue{slots: make(chan struct{}, slots), sources: map[string]*place{}}
}

// run calls work in source's turn, unless ctx ends or needless is closed first.
func (q *queue) run(ctx context.Context, source string, needless <-chan struct{}, work func()) bool {
	if host, _, err := net.SplitHostPort(source); err == nil {
		source = host
	}
	p := q.join(source)
	defer q.leave(source, p)
	for _, gate := range []chan struct{}{p.turn, q.slots} {
		select {
		case gate <- struct{}{}:
			defer func() { <-gate }()
		case <-needless:
			return false
		case <-ctx.Done():
			return false
		}
	}
	work()
	return true
}

func (q *queue) join(source string) *place {
	q.mu.Lock()
	defer q.mu.Unlock()
	p := q.sources[source]
	if p == nil {
		p = &place{turn: make(chan struct{}, 1)}
		q.sources[source] = p
	}
	p.waiting++
	return p
}

func (q *queue) leave(source string, p *place) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if p.waiting--; p.waiting == 0 {
		delete(q.sources, source)
	}
}
