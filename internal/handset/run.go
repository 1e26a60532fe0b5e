package handset

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// Answer runs the session that a SUPL INIT asks for.
func (h *Handset) Answer(ctx context.Context, init []byte) (Outcome, error) {
	pdu := decoders.Get().(*ulp.PDU)
	defer decoders.Put(pdu)
	if _, err := supl3.Unmarshal(init, pdu); err != nil {
		return Outcome{}, fmt.Errorf("%w: %w", ErrNotInit, err)
	}
	if pdu.Message.SUPLINIT == nil || pdu.SessionID.SLPSessionID == nil {
		return Outcome{}, fmt.Errorf("%w: %s", ErrNotInit, pdu.Message.Name())
	}
	ver := initHash(min(h.version(), pdu.Version.Maj), pdu, init)
	m, err := h.newMachine(ver)
	if err != nil {
		return Outcome{}, err
	}
	if h.trace(false, init); h.Fault == Silent {
		return Outcome{}, nil
	}
	return h.run(ctx, m, m.onInit(time.Now(), pdu, ver))
}

// Start runs a SET-initiated session.
func (h *Handset) Start(ctx context.Context) (Outcome, error) { return h.start(ctx, nil) }

// RequestURI asks for a location URI, which takes version 3.
func (h *Handset) RequestURI(ctx context.Context) (Outcome, error) {
	if h.version() != supl3.Version {
		return Outcome{}, errors.New("a location URI request needs SUPL 3")
	}
	return h.start(ctx, &supl3.Additions{LocationURIRequest: &supl3.LocationURIRequest{}})
}

func (h *Handset) start(ctx context.Context, more *supl3.Additions) (Outcome, error) {
	m, err := h.newMachine(0)
	if err != nil {
		return Outcome{}, err
	}
	return h.run(ctx, m, m.start(more))
}

// Serve answers each SUPL INIT that comes to conn, and calls done, from the
// session's goroutine, as each ends. It closes conn and returns once ctx has
// ended and the sessions with it.
func (h *Handset) Serve(ctx context.Context, conn net.PacketConn, done func(Outcome, error)) error {
	const maxSessions = 1024
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var sessions sync.WaitGroup
	defer sessions.Wait()
	slots := make(chan struct{}, maxSessions)
	for buffer := make([]byte, ulp.MaxFrame); ; {
		n, _, err := conn.ReadFrom(buffer)
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		init := slices.Clone(buffer[:n])
		slots <- struct{}{}
		sessions.Go(func() {
			defer func() { <-slots }()
			if out, err := h.Answer(ctx, init); !errors.Is(err, ErrRepeated) && done != nil {
				done(out, err)
			}
		})
	}
}

// newMachine begins a session, in answer to the SUPL INIT with hash ver unless that is zero.
func (h *Handset) newMachine(ver ulp.Ver) (*machine, error) {
	id, err := ulp.NewSETID(h.ID)
	if err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if ver != 0 && slices.Contains(h.answered[:], ver) {
		return nil, ErrRepeated
	}
	h.sessions++
	h.answered[int(h.sessions)%len(h.answered)] = ver
	set := &ulp.SETSessionID{SessionID: h.sessions, SETID: id}
	return &machine{h: h, version: h.version(), id: ulp.SessionID{SETSessionID: set}}, nil
}

var decoders = sync.Pool{New: func() any { return new(ulp.PDU) }}

// run connects, and does what each step asks until one ends the session.
func (h *Handset) run(ctx context.Context, m *machine, next step) (Outcome, error) {
	conn, err := h.Dial(ctx)
	if err != nil {
		return Outcome{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	frames, buffer := ulp.NewFrameReader(conn), make([]byte, 0, 512)
	for {
		var expiry time.Time
		if next.timer > 0 {
			expiry = time.Now().Add(next.timer)
		}
		_ = conn.SetDeadline(expiry) // a closed connection fails the write or read too
		if err = h.send(conn, buffer, m, next); next.done && next.err != nil {
			return m.outcome, next.err
		} else if err == nil && !next.done {
			next, err = h.receive(frames, m)
		} else if err == nil {
			return m.outcome, nil
		}
		if err != nil && ctx.Err() != nil {
			return m.outcome, ctx.Err()
		} else if err != nil {
			return m.outcome, fmt.Errorf("connection lost before the session's end: %w", err)
		}
	}
}

func (h *Handset) send(conn net.Conn, buffer []byte, m *machine, s step) error {
	for _, msg := range s.send {
		frame, err := supl3.AppendFrame(buffer, &ulp.PDU{Version: ulp.Version{Maj: m.version}, SessionID: m.id, Message: msg}, s.more)
		if err != nil {
			return err
		}
		h.trace(true, frame)
		if _, err := conn.Write(frame); err != nil && (s.done || msg.SUPLPOS == nil) {
			return err // after a failed SUPL POS, the server's SUPL END may yet be read
		}
	}
	return nil
}

func (h *Handset) receive(frames *ulp.FrameReader, m *machine) (step, error) {
	frame, err := frames.Next()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return m.onTimer(), nil
	} else if err != nil {
		return step{}, err
	}
	h.trace(false, frame)
	pdu := decoders.Get().(*ulp.PDU)
	defer decoders.Put(pdu)
	more, err := supl3.Unmarshal(frame, pdu)
	if err != nil {
		return m.fail(ulp.StatusProtocolError, err), nil
	}
	return m.onPDU(time.Now(), pdu, more), nil
}

func (h *Handset) trace(sent bool, pdu []byte) {
	if h.Trace != nil {
		h.Trace(sent, pdu)
	}
}
