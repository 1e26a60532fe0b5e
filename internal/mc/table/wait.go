package table

import (
	"sync"
)

// Signals wakes those who wait for something to change. The zero value is ready.
type Signals[K comparable] struct {
	mu      sync.Mutex
	waiting map[K]chan struct{}
}

// Next returns a channel that closes at the next Raise of key. Call it before
// looking at what may change.
func (s *Signals[K]) Next(key K) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = make(map[K]chan struct{})
	}
	if s.waiting[key] == nil {
		s.waiting[key] = make(chan struct{})
	}
	return s.waiting[key]
}

// Raise wakes those who wait for key.
func (s *Signals[K]) Raise(key K) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if waiting := s.waiting[key]; waiting != nil {
		close(waiting)
		delete(s.waiting, key)
	}
}
