package capture

import (
	"errors"
	"io"
	"time"
)

// pauseTime is how long the input must be silent to count as paused.
const pauseTime = time.Second

var errStopped = errors.New("the reading was stopped")

// A source reads on another goroutine, so that it can act while a pipe is
// silent, and need not wait for the pipe in order to stop.
type source struct {
	input io.Reader
	stop  <-chan struct{}
	// paused reports whether to go on waiting.
	paused  func() bool
	stopped bool
	// buffer is not the caller's, because a read that is abandoned still fills it.
	buffer []byte
}

func (s *source) Read(p []byte) (int, error) {
	if s.stopped {
		return 0, errStopped
	}
	if len(s.buffer) < len(p) {
		s.buffer = make([]byte, len(p))
	}
	var n int
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		n, err = s.input.Read(s.buffer[:len(p)])
	}()
	for silence := time.After(pauseTime); !s.stopped; {
		select {
		case <-done:
			if !s.isAskedToStop() {
				return copy(p, s.buffer[:n]), err
			}
			s.stopped = true
		case <-s.stop:
			s.stopped = true
		case <-silence:
			s.stopped = !s.paused()
		}
	}
	return 0, errStopped
}

func (s *source) isAskedToStop() bool {
	select {
	case <-s.stop:
		return true
	default:
		return false
	}
}
