package console

import (
	"context"
	"iter"
	"net/http"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/records"
)

const (
	// The live figures cover the newest liveRecords of the last liveWindow.
	liveWindow  = 15 * time.Minute
	liveRecords = 5000
	// liveRefresh is how long all browsers share one reading of the store.
	liveRefresh = 2 * time.Second
	latestShown = 8
)

// live describes the latest requests.
type live struct {
	records.Summary
	Span      time.Duration
	PerMinute float64
	Chart     rateChart
	Latest    []records.Entry
}

type liveCache struct {
	mu      sync.Mutex
	read    time.Time
	figures live
	err     error
}

type overviewPage struct {
	frame
	Ready bool
	Parts []admin.Status
	Live  live
}

func (c *Console) showOverview(w http.ResponseWriter, v visit) {
	page := overviewPage{frame: c.frame(v, "Overview"), Parts: c.config.Health.Health()}
	page.Ready = admin.Ready(page.Parts)
	var err error
	if page.Live, err = c.live.get(v.Context(), c.config.Records); err != nil {
		page.Problem = "The records cannot be read: " + err.Error()
	}
	render(w, http.StatusOK, "overview", page)
}

func (c *liveCache) get(ctx context.Context, store Finder) (live, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.read) >= liveRefresh {
		// The page matters most when the store is down, so it waits little.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
		defer cancel()
		c.figures, c.err = readLive(ctx, store, time.Now())
		c.read = time.Now()
	}
	return c.figures, c.err
}

func readLive(ctx context.Context, store Finder, now time.Time) (live, error) {
	entries, err := collect(store.Find(ctx, records.Query{Since: now.Add(-liveWindow), NewestFirst: true, Limit: liveRecords}))
	if err != nil || len(entries) == 0 {
		return live{Span: liveWindow}, err
	}
	summary, err := records.Summarise(func(yield func(records.Entry, error) bool) {
		for _, e := range entries {
			if !yield(e, nil) {
				return
			}
		}
	})
	span := now.Sub(summary.First).Truncate(time.Second) + time.Second
	if len(entries) < liveRecords {
		span = max(span, time.Minute) // or one request, just now, would be 60 a minute
	}
	return live{
		Summary:   summary,
		Span:      span,
		PerMinute: float64(len(entries)) / span.Minutes(),
		Chart:     newRateChart(entries, now, span),
		Latest:    entries[:min(len(entries), latestShown)],
	}, err
}

// collect returns what was read, even after an error.
func collect(found iter.Seq2[records.Entry, error]) ([]records.Entry, error) {
	var entries []records.Entry
	for e, err := range found {
		if err != nil {
			return entries, err
		}
		entries = append(entries, e)
	}
	return entries, nil
}
