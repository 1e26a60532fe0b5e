package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/password"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

// service is the mlp.Locator of one engine.
type service struct {
	*Gateway
	engine Engine
}

// order is a request from an authenticated agent.
type order struct {
	mlp.Request
	agent    *agent
	received time.Time
}

// Locate answers one MLP request.
func (s service) Locate(ctx context.Context, from mlp.Origin, req mlp.Request) (mlp.Answer, error) {
	o := &order{req, s.agents.Load().find(from, req.Client.ID), time.Now()}
	if err := o.agent.authenticate(ctx, from, req.Client.Password); err != nil {
		return mlp.Answer{}, s.refuseLogin(o, from, err)
	}
	if refusal := o.agent.admit(req.Service, len(req.Targets), o.received); refusal != nil {
		return mlp.Answer{}, s.refuse(ctx, o, refusal)
	}
	if req.Async {
		to, refusal := o.agent.push.choose(req.Push)
		switch {
		case refusal != nil:
			return mlp.Answer{}, s.refuse(ctx, o, refusal)
		case to.URL != "":
			return mlp.Answer{RequestID: s.locateLater(ctx, o, to)}, nil
		}
		// There is nowhere to push to, and ASYNC only allows reports: answer now.
	}
	return mlp.Answer{Positions: s.locateAll(ctx, o)}, nil
}

// refuseLogin logs which check failed, and does not tell the sender.
func (s service) refuseLogin(o *order, from mlp.Origin, cause error) *mlp.Error {
	refusal := mlp.Errorf(mlp.UnauthorizedApplication, "client: the id, pwd or certificate is wrong")
	if errors.Is(cause, password.ErrBusy) {
		refusal = &mlp.Error{Code: mlp.Congestion, Info: cause.Error()}
	}
	id := "" // an unknown one may be a password in the wrong field
	if o.agent != nil {
		id = o.agent.ID
	}
	s.observe(o.Service.String(), refusal.Code)
	s.warnings.warn("MLP login refused", "from", from.Address, "agent", id, "cause", cause)
	return refusal
}

// refuse leaves one record, for the first target, so that a refusal stays cheap.
func (s service) refuse(ctx context.Context, o *order, refusal *mlp.Error) *mlp.Error {
	outcome := slp.OutcomeFailed
	if refusal.Code == mlp.Congestion {
		outcome = slp.OutcomeOverloaded
	}
	s.record(ctx, o, &o.Targets[0], outcome, refusal.Info)
	s.observe(o.Service.String(), refusal.Code)
	s.warnings.warn("MLP request refused", "agent", o.agent.ID, "cause", refusal.Info)
	return refusal
}

func (s service) record(ctx context.Context, o *order, t *mlp.Target, outcome slp.Outcome, cause string) {
	req := s.engineRequest(o, t)
	record(ctx, s.cfg.Records, slp.Record{
		Time: o.received, Service: req.Service, Agent: req.Agent, Reference: req.Reference,
		Target: req.Target, QoP: req.QoP, Outcome: outcome, Cause: cause,
	}, s.warnings)
}

// locateAll locates the targets at once, as they share one deadline.
func (s service) locateAll(ctx context.Context, o *order) []mlp.Position {
	positions := make([]mlp.Position, len(o.Targets))
	var others sync.WaitGroup
	for i := 1; i < len(positions); i++ {
		others.Go(func() { positions[i] = s.locate(ctx, o, &o.Targets[i]) })
	}
	positions[0] = s.locate(ctx, o, &o.Targets[0])
	others.Wait()
	return positions
}

// locateLater reports each target as soon as it is located. It returns once each
// has a record, so that a crash leaves no acknowledged request unaccounted for.
func (s service) locateLater(ctx context.Context, o *order, to mlp.PushAddress) (requestID string) {
	requestID = rand.Text()
	var recording sync.WaitGroup
	defer recording.Wait()
	for i := range o.Targets {
		recording.Go(func() { s.record(ctx, o, &o.Targets[i], slp.OutcomeAccepted, "req_id "+requestID) })
		s.background.start(func(ctx context.Context) {
			s.push(o.agent, to.URL, mlp.Report{
				Format: o.Format, Service: o.Service, RequestID: requestID, Client: to.Credentials,
				Positions: []mlp.Position{s.locate(ctx, o, &o.Targets[i])},
			})
		})
	}
	return requestID
}

func (s service) locate(ctx context.Context, o *order, t *mlp.Target) mlp.Position {
	var (
		p      mlp.Position
		result slp.Result
		err    error
	)
	if req := s.engineRequest(o, t); o.Type == mlp.LocationURI {
		p.URI, _, err = s.engine.IssueURI(ctx, req)
	} else if result, err = s.engine.Locate(ctx, req); err == nil {
		p = o.judge(result)
	}
	if err != nil {
		p.Err = engineFailure(err)
	}
	code := mlp.OK
	if p.Err != nil {
		code = p.Err.Code
	}
	if code == mlp.SystemFailure && ctx.Err() == nil {
		s.warnings.warn("MLP request failed", "agent", o.agent.ID, "error", err)
	}
	s.observe(o.Service.String(), code)
	p.Target = *t
	return p
}

// judge holds a result to what was asked: the engine gives the best it has.
func (o *order) judge(r slp.Result) mlp.Position {
	met, assured := o.QoP.Meets(r.Fix)
	tooOld := o.QoP.Fresh || o.QoP.MaxAge > 0 && o.received.Sub(r.Fix.Time) > o.QoP.MaxAge
	switch {
	case r.Previous && tooOld && o.Type != mlp.Initial, r.Stale && tooOld && o.QoP.AssuredHorizontal:
		return mlp.Position{Err: mlp.Errorf(mlp.QoPNotAttainable,
			"max_loc_age: the last position is more than %g s old", o.QoP.MaxAge.Seconds())}
	case assured:
		return mlp.Position{Fix: r.Fix, QoSNotMet: !met || r.Fix.Contradicted || r.Stale}
	}
	element, asked := "hor_acc", o.QoP.Horizontal
	if _, horizontalHolds := (mlp.QoP{QoP: o.QoP.QoP, AssuredHorizontal: o.QoP.AssuredHorizontal}).Meets(r.Fix); horizontalHolds {
		element, asked = "alt_acc", o.QoP.Vertical
	}
	return mlp.Position{Err: mlp.Errorf(mlp.QoPNotAttainable, "%s: the position is not assured to %g m", element, asked)}
}
