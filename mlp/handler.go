package mlp

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"net/http"

	"github.com/eslp/eslp/internal/xmlio"
)

// The limits of a [Handler] that sets none.
const (
	DefaultMaxBytes   = 256 << 10
	DefaultMaxTargets = 500
)

// Locator serves the requests that a [Handler] has read.
type Locator interface {
	// Locate authenticates the agent and answers. An error refuses the whole
	// request, and is sent as [AsError] returns it.
	Locate(ctx context.Context, from Origin, req Request) (Answer, error)
}

// Origin is what the connection says of a request's sender.
type Origin struct {
	// Address is HOST:PORT.
	Address string
	// Certificate is the client's if TLS has verified one, and otherwise nil.
	Certificate *x509.Certificate
}

func originOf(r *http.Request) Origin { return Origin{r.RemoteAddr, xmlio.ClientCertificate(r)} }

// Handler serves MLP on any path. Results travel with HTTP status 200, but for
// an undefined service (404), a method other than POST (405) and a body over
// the limit (413).
type Handler struct {
	Locator Locator
	// MaxBytes bounds a request's body, and MaxTargets the handsets it names.
	MaxBytes   int64
	MaxTargets int
	// Unreadable, if set, is told of each request that did not reach the Locator.
	// The error may quote identities.
	Unreadable func(from Origin, err *Error)
}

// ServeHTTP answers one request.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		refuse(w, http.StatusMethodNotAllowed, nil, Errorf(SyntaxError, "an MLP request is an HTTP POST of svc_init"))
		return
	}
	root, req, status, failure := h.read(r)
	if failure != nil {
		if h.Unreadable != nil {
			h.Unreadable(originOf(r), failure)
		}
		refuse(w, status, root, failure)
		return
	}
	format, service := req.Format, req.Service
	answer, err := h.Locator.Locate(r.Context(), originOf(r), req)
	xmlio.Reply(w, http.StatusOK, xmlio.ContentType, func(b []byte) []byte {
		if err != nil {
			return format.appendRefusal(b, service.elements().answer, AsError(err))
		}
		return format.appendAnswer(b, service, answer)
	})
}

func (h *Handler) read(r *http.Request) (root *xmlio.Element, req Request, status int, failure *Error) {
	root, err := xmlio.Read(r.Body, r.Header, cmp.Or(h.MaxBytes, DefaultMaxBytes))
	switch {
	case errors.Is(err, xmlio.ErrTooLarge):
		return root, req, http.StatusRequestEntityTooLarge, &Error{SyntaxError, err.Error()}
	case err != nil:
		return root, req, http.StatusOK, &Error{SyntaxError, err.Error()}
	}
	if req, err = readRequest(root, cmp.Or(h.MaxTargets, DefaultMaxTargets)); err != nil {
		return root, req, http.StatusOK, AsError(err)
	}
	return root, req, http.StatusOK, nil
}

// refuse answers in the version and service of as much as could be read.
func refuse(w http.ResponseWriter, status int, root *xmlio.Element, e *Error) {
	format, _ := readFormat(root)
	name := format.answerName(root)
	switch {
	case name != generalError:
	case e.Code == ServiceNotSupported:
		status = http.StatusNotFound
	default:
		name = Emergency.elements().answer
	}
	xmlio.Reply(w, status, xmlio.ContentType, func(b []byte) []byte { return format.appendRefusal(b, name, e) })
}
