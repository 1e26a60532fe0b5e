package demo

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

// setInitiatedFlows are the sessions that a handset starts.
func setInitiatedFlows() []Flow {
	return []Flow{
		{"set-initiated", "the handset starts the session, and the agent is sent the result", nil,
			func(s *stage) error { return s.reportsCaller(s.caller(measuring), false) }},
		{"no-sim", "a handset with no SIM is served, and reported as unverified", nil,
			func(s *stage) error {
				return s.reportsCaller(s.caller(func(h *handset.Handset) { h.ID = ulp.Identity{} }), false)
			}},
		{"set-previous-position", "a verified handset that starts a session is sent its previous position at once", nil, playSETPrevious},
		{"impostor", "a handset that claims the caller's number neither learns nor changes their position", nil, playImpostor},
		{"supl3-location-uri", "a SUPL 3.0 handset asks for a location URI", version3, playURIRequest},
		{"version-negotiation", "with SUPL 3.0 off, a version 3 handset is told to use version 2", nil, playNegotiation},
	}
}

func version3(s *stage) error {
	s.Config.SLP.Version3 = true
	return nil
}

// starts plays a session that a handset starts, up to the report that the agent gets.
func (s *stage) starts(h *handset.Handset) (handset.Outcome, mlp.Position, error) {
	defer s.draw()
	outcome, err := h.Start(s.ctx)
	if err != nil {
		return outcome, mlp.Position{}, err
	}
	report, err := s.awaitReport()
	return outcome, report, err
}

func (s *stage) reportsCaller(h *handset.Handset, verified bool, methods ...geo.Method) error {
	_, report, err := s.starts(h)
	if err != nil {
		return err
	}
	if report.Unverified == verified {
		return errors.New("the report says the wrong thing about the handset's identity")
	}
	return s.expectFix(report, methods...)
}

// acceptsPrevious would get only a cell position if it were positioned again.
func acceptsPrevious(h *handset.Handset) {
	h.Mode, h.QoP = handset.ECIDOnly, geo.QoP{Horizontal: 50, MaxAge: time.Minute}
}

func playSETPrevious(s *stage) error {
	if err := s.locates(s.caller(), request()); err != nil {
		return err
	}
	s.say("The agent's request bound the handset's address to the caller. Now the handset starts a session.")
	outcome, report, err := s.starts(s.caller(acceptsPrevious))
	if err != nil {
		return err
	}
	if outcome.Position.Radius90() > 100 {
		return errors.New("the handset was not sent its previous position")
	}
	return s.expectFix(report)
}

func playImpostor(s *stage) error {
	if err := s.locates(s.caller(), request()); err != nil {
		return err
	}
	s.say("Another handset claims the same number, from another address and 400 m away.")
	impostor := s.caller(func(h *handset.Handset) {
		h.Position.Centre, h.QoP = h.Position.Centre.Offset(400, 0), geo.QoP{Horizontal: 50, MaxAge: time.Minute}
		dialer := transport.Dialer{TLS: s.ClientTLS(), LocalAddr: rig.Loopback().Next()}
		h.Dial = func(ctx context.Context) (net.Conn, error) { return dialer.Dial(ctx, s.Node.Addresses().TLS.String()) }
	})
	outcome, report, err := s.starts(impostor)
	switch {
	case err != nil:
		return err
	case !report.Unverified:
		return errors.New("the impostor passed as verified")
	case outcome.Position.Valid() && outcome.Position.Centre.DistanceTo(setup.Place()) < 100:
		return errors.New("the impostor learnt the caller's position")
	}
	s.say("The agent asks for the caller's last position.")
	return s.locates(s.caller(silent), request(func(r *mlp.Request) { r.Type = mlp.Last }))
}

func playNegotiation(s *stage) error {
	outcome, err := s.caller(func(h *handset.Handset) { h.Version = 3 }).Start(s.ctx)
	s.draw()
	if err != nil || outcome.Status.Value != ulp.StatusVersionNotSupported {
		return errors.Join(err, errors.New("version 3 was not refused"))
	}
	s.say("That SUPL END is in the server's highest version. The handset starts again in it.")
	return s.reportsCaller(s.caller(), false)
}

func playURIRequest(s *stage) error {
	h := s.caller(func(h *handset.Handset) { h.Version = 3 })
	outcome, err := h.RequestURI(s.ctx)
	s.draw()
	if err != nil {
		return err
	}
	return s.dereference(h, outcome.URI)
}
