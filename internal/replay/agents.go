package replay

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

// A request waits for its answer. Only then is it known which session served
// it, since SUPL INIT does not name the subscriber.
type request struct {
	mlp.Request
	message capture.Message
	step    ladder.Step
	// arrived is by the capture's latest time, which unlike the message's never steps back.
	arrived time.Time
}

func agentStep(m capture.Message, direction ladder.Direction, name, detail string) ladder.Step {
	return ladder.Step{Time: m.Time, Direction: direction, Via: m.Via, Summary: ladder.Summary{Name: name, Detail: detail}}
}

func (g *Grouper) addMLP(m capture.Message) {
	document := m.Data
	m.Data = nil
	if !m.FromClient {
		if r, ok := g.requests.Get(m.Connection); ok {
			g.requests.Delete(m.Connection)
			answer, err := mlp.ParseAnswer(document)
			g.answer(r, m, answer, err)
		}
		return
	}
	req, err := mlp.ParseRequest(document)
	if err != nil && !bytes.Contains(document, []byte("svc_init")) {
		g.addReport(m, document)
		return
	}
	if unanswered, ok := g.requests.Get(m.Connection); ok {
		g.place(unanswered, m.Time, nil)
	}
	name, detail := "MLP eme_lir", ladder.DescribeRequest(req)
	if err != nil {
		name, detail = "MLP request", err.Error()
	} else if req.Service == mlp.Standard {
		name = "MLP slir"
	}
	req.Client, req.Push = mlp.Credentials{}, mlp.PushAddress{}
	g.requests.Put(m.Connection, &request{req, m, agentStep(m, ladder.FromAgent, name, detail), g.now})
}

func (g *Grouper) answer(r *request, m capture.Message, answer mlp.Answer, err error) {
	name := "MLP eme_lia"
	if r.Service == mlp.Standard {
		name = "MLP slia"
	}
	g.place(r, m.Time, func(target mlp.Target, s *group) {
		detail := "a report will follow"
		if err != nil {
			detail = err.Error()
		} else if answer.RequestID == "" {
			detail = describeFor(target, answer.Positions)
		}
		g.append(s, m, agentStep(m, ladder.ToAgent, name, detail))
	})
}

// describeFor goes by identity, since an answer need not keep the request's order.
func describeFor(target mlp.Target, positions []mlp.Position) string {
	asked := identitiesOf(mlp.Target{IDs: target.IDs})
	for _, p := range positions {
		if slices.ContainsFunc(identitiesOf(p.Target), func(id ulp.Identity) bool { return slices.Contains(asked, id) }) {
			return ladder.DescribePosition(p)
		}
	}
	if len(positions) == 1 && len(positions[0].Target.IDs) > 0 {
		return "for " + positions[0].Target.IDs[0].Value + ": " + ladder.DescribePosition(positions[0])
	}
	return "nothing for this target"
}

func (g *Grouper) giveUpOldestRequest() {
	connection, r, _ := g.requests.Oldest()
	g.requests.Delete(connection)
	g.place(r, r.message.Time.Add(idleLimit), nil)
}

// place adds a request to the session of each of its targets.
func (g *Grouper) place(r *request, until time.Time, then func(mlp.Target, *group)) {
	targets := r.Targets
	if len(targets) == 0 {
		targets = []mlp.Target{{}}
	}
	for _, target := range targets {
		s := g.sessionOf(target, r.message.Time, until)
		if s.Request == nil {
			s.Request = &r.Request
		}
		if g.append(s, r.message, r.step); then != nil {
			then(target, s)
		}
	}
}

func (g *Grouper) addReport(m capture.Message, document []byte) {
	report, _ := mlp.ParseReport(document) // any other document has no positions
	name := "MLP emerep"
	if report.RequestID != "" {
		name = "MLP report"
	}
	for _, p := range report.Positions {
		g.append(g.sessionOf(p.Target, m.Time.Add(-linger), m.Time), m, agentStep(m, ladder.ToAgent, name, ladder.DescribePosition(p)))
	}
}

// sessionOf returns the session that a target's handset had between two
// times, or else a new one for the agent's messages alone.
func (g *Grouper) sessionOf(target mlp.Target, since, until time.Time) *group {
	ids := identitiesOf(target)
	var keys []groupKey
	for _, id := range ids {
		keys = append(keys, groupKey{identity: id})
	}
	for _, id := range ids {
		if address, err := netip.ParseAddr(id.Value); err == nil {
			keys = append(keys, groupKey{address: address})
		}
	}
	for _, key := range keys {
		s := g.byKey[key]
		if s == nil || s.lastFromSUPL().Before(since) || s.Start().After(until) || key.address.IsValid() && namesAnother(s.Identity(), ids) {
			continue
		}
		if s.Target.IDs == nil {
			s.Target = target
		}
		return s
	}
	return &group{Session: Session{Target: target}, ended: true}
}

func (s *Session) lastFromSUPL() (last time.Time) {
	for _, m := range s.Messages {
		if m.Protocol == capture.ULP {
			last = m.Time
		}
	}
	return last
}

// namesAnother tells apart two subscribers behind one address.
func namesAnother(own ulp.Identity, asked []ulp.Identity) bool {
	return !slices.Contains(asked, own) && slices.ContainsFunc(asked, func(id ulp.Identity) bool { return id.Kind == own.Kind && id.Kind != ulp.KindIP })
}

func identitiesOf(target mlp.Target) (ids []ulp.Identity) {
	for _, msid := range target.IDs {
		ids = append(ids, gateway.Identity(msid))
	}
	if target.Address.IsValid() {
		ids = append(ids, ulp.AddressIdentity(target.Address))
	}
	return ids
}
