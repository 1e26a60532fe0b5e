// Package demo plays each emergency flow between a real server, a simulated
// handset and an agent, all on loopback, and tells what happened.
package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"
)

// flowTimeout is far above the longest flow.
const flowTimeout = 45 * time.Second

// Flow is one story that the demo can play.
type Flow struct {
	Name, About string
	// prepare changes the server's set-up before it starts, and may be nil.
	prepare func(*stage) error
	// play fails unless the story ends as it should.
	play func(*stage) error
}

// Flows returns every flow, the default first.
func Flows() []Flow {
	return slices.Concat(positioningFlows(), agentFlows(), setInitiatedFlows(), roamingFlows(), bearerFlows())
}

// Find returns the flow of that name.
func Find(name string) (Flow, bool) {
	flows := Flows()
	if i := slices.IndexFunc(flows, func(f Flow) bool { return f.Name == name }); i >= 0 {
		return flows[i], true
	}
	return Flow{}, false
}

// Play runs the flow on a server of its own, and writes its ladders and answers to w.
func (f Flow) Play(ctx context.Context, w io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, flowTimeout)
	defer cancel()
	s, err := newStage(ctx, w)
	if err != nil {
		return err
	}
	defer s.close()
	if f.prepare != nil {
		if err := f.prepare(s); err != nil {
			return err
		}
	}
	if err := s.start(s.note); err != nil {
		return err
	}
	fmt.Fprintf(w, "%s: %s.\n", f.Name, f.About)
	return f.play(s)
}
