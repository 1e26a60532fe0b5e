package load

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/transport"
)

// Fleet lends each session a loopback address of its own, 127.1.0.1 and up, so
// that every SUPL INIT reaches only the handset that it is for.
type Fleet struct {
	// SLP is the TLS listener's address, and InitPort is where it sends SUPL INIT.
	SLP      string
	InitPort uint16
	TLS      *tls.Config

	mu   sync.Mutex
	idle []*phone
	made uint32
}

// phone is one address of a Fleet.
type phone struct {
	fleet   *Fleet
	address netip.Addr
	socket  *net.UDPConn
	// last is the previous SUPL INIT, of which a repeat may still be waiting.
	last, buffer []byte
}

var errNoInit = errors.New("answered, but no SUPL INIT arrived")

// call runs the agent's side and the handset's side of one session, and waits for both.
func (f *Fleet) call(ctx context.Context, ask func(context.Context, *phone) error, answer func(context.Context, *phone, []byte) error) error {
	p, err := f.take()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answered := make(chan error, 1)
	go func() {
		init, err := p.awaitInit()
		if err == nil {
			err = answer(ctx, p, init)
		}
		answered <- err
	}()
	if err = ask(ctx, p); err != nil {
		cancel()
	}
	_ = p.socket.SetReadDeadline(time.Now()) // no SUPL INIT can follow the answer
	if handsetErr := <-answered; err == nil {
		err = handsetErr
	}
	f.giveBack(p, err == nil)
	return err
}

func (f *Fleet) take() (*phone, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if last := len(f.idle) - 1; last >= 0 {
		p := f.idle[last]
		f.idle = f.idle[:last]
		return p, p.socket.SetReadDeadline(time.Time{})
	}
	n := f.made
	f.made++
	address := netip.AddrFrom4([4]byte{127, byte(1 + n/250/256%250), byte(n / 250), byte(1 + n%250)})
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, f.InitPort)))
	if err != nil {
		return nil, fmt.Errorf("a handset needs its own address in 127.0.0.0/8: %w", err)
	}
	return &phone{fleet: f, address: address, socket: socket, buffer: make([]byte, 1024)}, nil
}

// giveBack retires the address of a failed session, whose SUPL INIT may yet come.
func (f *Fleet) giveBack(p *phone, clean bool) {
	if !clean {
		_ = p.socket.Close()
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.idle = append(f.idle, p)
}

// Close frees the addresses. No session may be in progress.
func (f *Fleet) Close() {
	for _, p := range f.idle {
		_ = p.socket.Close()
	}
	f.idle = nil
}

func (p *phone) awaitInit() ([]byte, error) {
	for {
		n, err := p.socket.Read(p.buffer)
		if err != nil {
			return nil, errNoInit
		}
		if init := p.buffer[:n]; !bytes.Equal(init, p.last) {
			p.last = append(p.last[:0], init...)
			return init, nil
		}
	}
}

func (p *phone) dial(ctx context.Context, address string) (net.Conn, error) {
	return transport.Dialer{TLS: p.fleet.TLS, LocalAddr: p.address}.Dial(ctx, address)
}
