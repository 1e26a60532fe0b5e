package console

import (
	"bytes"
	"cmp"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/slp"
)

// frame is what every page shows around its own content.
type frame struct {
	Title, Node, User string
	// Problem is shown above the content.
	Problem string
}

func (c *Console) frame(v visit, title string) frame {
	return frame{Title: title, Node: c.config.Node, User: v.user}
}

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"millis":  formatMillis,
	"metres":  formatMetres,
	"percent": func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
	"when":    func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05") },
	"method":  func(m geo.Method) string { return cmp.Or(string(m), "unknown") },
	"link":    func(e records.Entry) string { return recordLink(e.ID, "", e.Time) },
	"good":    succeeded,
}).ParseFS(files, "pages/*.html"))

func succeeded(o slp.Outcome) bool {
	return o == slp.OutcomeLocated || o == slp.OutcomeURI || o == slp.OutcomeAccepted
}

// render writes the page whole, so that a failing template sends no half page.
func render[Page any](w http.ResponseWriter, status int, name string, page Page) {
	var html bytes.Buffer
	if err := templates.ExecuteTemplate(&html, name+".html", page); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w)
}

// recordLink carries the record's time, which spares a search through all of them.
func recordLink(id, suffix string, at time.Time) string {
	return fmt.Sprintf("/sessions/%s%s?at=%d", url.PathEscape(id), suffix, at.Unix())
}

func formatMillis(ms float64) string {
	switch {
	case ms >= 1000:
		return fmt.Sprintf("%.1f s", ms/1000)
	case ms >= 10:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.1f ms", ms)
}

func formatMetres(m float64) string {
	switch {
	case m == 0:
		return "–"
	case m >= 1000:
		return fmt.Sprintf("%.1f km", m/1000)
	case m >= 10:
		return fmt.Sprintf("%.0f m", m)
	}
	return fmt.Sprintf("%.1f m", m)
}
