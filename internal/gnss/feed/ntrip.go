package feed

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

const (
	connectTimeout = 10 * time.Second
	// idleTimeout is longer than any caster leaves between ephemeris messages.
	idleTimeout = 3 * time.Minute
	// The pause before connecting again doubles from the first to the longest.
	firstPause, longestPause = 500 * time.Millisecond, 30 * time.Second
	maxHeaderBytes           = 64 << 10
)

// caster is one NTRIP mount point.
type caster struct {
	url    *url.URL
	secure bool
	// name has no password, and is fit for logs and metrics.
	name      string
	address   string
	connected atomic.Bool
	// stop is nil while it is not being followed.
	stop context.CancelFunc
}

func parseCaster(raw string) (*caster, error) {
	if !strings.Contains(raw, "://") {
		raw = "ntrip://" + raw
	}
	u, err := url.Parse(raw)
	if err != nil { // its text would show the password
		return nil, errors.New("not a URL; percent-encode any / ? # or % in the password")
	}
	port, known := map[string]string{"ntrip": "2101", "ntrips": "443", "http": "80", "https": "443"}[u.Scheme]
	if !known || u.Hostname() == "" || strings.Trim(u.Path, "/") == "" {
		return nil, errors.New("want ntrip://[USER:PASSWORD@]HOST[:PORT]/MOUNT, or the same with ntrips, http or https")
	}
	address := net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	return &caster{url: u, secure: strings.HasSuffix(u.Scheme, "s"), name: address + u.Path, address: address}, nil
}

// stream connects, and hands the data to consume until that or ctx ends it.
func (c *caster) stream(ctx context.Context, consume func(io.Reader) error) error {
	dialer := &net.Dialer{Timeout: connectTimeout}
	dial := dialer.DialContext
	if c.secure {
		dial = (&tls.Dialer{NetDialer: dialer}).DialContext
	}
	conn, err := dial(ctx, "tcp", c.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	if err := c.request().Write(conn); err != nil {
		return err
	}
	in := &watchedReader{conn: conn, timeout: connectTimeout}
	limited := &io.LimitedReader{R: in, N: maxHeaderBytes}
	body, err := readResponse(bufio.NewReader(limited))
	if err != nil {
		return err
	}
	in.timeout, limited.N = idleTimeout, 1<<63-1
	c.connected.Store(true)
	defer c.connected.Store(false)
	return consume(body)
}

func (c *caster) request() *http.Request {
	request := &http.Request{Method: http.MethodGet, URL: c.url, Close: true, Header: http.Header{
		"Ntrip-Version": {"Ntrip/2.0"}, "User-Agent": {"NTRIP eslp"},
	}}
	if user := c.url.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	return request
}

// readResponse reads NTRIP 2's answer, which is HTTP, or NTRIP 1's, which is not.
func readResponse(in *bufio.Reader) (io.Reader, error) {
	errNoMount := errors.New("the caster has no such mount point")
	start, err := in.Peek(len("ICY 200"))
	switch {
	case err != nil:
		return nil, fmt.Errorf("no answer from the caster: %w", err)
	case string(start) == "ICY 200":
		return in, nil // the rest of the line is skipped like any other noise
	case string(start) == "SOURCET":
		return nil, errNoMount
	}
	response, err := http.ReadResponse(in, nil) //nolint:bodyclose // the caller closes the connection
	switch {
	case err != nil:
		return nil, fmt.Errorf("not an NTRIP answer: %w", err)
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("the caster answered %.80q", response.Status)
	case strings.Contains(response.Header.Get("Content-Type"), "sourcetable"):
		return nil, errNoMount
	}
	return response.Body, nil
}

// watchedReader fails a read that waits too long, and every read after it.
type watchedReader struct {
	conn    net.Conn
	timeout time.Duration
	err     error
}

func (r *watchedReader) Read(p []byte) (n int, _ error) {
	if r.err == nil {
		r.err = r.conn.SetReadDeadline(time.Now().Add(r.timeout))
	}
	if r.err == nil {
		n, r.err = r.conn.Read(p)
	}
	return n, r.err
}
