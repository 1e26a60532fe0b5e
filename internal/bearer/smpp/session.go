package smpp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"
)

// A session is one connection to an SMSC. It matches responses to requests.
type session struct {
	conn    net.Conn
	timeout time.Duration
	outbox  chan PDU
	// alive ends, with its cause, when the connection does.
	alive context.Context
	end   context.CancelCauseFunc

	mu       sync.Mutex
	sequence uint32
	pending  map[uint32]chan PDU
}

func newSession(conn net.Conn, timeout time.Duration) *session {
	s := &session{conn: conn, timeout: timeout, outbox: make(chan PDU), pending: make(map[uint32]chan PDU)}
	s.alive, s.end = context.WithCancelCause(context.Background())
	context.AfterFunc(s.alive, func() { _ = conn.Close() })
	go func() { s.end(s.read()) }()
	go func() { s.end(s.write()) }()
	return s
}

// call sends a request, and returns nil if its response says StatusOK.
func (s *session) call(ctx context.Context, command Command, body []byte) error {
	ctx, cancel := context.WithTimeoutCause(ctx, s.timeout, fmt.Errorf("no response from the SMSC in %v", s.timeout))
	defer cancel()

	const maxSequence = 0x7fffffff
	reply := make(chan PDU, 1)
	s.mu.Lock()
	s.sequence = s.sequence%maxSequence + 1
	request := PDU{Command: command, Sequence: s.sequence, Body: body}
	s.pending[request.Sequence] = reply
	s.mu.Unlock()
	defer s.forget(request.Sequence)

	outbox := s.outbox
	for {
		select {
		case outbox <- request:
			outbox = nil
		case response := <-reply:
			return outcome(response)
		case <-s.alive.Done():
			if len(reply) > 0 { // an SMSC that refuses a bind hangs up at once
				return outcome(<-reply)
			}
			return context.Cause(s.alive)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func outcome(response PDU) error {
	switch {
	case response.Status != StatusOK:
		return response.Status
	case response.Command == GenericNack:
		return StatusInvalidCommand
	}
	return nil
}

func (s *session) forget(sequence uint32) chan PDU {
	s.mu.Lock()
	defer s.mu.Unlock()
	reply := s.pending[sequence]
	delete(s.pending, sequence)
	return reply
}

func (s *session) write() error {
	for {
		select {
		case pdu := <-s.outbox:
			if err := s.send(pdu); err != nil {
				return err
			}
		case <-s.alive.Done():
			return nil
		}
	}
}

func (s *session) send(pdu PDU) error {
	_ = s.conn.SetWriteDeadline(time.Now().Add(s.timeout))
	_, err := s.conn.Write(pdu.Bytes())
	return err
}

func (s *session) read() error {
	r := bufio.NewReader(s.conn)
	for {
		pdu, err := ReadPDU(r)
		if err != nil {
			return fmt.Errorf("connection to the SMSC lost: %w", err)
		}
		if !pdu.IsResponse() {
			if err := s.answer(pdu); err != nil {
				return err
			}
		} else if reply := s.forget(pdu.Sequence); reply != nil {
			reply <- pdu
		}
	}
}

func (s *session) answer(request PDU) error {
	switch request.Command {
	case EnquireLink:
		return s.send(request.Response(StatusOK, nil))
	case DeliverSM:
		return s.send(request.Response(StatusOK, []byte{0}))
	case AlertNotification: // has no response
		return nil
	case Unbind:
		return errors.Join(errors.New("the SMSC unbound"), s.send(request.Response(StatusOK, nil)))
	}
	return s.send(PDU{Command: GenericNack, Status: StatusInvalidCommand, Sequence: request.Sequence})
}
