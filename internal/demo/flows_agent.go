package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

// agentFlows differ in what the agent asks for, and in what policy allows.
func agentFlows() []Flow {
	plainCall := func(s *stage) error { return s.locates(s.caller(), request()) }
	refusal := func(change func(*handset.Handset), codes ...mlp.Code) func(*stage) error {
		return func(s *stage) error { return s.refuses(s.caller(change), request(), codes...) }
	}
	return []Flow{
		{"previous-position", "a second request is answered from the position of the first", nil, playPrevious},
		{"supplied-location", "the agent supplies the serving cell, which stands in for a silent handset", shortTimers, playSupplied},
		{"shared", "three requests for one caller share one session", nil, playShared},
		{"asynchronous", "the agent is acknowledged at once, and the position follows in a report", nil, playAsynchronous},
		{"standard", "an agent with the standard service asks, outside any emergency", nil, playStandard},
		{"notification", "the user is told of the request, even when a previous position answers it", policy(slp.NotifyOnly), playPrevious},
		{"consent-granted", "the user is asked, and agrees", policy(slp.VerifyDenyUnanswered), plainCall},
		{"consent-denied", "the user is asked, and refuses", policy(slp.VerifyDenyUnanswered),
			refusal(func(h *handset.Handset) { h.Consent = handset.Deny }, mlp.PositioningNotAllowed)},
		{"consent-unanswered", "the user is asked and does not answer, which this policy takes as refusal", policy(slp.VerifyDenyUnanswered),
			refusal(func(h *handset.Handset) { h.Consent = handset.Ignore }, mlp.PositioningNotAllowed)},
		{"wrong-hash", "the handset's hash of SUPL INIT is wrong, so nothing that it says reaches the agent", shortTimers,
			refusal(func(h *handset.Handset) { h.Fault, h.EarlyPosition = handset.WrongHash, true }, mlp.AbsentSubscriber, mlp.PositionMethodFailure)},
		{"unreachable", "the handset never answers, and ST2 expires", shortTimers, refusal(silent, mlp.AbsentSubscriber)},
		{"location-uri", "the agent gets a location URI, and dereferences it by HELD", nil, playLocationURI},
	}
}

func silent(h *handset.Handset) { h.Fault = handset.Silent }

// shortTimers spares the viewer the real ten seconds.
func shortTimers(s *stage) error {
	c := &s.Config.SLP
	c.Timers.ST2, c.Timers.Verification, c.Init.UDP.Retransmit = 2*time.Second, time.Second, 500*time.Millisecond
	return nil
}

func policy(n slp.Notification) func(*stage) error {
	return func(s *stage) error {
		s.Config.SLP.Notification.Emergency = n
		return shortTimers(s)
	}
}

func playPrevious(s *stage) error {
	if err := s.locates(s.caller(), request()); err != nil {
		return err
	}
	s.say("The agent asks again, and accepts a position up to a minute old.")
	// Were the handset positioned again, only its cell would be known.
	position, err := s.call(s.caller(cellOnly), request(func(r *mlp.Request) { r.QoP.MaxAge = time.Minute }))
	if err != nil {
		return err
	}
	if position.Fix.Radius90() > 50 {
		return errors.New("the previous position was not used")
	}
	return s.expectFix(position)
}

func playSupplied(s *stage) error {
	supply := func(r *mlp.Request) { r.Targets[0].Cell = &geo.CellMeasurement{Cell: gsmCell(), Serving: true} }
	return s.locates(s.caller(silent), request(supply), geo.MethodCell)
}

func playStandard(s *stage) error {
	// An slir has no room for an address beside the number.
	return s.locates(s.caller(), request(func(r *mlp.Request) {
		r.Service, r.Targets = mlp.Standard, []mlp.Target{{IDs: []mlp.MSID{mlp.AddressMSID(rig.Loopback())}}}
	}))
}

func playShared(s *stage) error {
	const requests = 3
	slowToConnect := func(h *handset.Handset) {
		h.Dial = func(ctx context.Context) (net.Conn, error) {
			time.Sleep(500 * time.Millisecond)
			return s.Dial(ctx)
		}
	}
	finish := s.wake(s.caller(slowToConnect))
	var positions [requests]mlp.Position
	var errs [requests]error
	var agents sync.WaitGroup
	for i := range requests {
		agents.Go(func() { positions[i], errs[i] = s.ask(request()) })
	}
	agents.Wait()
	finish()
	for i, p := range positions {
		if errs[i] == nil && p.Fix.Centre != positions[0].Fix.Centre {
			errs[i] = fmt.Errorf("request %d got another answer", i+1)
		}
	}
	return errors.Join(append(errs[:], s.expectFix(positions[0]))...)
}

func playAsynchronous(s *stage) error {
	finish := s.wake(s.caller())
	req := request(func(r *mlp.Request) { r.Async, r.Push.URL = true, s.pushURL })
	s.noteAgent(ladder.FromAgent, "MLP ELIR", ladder.DescribeRequest(req)+", ASYNC")
	answer, err := s.Agent.Locate(s.ctx, req)
	var position mlp.Position
	if err == nil {
		s.noteAgent(ladder.ToAgent, "MLP ELIA", "request "+answer.RequestID)
		position, err = s.awaitReport()
	}
	finish()
	if err != nil {
		return err
	}
	return s.expectFix(position)
}

func playLocationURI(s *stage) error {
	issued, err := s.call(s.caller(), request(func(r *mlp.Request) { r.Type = mlp.LocationURI }))
	if err != nil {
		return err
	}
	return s.dereference(s.caller(), issued.URI)
}
