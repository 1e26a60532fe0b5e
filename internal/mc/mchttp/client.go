package mchttp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/beevik/etree"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

const (
	maxRedirects = 5
	maxResponse  = 1 << 20
	// answerTimeout is how long a server may take, beyond any wait asked of it.
	answerTimeout = 10 * time.Second
)

// ErrUntrusted reports a redirect to a server that is not trusted with the token.
var ErrUntrusted = errors.New("redirected to a server that is not trusted")

// TokenSource returns the current access token.
type TokenSource func() (string, error)

// ClientConfig says which server to ask. Only Server is required.
type ClientConfig struct {
	// Server is the URL that paths are appended to.
	Server string
	// Trusted lists the other origins, such as https://lms2.example.org:9310,
	// to which a redirect is followed.
	Trusted   []string
	Token     TokenSource
	Transport http.RoundTripper
}

// Client sends requests, and shows them and its token to trusted servers only.
type Client struct {
	server  atomic.Pointer[string]
	trusted map[string]bool
	token   TokenSource
	http    http.Client
}

// NewClient returns a client. It connects when it first has something to send.
func NewClient(config ClientConfig) (*Client, error) {
	c := &Client{trusted: make(map[string]bool), token: config.Token, http: http.Client{
		Transport:     config.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	for _, server := range append([]string{config.Server}, config.Trusted...) {
		u, err := url.Parse(server)
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return nil, fmt.Errorf("%q is not an http or https URL", server)
		}
		c.trusted[origin(u)] = true
	}
	c.server.Store(new(strings.TrimSuffix(config.Server, "/")))
	return c, nil
}

func origin(u *url.URL) string {
	port := "443"
	if u.Scheme == "http" {
		port = "80"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
}

// Server returns the server's URL, which a permanent redirect replaces.
func (c *Client) Server() string { return *c.server.Load() }

// Request is what to send.
type Request struct {
	Method string
	// Path starts with a slash, and may have a query.
	Path   string
	Header http.Header
	Body   []byte
	// Wait lets the server hold the request until it has news.
	Wait time.Duration
}

// Response is an answer that is neither a redirect nor an error.
type Response struct {
	Status int
	Header http.Header
	body   []byte
}

// Tree parses the body.
func (r Response) Tree() (*etree.Element, error) {
	return mcxml.Parse(r.body, r.Header.Get("Content-Type"))
}

// Decode reads the body.
func (r Response) Decode(body mcxml.Body) error {
	return mcxml.Unmarshal(r.body, r.Header.Get("Content-Type"), body)
}

// Do sends a request, and repeats it unchanged where it is redirected to. A
// refusal is returned as an *Error.
func (c *Client) Do(ctx context.Context, request Request) (Response, error) {
	ctx, cancel := context.WithTimeout(ctx, request.Wait+answerTimeout)
	defer cancel()
	target, err := url.Parse(c.Server() + request.Path)
	if err != nil {
		return Response{}, err
	}
	permanent := true
	for range maxRedirects + 1 {
		res, err := c.send(ctx, target, request)
		if err != nil || res.Status < http.StatusMultipleChoices || res.Status == http.StatusNotModified {
			return res, err
		}
		if res.Status >= http.StatusBadRequest || res.Header.Get("Location") == "" {
			return Response{}, res.refusal()
		}
		if target, err = target.Parse(res.Header.Get("Location")); err != nil {
			return Response{}, fmt.Errorf("redirect: %w", err)
		}
		if !c.trusted[origin(target)] {
			return Response{}, fmt.Errorf("%w: %s", ErrUntrusted, origin(target))
		}
		// What a temporary server says of its own move is not a move of ours.
		permanent = permanent && (res.Status == http.StatusMovedPermanently || res.Status == http.StatusPermanentRedirect)
		if server, whole := strings.CutSuffix(target.String(), request.Path); permanent && whole {
			c.server.Store(&server)
		}
	}
	return Response{}, fmt.Errorf("redirected more than %d times", maxRedirects)
}

func (r Response) refusal() error {
	refusal := new(Error)
	if r.Decode(refusal) != nil {
		refusal = &Error{Text: http.StatusText(r.Status)}
	}
	refusal.Status = r.Status
	return refusal
}

func (c *Client) send(ctx context.Context, target *url.URL, request Request) (Response, error) {
	req, err := http.NewRequestWithContext(ctx, request.Method, target.String(), bytes.NewReader(request.Body))
	if err != nil {
		return Response{}, err
	}
	if err := c.setHeaders(req.Header, request); err != nil {
		return Response{}, err
	}
	res, err := c.http.Do(req)
	if err != nil {
		return Response{}, err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(io.LimitReader(res.Body, maxResponse+1))
	if len(body) > maxResponse {
		err = fmt.Errorf("the response is larger than %d bytes", maxResponse)
	}
	return Response{Status: res.StatusCode, Header: res.Header, body: body}, err
}

func (c *Client) setHeaders(h http.Header, request Request) error {
	maps.Copy(h, request.Header)
	h.Set("Accept", ContentType)
	if request.Body != nil {
		h.Set("Content-Type", ContentType)
	}
	if request.Wait > 0 {
		h.Set("Prefer", fmt.Sprintf("wait=%.0f", request.Wait.Seconds()))
	}
	if c.token == nil {
		return nil
	}
	token, err := c.token()
	if err != nil {
		return fmt.Errorf("access token: %w", err)
	}
	h.Set("Authorization", "Bearer "+token)
	return nil
}
