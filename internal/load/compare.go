package load

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Comparison sets the server beside the floor.
type Comparison struct {
	// Server and Floor are at capacity. The Half reports are at a fixed rate, half the floor's capacity.
	Server     Report `json:"server"`
	Floor      Report `json:"floor"`
	ServerHalf Report `json:"server_at_half"`
	FloorHalf  Report `json:"floor_at_half"`
	// RateRatio and P99Ratio are the server's figure over the floor's.
	RateRatio float64 `json:"rate_ratio"`
	P99Ratio  float64 `json:"p99_ratio"`
}

// rounds is how often each side runs each measurement. They take turns, so that
// a noisy moment does not fall on one side, and each reports its median round.
const rounds = 5

// Contestant opens a workload for one round, and returns how to close it.
type Contestant func() (w Workload, done func(), err error)

// Compare measures both sides. Each of the four measurements takes each in all.
func Compare(ctx context.Context, server, floor Contestant, each time.Duration, progress func(string)) (c Comparison, err error) {
	plan := Plan{Duration: each / rounds}
	rate := func(r Report) float64 { return r.Rate }
	if c.Server, c.Floor, err = takeTurns(ctx, plan, server, floor, rate, progress); err != nil {
		return c, err
	}
	plan.Rate = c.Floor.Rate / 2
	p99 := func(r Report) float64 { return r.Latency.P99 }
	if c.ServerHalf, c.FloorHalf, err = takeTurns(ctx, plan, server, floor, p99, progress); err != nil {
		return c, err
	}
	c.RateRatio, c.P99Ratio = c.Server.Rate/c.Floor.Rate, c.ServerHalf.Latency.P99/c.FloorHalf.Latency.P99
	return c, nil
}

func takeTurns(ctx context.Context, plan Plan, server, floor Contestant, figure func(Report) float64, progress func(string)) (Report, Report, error) {
	names := [2]string{"server", "floor"}
	var reports [2][]Report
	for range rounds {
		for side, open := range [2]Contestant{server, floor} {
			w, done, err := open()
			if err != nil {
				return Report{}, Report{}, err
			}
			Run(ctx, Plan{Count: 2 * AgentConnections, Concurrency: AgentConnections}, w) // opens the pool
			r := Run(ctx, plan, w)
			done()
			if err := ctx.Err(); err != nil {
				return Report{}, Report{}, err
			}
			if r.Failed > 0 || r.Answered == 0 {
				return Report{}, Report{}, fmt.Errorf("the %s failed:\n%s", names[side], r)
			}
			progress(fmt.Sprintf("%-6s %6.0f a second, p99 %.2f ms", names[side], r.Rate, r.Latency.P99))
			reports[side] = append(reports[side], r)
		}
	}
	return median(reports[0], figure), median(reports[1], figure), nil
}

func median(reports []Report, figure func(Report) float64) Report {
	slices.SortFunc(reports, func(a, b Report) int { return cmp.Compare(figure(a), figure(b)) })
	return reports[len(reports)/2]
}

// String returns the comparison for a reader.
func (c Comparison) String() string {
	var b strings.Builder
	row := func(name string, server, floor float64, digits int) {
		fmt.Fprintf(&b, "%-34s %9.*f %9.*f %7.2f\n", name, digits, server, digits, floor, server/floor)
	}
	fmt.Fprintf(&b, "%-34s %9s %9s %7s\n", "", "server", "floor", "ratio")
	row("sessions a second, at capacity", c.Server.Rate, c.Floor.Rate, 0)
	half := c.Floor.Rate / 2
	row(fmt.Sprintf("p50 in ms, at %.0f a second", half), c.ServerHalf.Latency.P50, c.FloorHalf.Latency.P50, 2)
	row(fmt.Sprintf("p99 in ms, at %.0f a second", half), c.ServerHalf.Latency.P99, c.FloorHalf.Latency.P99, 2)
	return b.String()
}
