package slp

import (
	"context"
	"sync"
	"time"
)

// lazyDeadline is a context that sets its timer only if somebody asks whether
// it has ended. Most calls to a Store never do.
type lazyDeadline struct {
	context.Context
	at time.Time

	once   sync.Once
	timed  context.Context
	cancel context.CancelFunc
}

func (d *lazyDeadline) start() context.Context {
	d.once.Do(func() { d.timed, d.cancel = context.WithDeadline(d.Context, d.at) })
	return d.timed
}

func (d *lazyDeadline) Deadline() (time.Time, bool) { return d.at, true }
func (d *lazyDeadline) Done() <-chan struct{}       { return d.start().Done() }
func (d *lazyDeadline) Err() error                  { return d.start().Err() }

// release ends the context.
func (d *lazyDeadline) release() {
	d.once.Do(func() { d.timed = alreadyOver })
	if d.cancel != nil {
		d.cancel()
	}
}

var alreadyOver = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()
