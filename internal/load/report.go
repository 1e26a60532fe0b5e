package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
)

// ErrWrongAnswer marks an answer that is not what that handset reported.
var ErrWrongAnswer = errors.New("wrong answer")

// maxCauses bounds the distinct errors that a report lists.
const maxCauses = 20

// Report is the outcome of a run.
type Report struct {
	Answered int `json:"answered"`
	// Failed includes Wrong.
	Failed  int     `json:"failed"`
	Wrong   int     `json:"wrong"`
	Seconds float64 `json:"seconds"`
	// Rate is the right answers a second.
	Rate    float64        `json:"rate"`
	Latency Latency        `json:"latency_ms"`
	Errors  map[string]int `json:"errors,omitempty"`
}

// Latency holds percentiles of the answered sessions, in milliseconds.
type Latency struct {
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p99.9"`
	Max  float64 `json:"max"`
}

// String returns the report for a reader.
func (r Report) String() string {
	var b strings.Builder
	l := r.Latency
	fmt.Fprintf(&b, "sessions  %d answered, %d errors (%d wrong) in %.1f s\n", r.Answered, r.Failed, r.Wrong, r.Seconds)
	fmt.Fprintf(&b, "rate      %.0f a second\n", r.Rate)
	fmt.Fprintf(&b, "latency   p50 %.2f ms, p90 %.2f ms, p99 %.2f ms, p99.9 %.2f ms, max %.2f ms\n", l.P50, l.P90, l.P99, l.P999, l.Max)
	byCount := func(a, b string) int { return cmp.Or(r.Errors[b]-r.Errors[a], strings.Compare(a, b)) }
	for _, cause := range slices.SortedFunc(maps.Keys(r.Errors), byCount) {
		fmt.Fprintf(&b, "error     %d × %s\n", r.Errors[cause], cause)
	}
	return b.String()
}

type tally struct {
	mu            sync.Mutex
	latencies     []time.Duration
	failed, wrong int
	causes        map[string]int
}

func (t *tally) add(latency time.Duration, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		t.latencies = append(t.latencies, latency)
		return
	}
	t.failed++
	if errors.Is(err, ErrWrongAnswer) {
		t.wrong++
	}
	if t.causes == nil {
		t.causes = map[string]int{}
	}
	cause := causeOf(err)
	if t.causes[cause] == 0 && len(t.causes) >= maxCauses {
		cause = "other"
	}
	t.causes[cause]++
}

// causeOf drops what differs from one session to the next, such as its port.
func causeOf(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op + ": " + op.Err.Error()
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return "timed out"
	}
	return err.Error()
}

func (t *tally) counts() (answered, failed int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.latencies), t.failed
}

func (t *tally) report(elapsed time.Duration) Report {
	r := Report{Answered: len(t.latencies), Failed: t.failed, Wrong: t.wrong, Seconds: elapsed.Seconds(), Errors: t.causes}
	if r.Answered == 0 {
		return r
	}
	if r.Seconds > 0 {
		r.Rate = float64(r.Answered) / r.Seconds
	}
	slices.Sort(t.latencies)
	at := func(q float64) float64 {
		rank := int(math.Ceil(q * float64(r.Answered)))
		return float64(t.latencies[rank-1]) / float64(time.Millisecond)
	}
	r.Latency = Latency{P50: at(0.5), P90: at(0.9), P99: at(0.99), P999: at(0.999), Max: at(1)}
	return r
}
