// Package fake has stand-ins, on loopback, for the SMSC and the IMS core. They
// hand each SUPL INIT to a function, as the network would to a handset.
package fake

import (
	"context"
	"net"
	"sync"

	"github.com/eslp/eslp/internal/bearer/smpp"
	"github.com/eslp/eslp/internal/bearer/sms"
)

// Deliver is given each SUPL INIT with the MSISDN's digits, or the SIP URI's
// user. The sender waits for it to return.
type Deliver func(to string, init []byte)

// SMSC accepts any bind, and joins and unpacks what is submitted.
type SMSC struct {
	listener net.Listener
	deliver  Deliver
	stop     context.CancelFunc
	busy     sync.WaitGroup
}

// NewSMSC listens on a free loopback port.
func NewSMSC(deliver Deliver) (*SMSC, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &SMSC{listener: listener, deliver: deliver, stop: stop}
	s.busy.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.busy.Go(func() { s.serve(ctx, conn) })
		}
	})
	return s, nil
}

// Addr returns the host:port to bind to.
func (s *SMSC) Addr() string { return s.listener.Addr().String() }

// Close drops every bind and stops listening.
func (s *SMSC) Close() error {
	s.stop()
	defer s.busy.Wait()
	return s.listener.Close()
}

func (s *SMSC) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var handset sms.Receiver
	for {
		request, err := smpp.ReadPDU(conn)
		if err != nil {
			return
		}
		response := request.Response(smpp.StatusOK, nil)
		switch request.Command {
		case smpp.BindTransmitter, smpp.BindTransceiver:
			response.Body = []byte("fake\x00")
		case smpp.SubmitSM:
			if response.Status = s.submit(&handset, request.Body); response.Status == smpp.StatusOK {
				response.Body = []byte("1\x00")
			}
		}
		if _, err := conn.Write(response.Bytes()); err != nil || request.Command == smpp.Unbind {
			return
		}
	}
}

func (s *SMSC) submit(handset *sms.Receiver, body []byte) smpp.Status {
	message, err := smpp.ParseSubmit(body)
	if err != nil || message.ESMClass&smpp.ESMUserDataHeader == 0 {
		return smpp.StatusSubmitFailed
	}
	init, err := handset.Receive(message.UserData)
	if err != nil {
		return smpp.StatusSubmitFailed
	}
	if init != nil {
		s.deliver(message.Destination.Value, init)
	}
	return smpp.StatusOK
}
