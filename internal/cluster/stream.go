package cluster

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"time"
)

const (
	// window is how many segments may wait for a slow reader.
	window = 8
	// readSize fits most PDUs in one segment.
	readSize  = 4 << 10
	busyPause = 10 * time.Millisecond
)

// stream is one end of a relayed connection. The engine holds local, and two
// pumps move bytes between the pipe's other end and the other node.
type stream struct {
	relay       *Relay
	id          streamID
	local, pipe net.Conn
	ctx         context.Context
	end         context.CancelFunc

	inbound  chan segment
	received uint32 // only the subscription's goroutine uses it
}

func (r *Relay) open(id streamID) (*stream, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ctx.Err() != nil {
		return nil, net.ErrClosed
	}
	if len(r.streams) >= r.config.Streams {
		return nil, ErrFull
	}
	s := &stream{relay: r, id: id, inbound: make(chan segment, window)}
	s.local, s.pipe = net.Pipe()
	s.ctx, s.end = context.WithCancel(r.ctx)
	r.streams[id] = s
	r.workers.Add(1)
	context.AfterFunc(s.ctx, func() {
		defer r.workers.Done()
		s.pipe.Close()
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.streams, id)
	})
	return s, nil
}

func (s *stream) start(remote string) {
	go s.pumpIn()
	go s.pumpOut(remote)
}

// receive takes each segment once, and in order.
func (s *stream) receive(seg segment) byte {
	if seg.number != s.received+1 {
		return answerTaken // a repeat: the sender waits for each answer, so none is early
	}
	if seg.kind != kindPing {
		select {
		case s.inbound <- seg:
		default:
			return answerBusy
		}
	}
	s.received++
	return answerTaken
}

func (s *stream) pumpIn() {
	for {
		select {
		case <-s.ctx.Done():
			return
		case seg := <-s.inbound:
			if seg.kind == kindClose {
				s.end()
				return
			}
			// After an error the engine has closed its end, which pumpOut passes on.
			_, _ = s.pipe.Write(seg.data)
		}
	}
}

// pumpOut sends what the engine writes, and pings while it writes nothing.
func (s *stream) pumpOut(remote string) {
	defer s.end()
	buffer := make([]byte, readSize)
	for number := uint32(1); ; number++ {
		_ = s.pipe.SetReadDeadline(time.Now().Add(s.relay.config.Silence / 4)) // a closed pipe fails the read too
		n, err := s.pipe.Read(buffer)
		seg := segment{stream: s.id, number: number, kind: kindData, data: buffer[:n]}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			seg.kind = kindPing
		} else if err != nil {
			seg.kind = kindClose
		}
		if !s.send(remote, seg) {
			s.finishReading()
			return
		}
		if seg.kind == kindClose {
			return
		}
	}
}

// send reports whether the other node took the segment.
func (s *stream) send(remote string, seg segment) bool {
	ctx, cancel := context.WithTimeout(s.ctx, s.relay.config.Silence)
	defer cancel()
	for request := seg.encode(); ctx.Err() == nil; time.Sleep(busyPause) {
		answer, err := s.relay.ask(ctx, remote, request)
		if err == nil && len(answer) == 1 && answer[0] != answerBusy {
			return answer[0] == answerTaken
		}
	}
	if s.ctx.Err() == nil {
		s.relay.count(&s.relay.stats.Broken)
	}
	return false
}

// finishReading lets the engine read what the other node sent before it went,
// and meanwhile discards what the engine writes.
func (s *stream) finishReading() {
	defer time.AfterFunc(s.relay.config.Silence, s.end).Stop()
	_ = s.pipe.SetReadDeadline(time.Time{}) // a closed pipe ends the copy too
	go func() {
		select {
		case s.inbound <- segment{kind: kindClose}:
		case <-s.ctx.Done():
		}
	}()
	_, _ = io.Copy(io.Discard, s.pipe) // until either end closes
}
