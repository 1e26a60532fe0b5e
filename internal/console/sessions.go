package console

import (
	"net/http"
	"net/url"
	"time"

	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/slp"
)

const (
	maxRows       = 200
	defaultPeriod = "24h"
)

type sessionsPage struct {
	frame
	Search  url.Values
	Periods []option
	Results []slp.Outcome
	Entries []records.Entry
	More    bool
	CSV     string
}

type option struct{ Value, Label string }

// search returns the query in the address, and its parameters with the defaults.
func search(v visit) (records.Query, url.Values, error) {
	params := url.Values{"since": {defaultPeriod}}
	for name, values := range v.URL.Query() {
		if values[0] != "" {
			params[name] = values
		}
	}
	q, err := records.ParseQuery(params, time.Now())
	q.NewestFirst = true
	return q, params, err
}

func (c *Console) showSessions(w http.ResponseWriter, v visit) {
	q, params, err := search(v)
	page := sessionsPage{
		frame:   c.frame(v, "Sessions"),
		Search:  params,
		CSV:     "/sessions.csv?" + params.Encode(),
		Periods: []option{{"15m", "Last 15 minutes"}, {"1h", "Last hour"}, {defaultPeriod, "Last 24 hours"}, {"168h", "Last 7 days"}, {"2160h", "Last 90 days"}},
		Results: slp.Outcomes(),
	}
	status := http.StatusBadRequest
	if err == nil {
		status = http.StatusServiceUnavailable
		q.Limit = maxRows + 1
		page.Entries, err = collect(c.config.Records.Find(v.Context(), q))
	}
	if err != nil {
		page.Problem = err.Error()
	} else {
		status = http.StatusOK
	}
	if page.More = len(page.Entries) > maxRows; page.More {
		page.Entries = page.Entries[:maxRows]
	}
	render(w, status, "sessions", page)
}

func (c *Console) exportSessions(w http.ResponseWriter, v visit) {
	q, _, err := search(v)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="sessions.csv"`)
	if records.WriteCSV(w, c.config.Records.Find(v.Context(), q)) != nil {
		panic(http.ErrAbortHandler) // a download that was cut short must not look whole
	}
}
