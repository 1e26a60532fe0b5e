package rlp

import (
	"context"
	"crypto/x509"
	"errors"
	"net/http"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

// Translator serves the requests that a [Handler] has read.
type Translator interface {
	// Translate authenticates the sender and places what the handset heard. An
	// error that is not an [*Error] is sent as a bare SystemFailure.
	Translate(ctx context.Context, from Origin, req Request) (geo.Fix, error)
}

// Origin is what the connection says of a request's sender.
type Origin struct {
	// Address is HOST:PORT.
	Address string
	// Certificate is the client's if TLS has verified one, and otherwise nil.
	Certificate *x509.Certificate
}

// Handler serves RLP on any path, with positions at 90% confidence. Results
// travel with HTTP status 200, but for a method other than POST (405) and a
// body over [MaxBytes] (413).
type Handler struct {
	Translator Translator
}

// ServeHTTP answers one request.
func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	root, readErr := xmlio.Read(r.Body, r.Header, MaxBytes)
	req, err := readRequest(root, readErr)
	var fix geo.Fix
	status := http.StatusOK
	switch {
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		status, err = http.StatusMethodNotAllowed, errorf(SyntaxError, "an RLP request is an HTTP POST of rlp_svc_init")
	case errors.Is(readErr, xmlio.ErrTooLarge):
		status = http.StatusRequestEntityTooLarge
	case err == nil:
		fix, err = h.Translator.Translate(r.Context(), Origin{r.RemoteAddr, xmlio.ClientCertificate(r)}, req)
	}
	var failure *Error
	if err != nil {
		failure = asError(err)
	} else if !fix.Valid() {
		failure = &Error{Code: PositionMethodFailure}
	}
	xmlio.Reply(w, status, xmlio.ContentType, func(b []byte) []byte { return req.appendAnswer(b, fix, failure) })
}
