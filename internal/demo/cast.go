package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

// caller returns a handset in the park that computes its own position.
func (s *stage) caller(changes ...func(*handset.Handset)) *handset.Handset {
	own := geo.Ellipse(setup.Place().Offset(3, -2), 9, 6, 40, geo.AssumedConfidence)
	own.Altitude, own.Time = geo.Altitude{Known: true, Metres: setup.Height, Uncertainty: 10}, time.Now()
	h := &handset.Handset{
		ID:       ulp.Identity{Kind: ulp.KindMSISDN, Value: setup.Caller},
		Protocol: handset.LPP, Mode: handset.SETBased,
		Radio:    servedBy(setup.Cell()),
		Position: own,
		Receiver: s.sky.Receiver(setup.Place(), setup.Height),
		Dial:     s.Dial,
	}
	for _, change := range changes {
		change(h)
	}
	return h
}

func servedBy(cell geo.Cell) geo.Observations {
	return geo.Observations{Cells: []geo.CellMeasurement{{Cell: cell, Serving: true}}}
}

// request returns an emergency request for the caller.
func request(changes ...func(*mlp.Request)) mlp.Request {
	req := mlp.Request{
		Targets: []mlp.Target{{IDs: []mlp.MSID{{Type: mlp.MSISDN, Value: setup.Caller}}, Address: rig.Loopback()}},
		QoP:     mlp.QoP{QoP: geo.QoP{Horizontal: 50, Delay: 15 * time.Second}},
	}
	for _, change := range changes {
		change(&req)
	}
	return req
}

// wake has a handset answer the next SUPL INIT. The function that it returns
// waits for that session, if one began, and draws the ladder.
func (s *stage) wake(h *handset.Handset) (finish func()) {
	waiting, stop := context.WithCancel(s.ctx)
	var session sync.WaitGroup
	session.Go(func() {
		for {
			init, err := receive(waiting, s.inits, "SUPL INIT")
			if err != nil {
				return
			}
			// How a session ended shows in the ladder and in the agent's answer.
			_, _ = h.Answer(s.ctx, init)
		}
	})
	return func() {
		stop()
		session.Wait()
		for len(s.inits) > 0 {
			<-s.inits
		}
		s.draw()
	}
}

// ask sends a request and notes both legs. A refusal is in the Position.
func (s *stage) ask(req mlp.Request) (mlp.Position, error) {
	names := map[mlp.Service][2]string{mlp.Emergency: {"MLP ELIR", "MLP ELIA"}, mlp.Standard: {"MLP SLIR", "MLP SLIA"}}[req.Service]
	s.noteAgent(ladder.FromAgent, names[0], ladder.DescribeRequest(req))
	position, err := s.Agent.LocateOne(s.ctx, req)
	if refusal, ok := errors.AsType[*mlp.Error](err); ok {
		position.Err, err = refusal, nil
	}
	s.noteAgent(ladder.ToAgent, names[1], ladder.DescribePosition(position))
	return position, err
}

// call places a request that a handset answers, and draws it.
func (s *stage) call(h *handset.Handset, req mlp.Request) (mlp.Position, error) {
	defer s.wake(h)()
	return s.ask(req)
}

// locates plays a call that must end with the caller's position, by one of the methods if any are given.
func (s *stage) locates(h *handset.Handset, req mlp.Request, methods ...geo.Method) error {
	position, err := s.call(h, req)
	if err != nil {
		return err
	}
	return s.expectFix(position, methods...)
}

// refuses plays a call that must end with one of the result codes.
func (s *stage) refuses(h *handset.Handset, req mlp.Request, codes ...mlp.Code) error {
	position, err := s.call(h, req)
	if err != nil {
		return err
	}
	s.say("Answer: %s", ladder.DescribePosition(position))
	if position.Err == nil || !slices.Contains(codes, position.Err.Code) {
		return fmt.Errorf("the answer should have been %v", codes)
	}
	return nil
}

// expectFix tells the answer, and fails unless it is near enough to where the caller stands.
func (s *stage) expectFix(p mlp.Position, methods ...geo.Method) error {
	if p.Err != nil {
		return fmt.Errorf("the caller was not located: %w", p.Err)
	}
	off := p.Fix.AsCircle().Centre.DistanceTo(setup.Place())
	s.say("Answer: %s\nThe caller was located. The simulated handset stands %.1f m from that position.", ladder.DescribePosition(p), off)
	switch {
	case off > 2*p.Fix.Radius90(): // one true 90% radius in ten is too small
		return errors.New("the answer is far outside its own uncertainty")
	case len(methods) > 0 && !slices.Contains(methods, p.Fix.Method):
		return fmt.Errorf("the method was %q, and should have been one of %q", p.Fix.Method, methods)
	}
	return nil
}

// awaitReport waits for a push to the agent, and notes it.
func (s *stage) awaitReport() (mlp.Position, error) {
	report, err := receive(s.ctx, s.reports, "the report to the agent")
	if err != nil {
		return mlp.Position{}, err
	}
	if len(report.Positions) != 1 {
		return mlp.Position{}, fmt.Errorf("the report has %d positions", len(report.Positions))
	}
	name := "MLP emerep"
	if report.RequestID != "" {
		name = "MLP eme_lirep"
	}
	s.noteAgent(ladder.ToAgent, name, ladder.DescribePosition(report.Positions[0]))
	return report.Positions[0], nil
}
