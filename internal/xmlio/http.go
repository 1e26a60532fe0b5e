package xmlio

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
)

// ErrTooLarge is wrapped by the error for a body over its limit.
var ErrTooLarge = errors.New("the message is too large")

const (
	// ContentType is that of MLP and RLP messages.
	ContentType = "text/xml; charset=utf-8"
	// pooledSize holds a usual message; a buffer grown far beyond it is let go.
	pooledSize = 4 << 10
)

var buffers = sync.Pool{New: func() any { return bytes.NewBuffer(make([]byte, 0, pooledSize)) }}

func release(buf *bytes.Buffer) {
	if buf.Cap() <= 16*pooledSize {
		buf.Reset()
		buffers.Put(buf)
	}
}

// Read parses an HTTP body of at most limit bytes. Like Parse, it may return
// part of the tree with an error.
func Read(body io.Reader, header http.Header, limit int64) (*Element, error) {
	buf := buffers.Get().(*bytes.Buffer)
	defer release(buf)
	if _, err := buf.ReadFrom(io.LimitReader(body, limit+1)); err != nil {
		return nil, fmt.Errorf("reading the message: %w", err)
	}
	root, err := Parse(buf.Bytes(), header.Get("Content-Type"))
	if int64(buf.Len()) > limit {
		err = fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
	}
	return root, err
}

// Reply answers with the document that render appends to a buffer.
func Reply(w http.ResponseWriter, status int, contentType string, render func([]byte) []byte) {
	buf := buffers.Get().(*bytes.Buffer)
	defer release(buf)
	doc := render(buf.AvailableBuffer())
	values := []string{contentType, strconv.Itoa(len(doc)), "no-store"}
	h := w.Header()
	h["Content-Type"], h["Content-Length"], h["Cache-Control"] = values[0:1:1], values[1:2:2], values[2:3:3]
	w.WriteHeader(status)
	_, _ = w.Write(doc) // a client that has gone cannot be told
}

// Post sends a document with client, or the default client if that is nil. It
// follows no redirect: a position goes only to the address it was meant for.
func Post(ctx context.Context, client *http.Client, url string, doc []byte) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(doc))
	if err != nil {
		return nil, err
	}
	req.Header["Content-Type"] = []string{ContentType}
	// An entry with no value is not sent, but lets net/http try again when it
	// finds that the server has closed an idle connection.
	req.Header["Idempotency-Key"] = nil
	var direct http.Client
	if client != nil {
		direct = *client
	}
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return direct.Do(req)
}

// ClientCertificate returns the sender's certificate if TLS has verified one.
func ClientCertificate(r *http.Request) *x509.Certificate {
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 {
		return nil
	}
	return r.TLS.VerifiedChains[0][0]
}
