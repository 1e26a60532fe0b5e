package location

import (
	"context"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/wait"
)

// sampleInterval is how often a client looks at its position, and so the most
// often that it reports or tries again.
const sampleInterval = time.Second

// Source gives a device's position: its own receiver, or its gateway.
type Source interface {
	Position(context.Context) (mcxml.Location, error)
}

// triggers decides when to report. It does no I/O.
type triggers struct {
	under Configuration
	last  *mcxml.Location
	at    time.Time
}

// due returns why a position should be reported, if it should.
func (t *triggers) due(under Configuration, l mcxml.Location, now time.Time) (Trigger, bool) {
	switch r := under.Reporting; {
	case r == Reporting{} && under.Mode == Normal:
		return "", false
	case t.last == nil || under != t.under:
		return Configured, true
	case r.CellChange && l.Cell != "" && l.Cell != t.last.Cell:
		return CellChange, true
	case r.Distance > 0 && t.last.Point().DistanceTo(l.Point()) >= r.Distance:
		return Distance, true
	// The nearest sample will do, or jitter would often make a report a whole sample late.
	case r.Period > 0 && now.Sub(t.at).Round(sampleInterval) >= time.Duration(r.Period)*time.Second:
		return Periodic, true
	}
	return "", false
}

// Run reports the positions of source, which may be nil, as the configuration in
// force says, until ctx ends. It creates the context again if the server has lost
// it. It carries on after errors, which it gives to failed, from more than one goroutine.
func (c *Client) Run(ctx context.Context, source Source, failed func(error)) {
	tell := func(err error) {
		if err != nil && ctx.Err() == nil {
			failed(err)
		}
	}
	reconfigured := make(chan struct{}, 1)
	var follower sync.WaitGroup
	defer follower.Wait()
	follower.Go(func() { c.followConfiguration(ctx, reconfigured, tell) })

	samples := time.NewTicker(sampleInterval)
	defer samples.Stop()
	for state := new(triggers); ctx.Err() == nil; {
		tell(c.sample(ctx, source, state))
		select {
		case <-samples.C:
		case <-reconfigured:
		case <-ctx.Done():
		}
	}
}

func (c *Client) sample(ctx context.Context, source Source, state *triggers) error {
	current, ok := c.Context()
	if !ok || source == nil {
		return nil
	}
	position, err := source.Position(ctx)
	if err != nil {
		return err
	}
	now := time.Now()
	why, due := state.due(current.Configuration, position, now)
	if !due {
		return nil
	}
	if _, err := c.Report(ctx, why, position); err != nil {
		return err // the trigger still stands at the next sample
	}
	*state = triggers{under: current.Configuration, last: &position, at: now}
	return nil
}

func (c *Client) followConfiguration(ctx context.Context, reconfigured chan<- struct{}, tell func(error)) {
	for ctx.Err() == nil {
		changed, err := c.reconfigure(ctx)
		tell(err)
		if !changed {
			wait.For(ctx, sampleInterval)
			continue
		}
		select {
		case reconfigured <- struct{}{}:
		default:
		}
	}
}

func (c *Client) reconfigure(ctx context.Context) (changed bool, err error) {
	known, ok := c.Context()
	if !ok {
		return false, nil
	}
	current, err := c.AwaitConfiguration(ctx, known.Configuration, mchttp.MaxWait)
	if mchttp.CodeOf(err) != mchttp.NotFound {
		return err == nil && current != known.Configuration, err
	}
	// The pause lets a Delete of our own, which also ends the poll, finish first.
	wait.For(ctx, sampleInterval)
	c.mu.Lock()
	wanted, wishes := c.context != nil, c.wishes
	c.mu.Unlock()
	if wanted {
		_, err = c.Put(ctx, wishes)
	}
	return false, err
}
