package replay

import (
	"context"
	"errors"
	"hash/maphash"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/wait"
)

// maxPlaying sessions are waiting for their time, or running, at once.
const maxPlaying = 1024

// Player plays captured handsets against a live server. Set the fields before Play.
type Player struct {
	// Dial is the only way out: nothing goes to an address in the capture.
	Dial func(context.Context) (net.Conn, error)
	// Pager obtains a live SUPL INIT for each network-initiated session.
	Pager *Pager
	// Speed is 1 for the original pace, and 0 for one session after another with no pauses.
	Speed float64
	// Patience is how long a reply may take.
	Patience time.Duration
	// Report is called for each session played, never for two at once.
	Report func(Result)

	slots   chan struct{}
	running sync.WaitGroup
	// origin is the first session's time in the capture, and began when it was played.
	origin, began time.Time
	// callers keeps one subscriber's sessions apart, or the server would merge them.
	callers   [256]sync.Mutex
	seed      maphash.Seed
	reporting sync.Mutex
}

// Result is how the server answered one session.
type Result struct {
	Session *Session
	// Replies counts those that were compared.
	Replies     int
	Differences []Difference
	// Err says why the session could not be played to its end.
	Err error
}

// Difference is a reply that is not the captured one. Either may be "nothing".
type Difference struct {
	Reply    int    `json:"reply"`
	Captured string `json:"captured"`
	Live     string `json:"live"`
}

// Play starts a session when its time comes. One in which the handset sent
// nothing is passed over.
func (p *Player) Play(ctx context.Context, s *Session) error {
	if !slices.ContainsFunc(s.Steps, func(step ladder.Step) bool { return step.Direction == ladder.FromHandset }) {
		return nil
	}
	if p.slots == nil {
		p.slots, p.origin, p.began, p.seed = make(chan struct{}, maxPlaying), s.Start(), time.Now(), maphash.MakeSeed()
	}
	if p.Speed == 0 {
		p.report(p.play(ctx, s))
		return ctx.Err()
	}
	p.slots <- struct{}{}
	p.running.Go(func() {
		defer func() { <-p.slots }()
		if !wait.For(ctx, time.Until(p.began.Add(p.scaled(s.Start().Sub(p.origin))))) {
			return
		}
		caller := &p.callers[maphash.String(p.seed, s.Identity().String())%uint64(len(p.callers))]
		caller.Lock()
		defer caller.Unlock()
		p.report(p.play(ctx, s))
	})
	return ctx.Err()
}

// Wait returns when every session has been reported.
func (p *Player) Wait() { p.running.Wait() }

func (p *Player) report(r Result) {
	if errors.Is(r.Err, context.Canceled) {
		return
	}
	p.reporting.Lock()
	defer p.reporting.Unlock()
	p.Report(r)
}

func (p *Player) scaled(d time.Duration) time.Duration {
	if p.Speed == 0 {
		return 0
	}
	return time.Duration(float64(d) / p.Speed)
}
