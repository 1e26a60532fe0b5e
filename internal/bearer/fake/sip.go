package fake

import (
	"net"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/bearer/sms"
)

// SIPCore accepts SIP push over UDP.
type SIPCore struct {
	socket  net.PacketConn
	deliver Deliver
	done    chan struct{}
}

// NewSIPCore listens on a free loopback port.
func NewSIPCore(deliver Deliver) (*SIPCore, error) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	c := &SIPCore{socket: socket, deliver: deliver, done: make(chan struct{})}
	go c.serve()
	return c, nil
}

// Addr returns the host:port to use as the proxy.
func (c *SIPCore) Addr() string { return c.socket.LocalAddr().String() }

// Close stops listening.
func (c *SIPCore) Close() error {
	defer func() { <-c.done }()
	return c.socket.Close()
}

func (c *SIPCore) serve() {
	defer close(c.done)
	for {
		buf := make([]byte, 2048)
		n, from, err := c.socket.ReadFrom(buf)
		if err != nil {
			return
		}
		message, _ := sip.ParseMessage(buf[:n])
		if request, ok := message.(*sip.Request); ok {
			request.SetSource(from.String())
			status, reason := c.answer(request)
			_, _ = c.socket.WriteTo([]byte(sip.NewResponseFromRequest(request, status, reason, nil).String()), from)
		}
	}
}

func (c *SIPCore) answer(request *sip.Request) (status int, reason string) {
	if request.Method != sip.MESSAGE {
		return sip.StatusOK, "OK"
	}
	if kind := request.ContentType(); kind == nil || kind.Value() != sms.ContentType {
		return sip.StatusUnsupportedMediaType, "Unsupported Media Type"
	}
	user, isTel := strings.CutPrefix(request.Recipient.String(), "tel:")
	if !isTel {
		user = request.Recipient.User
	}
	c.deliver(strings.TrimPrefix(user, "+"), request.Body())
	return sip.StatusOK, "OK"
}
