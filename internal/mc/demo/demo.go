// Package demo plays one responder's emergency through all the mission-critical
// services, on free loopback ports.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/setup"
)

const (
	crew     mcxml.ID = "sip:crew@example.org"
	patience          = time.Minute
)

// Run tells the story to out, and fails if any step does not go as it should.
func Run(ctx context.Context, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s := &stage{ctx: ctx, out: out}
	defer s.close()
	for _, step := range []func() error{s.startServers, s.startGateway, s.startServices, s.connect, s.createContexts, s.raise, s.locate, s.cancel, s.leave} {
		if err := step(); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintln(out, "\nThe responder was located, and the alert was cancelled through another service.")
	return err
}

func (s *stage) connect() error {
	s.began = time.Now()
	link, err := gateway.NewRemote(s.gatewayURL, new(http.Transport))
	if err != nil {
		return err
	}
	s.device = gateway.NewClient(trial.ResponderPTT, link)
	if err := s.device.Connect(s.ctx); err != nil {
		return err
	}
	s.say("responder", "connects through the gateway %s", trial.FirstGateway)
	return nil
}

func (s *stage) createContexts() (err error) {
	throughGateway := s.site.Transport()
	throughGateway.DialContext = s.device.DialContext
	if s.responder, err = s.createContext(trial.Responder, "responder", throughGateway); err == nil {
		s.dispatcher, err = s.createContext(trial.Dispatcher, "dispatcher", s.site.Transport())
	}
	return err
}

func (s *stage) createContext(user mcxml.ID, name string, transport *http.Transport) (*location.Client, error) {
	settings, err := s.site.User(user, name+"-1")
	if err != nil {
		return nil, err
	}
	settings.Transport = transport
	s.onClose(transport.CloseIdleConnections)
	client, err := location.NewClient(settings)
	if err != nil {
		return nil, err
	}
	stored, err := client.Put(s.ctx, location.Wishes{})
	if err == nil {
		s.say(name, "creates a location context: protection %s, a report every %d s", stored.Protection, stored.Reporting.Period)
	}
	return client, err
}

func (s *stage) raise() error {
	before, _ := s.responder.Context()
	s.say("responder", "raises an alert through mcptt, with no position")
	_, err := s.ptt.Raise(s.ctx, priority.Alert{
		User: trial.Responder, Organisation: "Example Fire Service", Services: []mcxml.Service{mcxml.MCPTT, mcxml.MCVideo},
		Groups: []priority.Group{{ID: crew, Service: mcxml.MCPTT}, {ID: crew, Service: mcxml.MCVideo}},
	})
	if err == nil {
		err = s.forward("the alert", true)
	}
	if err == nil {
		err = s.awaitMode(before.Configuration, location.Emergency)
	}
	return err
}

// forward has each service tell the users who are affiliated to the alert's group.
func (s *stage) forward(what string, active bool) error {
	affiliated := map[mcxml.ID][]mcxml.ID{crew: {trial.Responder, trial.Dispatcher}}
	for _, server := range []*service{s.ptt, s.video} {
		state, err := server.await(s.ctx, func(state priority.State) bool { return state.Active == active })
		if err != nil {
			return err
		}
		s.say(string(server.name), "is notified of %s, and forwards it to %s", what, state.Recipients(server.name, affiliated))
	}
	return nil
}

func (s *stage) awaitMode(known location.Configuration, want location.Mode) error {
	current, err := s.responder.AwaitConfiguration(s.ctx, known, patience)
	if err != nil || current.Mode != want {
		return errors.Join(fmt.Errorf("the responder was not moved to %s reporting", want), err)
	}
	s.say("responder", "is moved to %s reporting: every %d s", want, current.Reporting.Period)
	return nil
}

func (s *stage) locate() error {
	state, err := s.video.await(s.ctx, func(state priority.State) bool { return state.Location != nil })
	if err != nil {
		return err
	}
	l := state.Location
	s.say("mcvideo", "gets the position that the E-SLP found for the gateway: %.6f %.6f within %.0f m at %d%%", l.Latitude, l.Longitude, l.Radius, l.Confidence)
	news, err := s.dispatcher.Notifications(s.ctx, 0, patience)
	if err != nil || len(news.Items) == 0 || news.Items[0].Location.Point() != l.Point() || l.Point().DistanceTo(setup.Place()) > l.Radius {
		return errors.Join(errors.New("the dispatcher did not get the right position"), err)
	}
	s.say("dispatcher", "gets the same position from the location server")
	return nil
}

func (s *stage) cancel() error {
	during, _ := s.responder.Context()
	state, err := s.video.Retrieve(s.ctx, trial.Responder)
	if err != nil || !state.Active {
		return errors.Join(errors.New("the alert could not be retrieved"), err)
	}
	s.say("dispatcher", "retrieves the alert that %s raised, and cancels it through mcvideo", state.Raised.Service)
	if _, err = s.video.Cancel(s.ctx, priority.Cancellation{User: state.User, By: trial.Dispatcher, AlertID: state.AlertID}); err == nil {
		err = s.forward("the cancellation", false)
	}
	if err == nil {
		err = s.awaitMode(during.Configuration, location.Normal)
	}
	return err
}

func (s *stage) leave() error {
	if err := errors.Join(s.responder.Delete(s.ctx), s.device.Disconnect(s.ctx)); err != nil {
		return err
	}
	s.say("responder", "deletes the context, and disconnects")
	return nil
}
