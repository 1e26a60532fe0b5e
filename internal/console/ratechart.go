package console

import (
	"time"

	"github.com/eslp/eslp/internal/records"
)

// The chart's grid, in the units of its viewBox.
const (
	chartBars   = 60
	barPitch    = 10
	chartHeight = 100.0
)

// rateChart counts requests in equal steps of time, the newest on the right.
type rateChart struct {
	Step time.Duration
	Peak int
	Bars [chartBars]rateBar
}

// rateBar stacks the failed requests on the answered ones.
type rateBar struct {
	X                int
	Answered, Failed int
	AnsweredTop, Top float64
}

// AnsweredHeight is the height of the lower part.
func (b rateBar) AnsweredHeight() float64 { return chartHeight - b.AnsweredTop }

// FailedHeight is the height of the upper part.
func (b rateBar) FailedHeight() float64 { return b.AnsweredTop - b.Top }

// Span is the time that the chart covers.
func (c rateChart) Span() time.Duration { return c.Step * chartBars }

func newRateChart(entries []records.Entry, now time.Time, span time.Duration) rateChart {
	c := rateChart{Step: (span/chartBars + time.Second - 1).Truncate(time.Second), Peak: 1}
	for _, e := range entries {
		age := min(max(int(now.Sub(e.Time)/c.Step), 0), chartBars-1)
		bar := &c.Bars[chartBars-1-age]
		if succeeded(e.Result) {
			bar.Answered++
		} else {
			bar.Failed++
		}
		c.Peak = max(c.Peak, bar.Answered+bar.Failed)
	}
	unit := chartHeight / float64(c.Peak)
	for i := range c.Bars {
		bar := &c.Bars[i]
		bar.X = i * barPitch
		bar.AnsweredTop = chartHeight - unit*float64(bar.Answered)
		bar.Top = bar.AnsweredTop - unit*float64(bar.Failed)
	}
	return c
}
