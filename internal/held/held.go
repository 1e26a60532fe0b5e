// Package held dereferences location URIs by HELD (RFC 5985 and RFC 6753), and
// answers with PIDF-LO.
package held

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/slp"
)

// Path is what comes before the token in a location URI.
const Path = "/held/"

const (
	namespace = "urn:ietf:params:xml:ns:geopriv:held"
	heldType  = "application/held+xml"
	pidfType  = "application/pidf+xml"
	charset   = ";charset=utf-8"

	maxBytes = 64 << 10
	maxToken = 128
)

// Locator is the part of slp.Engine that location URIs reach.
type Locator interface {
	Dereference(ctx context.Context, token string, kind slp.LocationType, qop geo.QoP) (slp.Result, error)
}

var _ Locator = (*slp.Engine)(nil)

// Handler serves the URIs under Path. Whoever knows one may use it.
type Handler struct {
	Locator Locator
	// RequireCertificate also asks for a client certificate that TLS has verified.
	RequireCertificate bool
	// Logger, if set, is told of the platform's own failures.
	Logger *slog.Logger
}

// failure is a HELD error, and the HTTP status that it travels with.
type failure struct {
	status        int
	code, message string
}

// refusal returns an error of HELD's own, which HTTP carries as a success.
func refusal(code, message string) *failure { return &failure{http.StatusOK, code, message} }

// ServeHTTP answers one request.
func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	fix, f := h.locate(r)
	switch {
	case f != nil:
		if f.status == http.StatusMethodNotAllowed {
			w.Header().Set("Allow", "GET, POST")
		}
		xmlio.Reply(w, f.status, heldType+charset, f.appendXML)
	case wantsBarePIDF(r):
		xmlio.Reply(w, http.StatusOK, pidfType+charset, func(b []byte) []byte {
			doc := &xmlio.Writer{Buf: append(b, xmlio.Declaration...)}
			writePresence(doc, fix)
			return doc.Buf
		})
	default:
		xmlio.Reply(w, http.StatusOK, heldType+charset, func(b []byte) []byte { return appendResponse(b, fix) })
	}
}

func (h Handler) locate(r *http.Request) (geo.Fix, *failure) {
	if h.RequireCertificate && xmlio.ClientCertificate(r) == nil {
		return geo.Fix{}, &failure{http.StatusForbidden, "requestError", "a client certificate is required"}
	}
	req, f := readRequest(r)
	if f != nil {
		return geo.Fix{}, f
	}
	token, ok := strings.CutPrefix(r.URL.Path, Path)
	if !ok || token == "" || len(token) > maxToken {
		return geo.Fix{}, h.failed(slp.ErrUnknownURI)
	}
	result, err := h.Locator.Dereference(r.Context(), token, req.kind, req.qop)
	if err == nil && !result.Fix.Valid() {
		err = slp.ErrNoPosition
	}
	if err != nil {
		return geo.Fix{}, h.failed(err)
	}
	return result.Fix, nil
}

var engineFailures = [...]struct {
	err    error
	status int
	code   string
}{
	{slp.ErrUnknownURI, http.StatusNotFound, "locationUnknown"},
	{slp.ErrUnreachable, http.StatusOK, "locationUnknown"},
	{slp.ErrNoPosition, http.StatusOK, "locationUnknown"},
	{slp.ErrDenied, http.StatusOK, "locationUnknown"},
	{slp.ErrOverloaded, http.StatusOK, "generalLisError"},
	{slp.ErrClosed, http.StatusOK, "generalLisError"},
	{context.DeadlineExceeded, http.StatusOK, "timeout"},
	{context.Canceled, http.StatusOK, "timeout"},
}

func (h Handler) failed(err error) *failure {
	for _, f := range engineFailures {
		if errors.Is(err, f.err) {
			return &failure{f.status, f.code, f.err.Error()}
		}
	}
	if h.Logger != nil {
		h.Logger.Warn("HELD request failed", "error", err)
	}
	return refusal("generalLisError", slp.ErrInternal.Error())
}

// wantsBarePIDF reports whether the client asks for the presence document with
// no locationResponse around it. A client that sends HELD and takes it gets it.
func wantsBarePIDF(r *http.Request) bool {
	accept := strings.ToLower(strings.Join(r.Header.Values("Accept"), ","))
	return strings.Contains(accept, pidfType) && (r.Method == http.MethodGet || !strings.Contains(accept, heldType))
}

func appendResponse(b []byte, fix geo.Fix) []byte {
	w := &xmlio.Writer{Buf: append(b, xmlio.Declaration...)}
	w.Open("locationResponse", attr("xmlns", namespace))
	writePresence(w, fix)
	w.Close("locationResponse")
	return w.Buf
}

func (f *failure) appendXML(b []byte) []byte {
	w := &xmlio.Writer{Buf: append(b, xmlio.Declaration...)}
	w.Open("error", attr("xmlns", namespace), attr("code", f.code))
	w.Text("message", f.message, attr("xml:lang", "en"))
	w.Close("error")
	return w.Buf
}

func attr(name, value string) xmlio.Attr { return xmlio.Attr{Name: name, Value: value} }
