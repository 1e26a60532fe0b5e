package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/certs"
)

const (
	serverName = "e-slp.example.net"
	// patience bounds waits that end at once unless the code is wrong.
	patience = 60 * time.Second
	// protectMe makes the test handler protect its connection.
	protectMe = '!'
)

var (
	testPSK = []byte("0123456789abcdef")
	// samplePDU starts as a ULP 2.0.0 PDU does.
	samplePDU = []byte{0, 8, 2, 0, 0, 0, 0x28, 0}
)

type pki struct {
	ca                            *certs.Authority
	ecdsa, rsa, handset, stranger tls.Certificate
}

var testPKI = sync.OnceValue(func() pki {
	ca, other := must(certs.NewAuthority("test")), must(certs.NewAuthority("other"))
	withRSA := certs.Loopback(serverName)
	withRSA.RSA = true
	return pki{
		ca:       ca,
		ecdsa:    must(ca.Issue(certs.Loopback(serverName))),
		rsa:      must(ca.Issue(withRSA)),
		handset:  must(ca.Issue(certs.Subject{Name: "15551230001"})),
		stranger: must(other.Issue(certs.Subject{Name: "15551230002"})),
	}
})

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// logLines delivers each log line as it is written.
type logLines chan string

func (l logLines) Write(p []byte) (int, error) {
	select {
	case l <- string(p):
	default:
	}
	return len(p), nil
}

// fixture is a server that echoes, on all three listeners.
type fixture struct {
	*Server
	peers chan Peer
	log   logLines
	done  chan struct{}
}

func start(t *testing.T, change func(*Config)) *fixture {
	t.Helper()
	f := &fixture{peers: make(chan Peer, 64), log: make(logLines, 64), done: make(chan struct{})}
	config := Config{
		TLS: "127.0.0.1:0", TCP: "127.0.0.1:0", DTLS: "127.0.0.1:0",
		Credentials: Credentials{
			Certificates: []tls.Certificate{testPKI().rsa, testPKI().ecdsa},
			PSKs:         map[string][]byte{"handset": testPSK},
		},
		Limits: Limits{HandshakeTimeout: patience},
		Logger: slog.New(slog.NewTextHandler(f.log, nil)),
	}
	if change != nil {
		change(&config)
	}
	var err error
	if f.Server, err = Listen(config); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(f.done)
		f.Serve(t.Context(), HandlerFunc(f.echo))
	}()
	t.Cleanup(func() { <-f.done })
	return f
}

func (f *fixture) echo(_ context.Context, conn net.Conn, peer Peer) {
	select {
	case f.peers <- peer:
	default:
	}
	buf := make([]byte, 16<<10)
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		switch {
		case buf[0] == protectMe:
			conn.(interface{ Protect() }).Protect()
		case string(buf[:n]) == "panic":
			panic("asked to")
		case string(buf[:n]) == "hang up":
			return
		}
		if _, err := conn.Write(buf[:n]); err != nil {
			return
		}
	}
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case v := <-from:
		return v
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// awaitLog returns the first log line that holds text.
func (f *fixture) awaitLog(t *testing.T, text string) string {
	t.Helper()
	for {
		if line := receive(t, f.log); bytes.Contains([]byte(line), []byte(text)) {
			return line
		}
	}
}

func clientTLS() *tls.Config {
	config := Modern.TLSConfig()
	config.RootCAs = testPKI().ca.Pool()
	return config
}

func (f *fixture) tryDial(t *testing.T, d Dialer) (net.Conn, error) {
	t.Helper()
	if d.TLS == nil {
		d.TLS = clientTLS()
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	conn, err := d.Dial(ctx, f.Addr(d.Protocol).String())
	if err == nil {
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(patience))
	}
	return conn, err
}

func (f *fixture) dial(t *testing.T, d Dialer) net.Conn {
	t.Helper()
	conn, err := f.tryDial(t, d)
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

// dialRaw opens TCP to a listener, and sends first.
func (f *fixture) dialRaw(t *testing.T, listener Protocol, from netip.Addr, first []byte) net.Conn {
	t.Helper()
	conn, err := Dialer{Protocol: TCP, LocalAddr: from}.Dial(t.Context(), f.Addr(listener).String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	if _, err := conn.Write(first); err != nil {
		t.Fatal(err)
	}
	return conn
}

func exchange(conn net.Conn, data []byte) error {
	if _, err := conn.Write(data); err != nil {
		return err
	}
	got := make([]byte, len(data))
	if _, err := io.ReadFull(conn, got); err != nil {
		return err
	}
	if !bytes.Equal(got, data) {
		return io.ErrNoProgress
	}
	return nil
}

func wantEcho(t *testing.T, conn net.Conn, data []byte) {
	t.Helper()
	if err := exchange(conn, data); err != nil {
		t.Fatalf("no echo: %v", err)
	}
}

// wantClosed waits for the server to hang up.
func wantClosed(t *testing.T, conn net.Conn) {
	t.Helper()
	_, err := io.Copy(io.Discard, conn)
	if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // the connection's own error
		t.Fatal("the connection stayed open")
	}
}

func loopback(last byte) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, last}) }
