package gateway

import (
	"context"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// A tunnel carries a client's own TLS to the MC server, so the gateway can
// neither read nor alter what passes.
const (
	tunnelPath     = "/gateway/tunnel"
	tunnelProtocol = "mc-tunnel"
	idHeader       = "GW-MC-Service-ID"
	keyHeader      = "Connection-Key"
	// maxTunnels bounds those of one connection.
	maxTunnels = 16
)

type tunnel struct {
	net.Conn
	release func()
}

func (t tunnel) Close() error {
	t.release()
	return t.Conn.Close()
}

func (m *member) openTunnel(ctx context.Context, address string) (net.Conn, error) {
	select {
	case m.tunnels <- struct{}{}:
	default:
		return nil, mchttp.Refuse(mchttp.TooManyRequests, "a connection may have %d tunnels", maxTunnels)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		<-m.tunnels
		return nil, mchttp.Refuse(mchttp.Unavailable, "the MC server cannot be reached")
	}
	detach := context.AfterFunc(m.ctx, func() { _ = conn.Close() })
	return tunnel{conn, sync.OnceFunc(func() { detach(); <-m.tunnels })}, nil
}

func (u *UE) serveTunnel(w http.ResponseWriter, req *http.Request) error {
	far, err := u.Dial(req.Context(), Connection{mcxml.ID(req.Header.Get(idHeader)), req.Header.Get(keyHeader)})
	if err != nil {
		return err
	}
	defer far.Close()
	near, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return err
	}
	defer near.Close()
	_ = near.SetDeadline(time.Time{})
	_, _ = io.WriteString(near, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: "+tunnelProtocol+"\r\n\r\n")
	go func() {
		_, _ = io.Copy(far, buffered)
		_ = far.Close()
	}()
	_, _ = io.Copy(near, far)
	return nil
}

// Dial asks the gateway for a tunnel.
func (r *Remote) Dial(ctx context.Context, c Connection) (net.Conn, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.client.Server()+tunnelPath, nil)
	if err != nil {
		return nil, err
	}
	for name, value := range map[string]string{"Connection": "Upgrade", "Upgrade": tunnelProtocol, idHeader: string(c.ID), keyHeader: c.Key} {
		req.Header.Set(name, value)
	}
	res, err := r.transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	stream, switched := res.Body.(io.ReadWriteCloser)
	if !switched {
		_ = res.Body.Close()
		return nil, &mchttp.Error{Status: res.StatusCode, Text: "the gateway refused a tunnel"}
	}
	// The pipe gives the stream the deadlines that TLS needs.
	own, other := net.Pipe()
	carry := func(to io.WriteCloser, from io.Reader) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go carry(stream, other)
	go carry(other, stream)
	return own, nil
}
