// Package load drives whole emergency sessions against a server, checks every
// answer, and measures the same traffic on a server that does no protocol work.
package load

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// Workload performs sessions. Do is called concurrently, once for each n.
type Workload interface {
	Do(ctx context.Context, n int) error
}

// Plan says how much load to make. It ends at Count sessions or after
// Duration, whichever is set and comes first.
type Plan struct {
	// Rate is the arrivals a second, kept however slowly the server answers.
	// Zero starts a session whenever one ends, which measures capacity.
	Rate     float64
	Count    int
	Duration time.Duration
	// Concurrency is how many sessions run at once: exactly with no Rate
	// (default 32), and at most with one (default 10,000).
	Concurrency int
	// Timeout bounds one session; the default is 30 s.
	Timeout time.Duration
	// Progress, if set, is called every second.
	Progress func(Progress)
}

// Progress is the count so far.
type Progress struct {
	Elapsed          time.Duration
	Answered, Failed int
}

// ErrBacklog counts an arrival that found Concurrency sessions in progress.
var ErrBacklog = errors.New("not started: too many sessions in progress")

// Run carries out the plan. When ctx ends it starts no more sessions, lets
// those in progress finish, and reports on what was done.
func Run(ctx context.Context, plan Plan, w Workload) Report {
	r := &runner{plan: plan.withDefaults(), workload: w, start: time.Now()}
	done := make(chan struct{})
	var reporting sync.WaitGroup
	if plan.Progress != nil {
		reporting.Go(func() { r.reportProgress(done) })
	}
	if plan.Rate > 0 {
		r.atFixedRate(ctx)
	} else {
		r.atCapacity(ctx)
	}
	r.sessions.Wait()
	elapsed := time.Since(r.start)
	close(done)
	reporting.Wait()
	return r.tally.report(elapsed)
}

func (p Plan) withDefaults() Plan {
	if p.Concurrency <= 0 {
		p.Concurrency = 32
		if p.Rate > 0 {
			p.Concurrency = 10_000
		}
	}
	if p.Timeout <= 0 {
		p.Timeout = 30 * time.Second
	}
	if p.Count <= 0 && p.Duration <= 0 {
		p.Count = 1
	}
	return p
}

// includes reports whether session n, due at the given offset, is in the plan.
func (p Plan) includes(n int, offset time.Duration) bool {
	return (p.Count <= 0 || n < p.Count) && (p.Duration <= 0 || offset < p.Duration)
}

type runner struct {
	plan     Plan
	workload Workload
	start    time.Time
	sessions sync.WaitGroup
	tally    tally
}

func (r *runner) atFixedRate(ctx context.Context) {
	var inProgress atomic.Int64
	for n := 0; ctx.Err() == nil; n++ {
		offset := time.Duration(float64(n) / r.plan.Rate * float64(time.Second))
		due := r.start.Add(offset)
		if !r.plan.includes(n, offset) || !sleepUntil(ctx, due) {
			return
		}
		if inProgress.Load() >= int64(r.plan.Concurrency) {
			r.tally.add(0, ErrBacklog)
			continue
		}
		inProgress.Add(1)
		r.sessions.Go(func() {
			defer inProgress.Add(-1)
			r.session(ctx, n, due)
		})
	}
}

func (r *runner) atCapacity(ctx context.Context) {
	var next atomic.Int64
	for range r.plan.Concurrency {
		r.sessions.Go(func() {
			for ctx.Err() == nil {
				n := int(next.Add(1)) - 1
				if !r.plan.includes(n, time.Since(r.start)) {
					return
				}
				r.session(ctx, n, time.Now())
			}
		})
	}
}

// session counts latency from when the session was due, not from when it
// began, so that a stalled generator cannot hide a stalled server.
func (r *runner) session(ctx context.Context, n int, due time.Time) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.plan.Timeout)
	defer cancel()
	err := r.workload.Do(ctx, n)
	r.tally.add(time.Since(due), err)
}

func (r *runner) reportProgress(done <-chan struct{}) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for {
		select {
		case <-done:
			return
		case <-tick.C:
			answered, failed := r.tally.counts()
			r.plan.Progress(Progress{Elapsed: time.Since(r.start), Answered: answered, Failed: failed})
		}
	}
}

func sleepUntil(ctx context.Context, t time.Time) bool {
	wait := time.Until(t)
	if wait <= 0 {
		return true
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
		return true
	}
}
