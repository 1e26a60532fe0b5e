package slp

import (
	"net"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

const (
	// linger is how long a connection stays open after its last session. Closing
	// with the handset's last words unread could reset it, and lose SUPL END.
	linger = time.Second
	// maxSessionsPerLink allows for a handset that is paged during its own session.
	maxSessionsPerLink = 4
	// maxStarts keeps one handshake from buying any number of sessions and records.
	maxStarts = 32
	// maxRefusals is how many PDUs of no use one connection may send.
	maxRefusals = 3
)

// A link is one connection from a handset. Its own goroutine reads; any may write.
type link struct {
	engine *Engine
	conn   net.Conn
	peer   Peer

	// These belong to the reading goroutine.
	frames   *ulp.FrameReader
	refusals int
	starts   int
	served   bool

	mu       sync.Mutex
	sessions []*session
	// finished is the session that ended last, whose late messages are no fault.
	finished SessionID
	// closeAt applies while there is no session, and finishBy inside a PDU.
	closeAt, finishBy time.Time
	deadline          time.Time
	outbox            []*[]byte
	flushing          bool
}

// Read is what frames reads through. It holds a PDU that has begun to a deadline.
func (l *link) Read(p []byte) (int, error) {
	l.mu.Lock()
	if l.finishBy.IsZero() && len(l.frames.Buffered()) > 0 {
		l.finishBy = time.Now().Add(l.engine.cfg.Limits.Idle)
	}
	l.setDeadlineLocked()
	l.mu.Unlock()
	return l.conn.Read(p)
}

func (l *link) next() ([]byte, error) {
	frame, err := l.frames.Next()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.finishBy = time.Time{}
	return frame, err
}

func (l *link) setDeadlineLocked() {
	deadline := l.finishBy
	if len(l.sessions) == 0 {
		deadline = earliest(deadline, l.closeAt)
	}
	if !deadline.Equal(l.deadline) {
		l.deadline = deadline
		_ = l.conn.SetReadDeadline(deadline) // it fails only on a connection that Read will fail on too
	}
}

func (l *link) hold(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sessions = append(l.sessions, s)
}

func (l *link) release(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sessions = slices.DeleteFunc(l.sessions, func(held *session) bool { return held == s })
	l.finished, l.closeAt = s.m.id, time.Now().Add(linger)
	l.setDeadlineLocked()
}

// closeSoon leaves a connection that has no session just time to take a refusal.
func (l *link) closeSoon() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeAt = earliest(l.closeAt, time.Now().Add(linger))
}

// held copies the live sessions into buffer, and returns them.
func (l *link) held(buffer *[maxSessionsPerLink]*session) (live []*session, finished SessionID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return buffer[:copy(buffer[:], l.sessions)], l.finished
}

var frameBuffers = sync.Pool{New: func() any { return new(make([]byte, 0, 1024)) }}

// queue encodes a PDU, of session s if that is not nil, for flush to send.
func (l *link) queue(pdu *ulp.PDU, more *supl3.Additions, s *session) {
	buffer := frameBuffers.Get().(*[]byte)
	frame, err := supl3.AppendFrame((*buffer)[:0], pdu, more)
	if err != nil {
		l.engine.cfg.Logger.Error("a PDU could not be encoded", "message", pdu.Message.Name(), "error", err)
		go l.close()
		return
	}
	*buffer = frame
	l.observe(Message{Name: pdu.Message.Name(), PDU: frame}, pdu, s)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outbox = append(l.outbox, buffer)
}

// flush writes what is queued, one write for each PDU, unless another goroutine
// is doing so already.
func (l *link) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.flushing {
		return
	}
	l.flushing = true
	for len(l.outbox) > 0 {
		buffer := l.outbox[0]
		l.outbox = slices.Delete(l.outbox, 0, 1)
		l.mu.Unlock()
		l.write(*buffer)
		frameBuffers.Put(buffer)
		l.mu.Lock()
	}
	l.flushing = false
}

func (l *link) write(frame []byte) {
	_ = l.conn.SetWriteDeadline(time.Now().Add(l.engine.cfg.Limits.Idle))
	if _, err := l.conn.Write(frame); err != nil {
		l.close()
	}
}

func (l *link) close() { _ = l.conn.Close() }

func (l *link) observe(m Message, pdu *ulp.PDU, s *session) {
	if l.engine.cfg.Observer == nil {
		return
	}
	m.Via, m.Handset = l.peer.Transport, l.peer.Address
	if s != nil {
		m.Session, m.ID = s.m.id, s.m.target.ID
	} else if set := pdu.SessionID.SETSessionID; set != nil {
		m.ID = set.SETID.Identity()
	}
	l.engine.observe(m)
}

// protect asks the listener not to close this connection to make room for another.
func (l *link) protect() {
	if p, ok := l.conn.(interface{ Protect() }); ok {
		p.Protect()
	}
}
