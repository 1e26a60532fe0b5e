package trace

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"time"
)

const (
	// Path is where Handler expects to be mounted.
	Path = "/api/trace"
	// ContentType is that of pcapng.
	ContentType = "application/x-pcapng"
	// ProblemTrailer says, after the body, why a trace is incomplete.
	ProblemTrailer = "Trace-Problem"
	// MaxDuration bounds one request.
	MaxDuration = 24 * time.Hour
)

// Handler streams the sessions of each msid parameter for as long as the
// duration parameter says. It does no authentication of its own.
func (t *Taps) Handler(log *slog.Logger) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		duration, err := time.ParseDuration(query.Get("duration"))
		if err != nil || duration <= 0 || duration > MaxDuration {
			http.Error(w, fmt.Sprintf("duration must be a time such as 10m, and at most %v", MaxDuration), http.StatusBadRequest)
			return
		}
		tap, err := t.Open(query["msid"])
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		defer tap.Close()
		user, _, _ := r.BasicAuth()
		log.Info("a trace began", "user", user, "from", r.RemoteAddr, "duration", duration)
		ctx, cancel := context.WithTimeout(r.Context(), duration)
		defer cancel()
		w.Header().Set("Content-Type", ContentType)
		w.Header().Set("Trailer", ProblemTrailer)
		if err := tap.Copy(ctx, flushingWriter{w}); err != nil {
			w.Header().Set(ProblemTrailer, err.Error())
		}
	})
}

type flushingWriter struct{ http.ResponseWriter }

func (w flushingWriter) Write(p []byte) (int, error) {
	const stalledReader = time.Minute
	control := http.NewResponseController(w.ResponseWriter)
	_ = control.SetWriteDeadline(time.Now().Add(stalledReader))
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	n, err := w.ResponseWriter.Write(p)
	if err != nil {
		return n, err
	}
	return n, control.Flush()
}
