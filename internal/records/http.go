package records

import (
	"bufio"
	"encoding/json"
	"net/http"
	"time"
)

// Path is where Handler expects to be mounted, with all that is below it.
const Path = "/api/records"

// Handler serves the records as JSON lines at Path, their summary at
// Path/summary, and a backup of the whole store at Path/backup. It does no
// authentication of its own.
func (s *Store) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+Path, withQuery(s.serveRecords))
	mux.HandleFunc("GET "+Path+"/summary", withQuery(s.serveSummary))
	mux.HandleFunc("GET "+Path+"/backup", s.serveBackup)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	})
}

func withQuery(serve func(http.ResponseWriter, *http.Request, Query)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if q, err := ParseQuery(r.URL.Query(), time.Now()); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		} else {
			serve(w, r, q)
		}
	}
}

func (s *Store) serveRecords(w http.ResponseWriter, r *http.Request, q Query) {
	stream(w, "application/x-ndjson", func(out *bufio.Writer) error { return WriteJSON(out, s.Find(r.Context(), q)) })
}

func (s *Store) serveSummary(w http.ResponseWriter, r *http.Request, q Query) {
	stream(w, "application/json", func(out *bufio.Writer) error {
		summary, err := Summarise(s.Find(r.Context(), q))
		if err != nil {
			return err
		}
		return json.NewEncoder(out).Encode(summary)
	})
}

func (s *Store) serveBackup(w http.ResponseWriter, r *http.Request) {
	stream(w, "application/gzip", func(out *bufio.Writer) error {
		catchUp(r.Context(), s.store.Flush)
		return s.store.Backup(r.Context(), out)
	})
}

// startedWriter notes whether the status has gone out.
type startedWriter struct {
	http.ResponseWriter
	started bool
}

func (w *startedWriter) Write(p []byte) (int, error) {
	w.started = true
	return w.ResponseWriter.Write(p)
}

// stream makes sure that no client takes part of an answer for the whole.
func stream(w http.ResponseWriter, contentType string, write func(*bufio.Writer) error) {
	w.Header().Set("Content-Type", contentType)
	body := &startedWriter{ResponseWriter: w}
	out := bufio.NewWriterSize(body, 32<<10)
	switch err := write(out); {
	case err == nil:
		_ = out.Flush() // fails only when the client has gone
	case body.started:
		panic(http.ErrAbortHandler)
	default:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	}
}
