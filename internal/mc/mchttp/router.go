package mchttp

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/beevik/etree"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/store"
)

const (
	// ContentType is that of every body.
	ContentType = "application/xml"
	// MaxBody is the largest request body, in bytes.
	MaxBody = 64 << 10
	// MaxWait is the longest that a long poll is held.
	MaxWait = 30 * time.Second
)

// Handler answers a request, or returns why not.
type Handler func(http.ResponseWriter, *http.Request) error

// Metrics counts the requests of any number of routers.
type Metrics struct {
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
}

// NewMetrics registers the metrics with r, which may be nil.
func NewMetrics(r prometheus.Registerer) *Metrics {
	return &Metrics{
		requests: promauto.With(r).NewCounterVec(prometheus.CounterOpts{
			Name: "mcx_http_requests_total", Help: "HTTP requests, by operation and result.",
		}, []string{"operation", "result"}),
		duration: promauto.With(r).NewHistogramVec(prometheus.HistogramOpts{
			Name: "mcx_http_request_duration_seconds", Help: "Time to answer an HTTP request, long polls included.",
		}, []string{"operation"}),
	}
}

// Router is an http.Handler that turns its handlers' errors into answers.
type Router struct {
	mux      http.ServeMux
	metrics  *Metrics
	log      *slog.Logger
	draining context.Context
	drain    context.CancelFunc
}

// NewRouter returns a router with no routes.
func NewRouter(metrics *Metrics, log *slog.Logger) *Router {
	r := &Router{metrics: metrics, log: log}
	r.draining, r.drain = context.WithCancel(context.Background())
	return r
}

// Handle serves an http.ServeMux pattern. operation names it in the metrics.
func (r *Router) Handle(pattern, operation string, handle Handler) {
	r.mux.HandleFunc(pattern, func(w http.ResponseWriter, req *http.Request) {
		start, result := time.Now(), "ok"
		w.Header().Set("Cache-Control", "no-store")
		if err := handle(w, req); err != nil {
			refusal := r.explain(operation, err)
			result = string(refusal.Code)
			refuse(w, req, refusal)
		}
		r.metrics.requests.WithLabelValues(operation, result).Inc()
		r.metrics.duration.WithLabelValues(operation).Observe(time.Since(start).Seconds())
	})
}

func (r *Router) ServeHTTP(w http.ResponseWriter, req *http.Request) { r.mux.ServeHTTP(w, req) }

func (r *Router) explain(operation string, err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		r.log.Debug("request refused", "operation", operation, "code", refusal.Code)
		return refusal
	}
	if errors.Is(err, store.ErrUnavailable) || errors.Is(err, context.Canceled) {
		return &Error{Status: statuses[Unavailable], Code: Unavailable, Text: "the store is unavailable; try again"}
	}
	r.log.Error("request failed", "operation", operation, "error", err)
	return &Error{Status: statuses[Internal], Code: Internal, Text: "the server's log has the cause"}
}

func refuse(w http.ResponseWriter, req *http.Request, refusal *Error) {
	switch refusal.Code {
	case InvalidToken, InsufficientScope:
		challenge := `Bearer realm="mcx"`
		if req.Header.Get("Authorization") != "" {
			challenge += `, error="` + string(refusal.Code) + `"`
		}
		w.Header().Set("WWW-Authenticate", challenge)
	case TooManyRequests, Unavailable:
		w.Header().Set("Retry-After", "1")
	}
	Reply(w, refusal.Status, mcxml.Marshal(refusal))
}

// Reply answers with a document.
func Reply(w http.ResponseWriter, status int, document []byte) {
	w.Header().Set("Content-Type", ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(document)))
	w.WriteHeader(status)
	_, _ = w.Write(document) // a client that has gone cannot be told
}

// ReadTree parses a request's body, whatever content type it claims.
func ReadTree(req *http.Request) (*etree.Element, error) {
	data, err := io.ReadAll(io.LimitReader(req.Body, MaxBody+1))
	switch {
	case err != nil:
		return nil, Refuse(BadRequest, "the body did not arrive whole")
	case len(data) > MaxBody:
		return nil, Refuse(TooLarge, "the body is larger than %d bytes", MaxBody)
	}
	root, err := mcxml.Parse(data, req.Header.Get("Content-Type"))
	if err != nil {
		return nil, Refuse(BadRequest, "%v", err)
	}
	return root, nil
}

// Decode reads a request's tree into body.
func Decode(root *etree.Element, body mcxml.Body) error {
	if err := mcxml.Decode(root, body); err != nil {
		return Refuse(BadRequest, "%v", err)
	}
	return nil
}

var preferWait = regexp.MustCompile(`(?i)\bwait\s*=\s*"?(\d{1,9})`)

// Patience returns a context that ends when a long poll must be answered: after
// the time its "Prefer: wait=SECONDS" asks for, or when the router drains.
func (r *Router) Patience(req *http.Request) (context.Context, context.CancelFunc) {
	seconds := 0
	if m := preferWait.FindStringSubmatch(req.Header.Get("Prefer")); m != nil {
		seconds, _ = strconv.Atoi(m[1])
	}
	ctx, cancel := context.WithTimeout(req.Context(), min(time.Duration(seconds)*time.Second, MaxWait))
	detach := context.AfterFunc(r.draining, cancel)
	return ctx, func() { detach(); cancel() }
}

// Drain ends long polls, now and from now on.
func (r *Router) Drain() { r.drain() }
