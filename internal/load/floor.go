package load

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
)

// tokenSize is that of the number which ties a connection to its request.
const tokenSize = 4

// Floor is the Workload of a bare server: it makes a Script's HTTPS request,
// datagram, handshake and round trips, and does no protocol work at all.
type Floor struct {
	script Script
	fleet  *Fleet
	client *http.Client
	url    string

	web      *http.Server
	handsets net.Listener
	udp      *net.UDPConn
	tokens   atomic.Uint32
	mu       sync.Mutex
	waiting  map[uint32]chan struct{}
}

// StartFloor starts the bare server on free loopback ports. Its handsets wait
// for their datagrams on initPort.
func StartFloor(script Script, initPort uint16) (*Floor, error) {
	authority, err := certs.NewAuthority("floor")
	if err != nil {
		return nil, err
	}
	cert, err := authority.Issue(certs.Loopback(setup.FQDN))
	if err != nil {
		return nil, err
	}
	server, client := transport.Modern.TLSConfig(), certs.Bundle{Authorities: authority.Pool()}.ClientConfig()
	server.Certificates = []tls.Certificate{cert}

	f := &Floor{script: script, client: NewHTTPClient(client, AgentConnections), waiting: map[uint32]chan struct{}{}}
	f.web = &http.Server{Handler: http.HandlerFunc(f.serveAgent), ErrorLog: log.New(io.Discard, "", 0)}
	agents, err1 := tls.Listen("tcp", "127.0.0.1:0", server)
	handsets, err2 := tls.Listen("tcp", "127.0.0.1:0", server)
	udp, err3 := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	f.handsets, f.udp, f.url = handsets, udp, "https://"+agents.Addr().String()
	f.fleet = &Fleet{SLP: handsets.Addr().String(), InitPort: initPort, TLS: client}
	go func() { _ = f.web.Serve(agents) }()
	go f.acceptHandsets()
	return f, nil
}

// AgentConnections is the size of the agent's pool. With no bound, a moment's
// backlog would add a handshake to every session, and so feed itself.
const AgentConnections = 128

// NewHTTPClient returns an agent's client, which keeps a connection for each
// request in progress, up to most if that is not 0.
func NewHTTPClient(secure *tls.Config, most int) *http.Client {
	return &http.Client{Transport: &http.Transport{TLSClientConfig: secure, MaxConnsPerHost: most, MaxIdleConnsPerHost: 10_000}}
}

// Close stops the server.
func (f *Floor) Close() {
	f.client.CloseIdleConnections()
	f.fleet.Close()
	_ = errors.Join(f.web.Close(), f.handsets.Close(), f.udp.Close())
}

// Do performs one session.
func (f *Floor) Do(ctx context.Context, _ int) error { return f.fleet.call(ctx, f.ask, f.answer) }

func (f *Floor) ask(ctx context.Context, p *phone) error {
	body := make([]byte, f.script.Request)
	copy(body, p.address.AsSlice())
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, f.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := f.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if n, err := io.Copy(io.Discard, response.Body); err != nil || n != int64(f.script.Answer) {
		return errors.Join(err, fmt.Errorf("an answer of %d bytes", n))
	}
	return nil
}

func (f *Floor) answer(ctx context.Context, p *phone, init []byte) error {
	conn, err := p.dial(ctx, f.fleet.SLP)
	if err != nil {
		return err
	}
	defer conn.Close()
	deadline, _ := ctx.Deadline()
	_ = conn.SetDeadline(deadline)
	_, err = f.script.play(conn, true, binary.BigEndian.Uint32(init))
	return err
}

func (f *Floor) serveAgent(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil || len(body) < net.IPv4len {
		return
	}
	token, done := f.tokens.Add(1), make(chan struct{})
	f.mu.Lock()
	f.waiting[token] = done
	f.mu.Unlock()
	init := make([]byte, max(f.script.Init, tokenSize))
	binary.BigEndian.PutUint32(init, token)
	handset := netip.AddrPortFrom(netip.AddrFrom4([4]byte(body)), f.fleet.InitPort)
	if !handset.Addr().IsLoopback() {
		return
	}
	_, _ = f.udp.WriteToUDPAddrPort(init, handset)
	select {
	case <-done:
		_, _ = w.Write(make([]byte, f.script.Answer))
	case <-r.Context().Done():
	}
}

func (f *Floor) acceptHandsets() {
	for {
		conn, err := f.handsets.Accept()
		if err != nil {
			return
		}
		go f.serveHandset(conn)
	}
}

func (f *Floor) serveHandset(conn net.Conn) {
	defer conn.Close()
	token, _ := f.script.play(conn, false, 0)
	f.mu.Lock()
	defer f.mu.Unlock()
	if done := f.waiting[token]; done != nil {
		close(done)
		delete(f.waiting, token)
	}
}

// play takes one side's part. Every message starts with the token, which it returns.
func (s Script) play(conn net.Conn, asHandset bool, token uint32) (uint32, error) {
	for _, m := range s.Messages {
		message := make([]byte, max(m.Size, tokenSize))
		if m.FromHandset == asHandset {
			binary.BigEndian.PutUint32(message, token)
			if _, err := conn.Write(message); err != nil {
				return 0, err
			}
			continue
		}
		if _, err := io.ReadFull(conn, message); err != nil {
			return 0, err
		}
		token = binary.BigEndian.Uint32(message)
	}
	return token, nil
}
