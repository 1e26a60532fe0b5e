package location

import (
	"context"
	"errors"
	"time"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/wait"
)

const (
	// LocateTimeout bounds one attempt to locate a user. It is also how long
	// other nodes leave the user to a node that may have died.
	LocateTimeout = 30 * time.Second
	// locateRetry is the pause after an attempt, at the least.
	locateRetry = 5 * time.Second
	storeRetry  = time.Second
	// maxLocating bounds the attempts in progress on one node; more wait their turn.
	maxLocating = 1024
)

// ErrNoHandset is a Locator's answer for a user with no device to ask about.
var ErrNoHandset = errors.New("the user has no handset and is connected through no gateway that has one")

// Locator finds a user whose client has not reported.
type Locator interface {
	Locate(ctx context.Context, user mcxml.ID) (mcxml.Location, error)
}

// EmergencyState is what the location server needs to know of a user's state.
type EmergencyState struct {
	User mcxml.ID
	// Version grows with each change of the user's state.
	Version int64
	// Alert is the ID of the alert in force, or empty after its cancellation.
	Alert string
	// Location is the one that came with the alert, if any.
	Location *mcxml.Location
}

// SetEmergency moves a user to emergency reporting, or back. Every node may
// call it with the same states, in any order. It also takes a user who has no
// profile, since a reload can bring one during the emergency.
func (s *Server) SetEmergency(ctx context.Context, state EmergencyState) error {
	_, err := s.records.Change(ctx, string(state.User), func(r *record) (verdict table.Verdict, _ error) {
		if state.Version <= r.AlertVersion {
			return table.Keep, nil
		}
		if state.Alert != "" && state.Location != nil {
			verdict = r.observe(*state.Location)
		}
		// A cancellation is always stored: a slower node may yet bring its alert.
		if r.Alert != state.Alert || state.Alert == "" {
			r.Alert, r.NextLocate, verdict = state.Alert, time.Time{}, table.Write
			r.forget()
		}
		r.AlertVersion = state.Version
		return verdict, nil
	})
	return err
}

// Sighting is the latest known position of a user under an alert.
type Sighting struct {
	User     mcxml.ID
	Alert    string
	Location mcxml.Location
}

// FollowSightings calls tell with the position of each user in an emergency,
// now and whenever it may have changed.
func (s *Server) FollowSightings(tell func(context.Context, Sighting) error) *table.Follower {
	return s.records.Follow(s.log, func(ctx context.Context, u table.Update[record]) error {
		if u.Record.Alert == "" || u.Record.Location == nil {
			return nil
		}
		return tell(ctx, Sighting{mcxml.ID(u.Key), u.Record.Alert, *u.Record.Location})
	})
}

type tracking struct {
	alert string
	stop  context.CancelFunc
}

// track keeps one goroutine for each user under an alert.
func (s *Server) track(ctx context.Context, user mcxml.ID, alert string) {
	current := s.tracked[user]
	if s.locator == nil || current.alert == alert {
		return
	}
	if current.stop != nil {
		current.stop()
		delete(s.tracked, user)
	}
	if alert == "" {
		return
	}
	ctx, stop := context.WithCancel(ctx)
	s.tracked[user] = tracking{alert, stop}
	s.trackers.Go(func() {
		for pause := time.Duration(0); wait.For(ctx, pause); {
			pause = s.keepFresh(ctx, user, alert)
		}
	})
}

// locateDue returns when the E-SLP should next be asked about the user.
func (s *Server) locateDue(r *record) time.Time {
	if r.Location != nil && r.Location.Time.Add(s.policy.Fresh).After(r.NextLocate) {
		return r.Location.Time.Add(s.policy.Fresh)
	}
	return r.NextLocate
}

// keepFresh locates the user if that is due, and returns when to look again. Of
// all nodes, the one that moves NextLocate does the asking.
func (s *Server) keepFresh(ctx context.Context, user mcxml.ID, alert string) time.Duration {
	select {
	case s.locating <- struct{}{}:
		defer func() { <-s.locating }()
	case <-ctx.Done():
		return 0
	}
	var mine bool
	stored, err := s.records.Change(ctx, string(user), func(r *record) (table.Verdict, error) {
		if mine = r.Alert == alert && !time.Now().Before(s.locateDue(r)); !mine {
			return table.Keep, nil
		}
		r.NextLocate = time.Now().Add(LocateTimeout)
		return table.Write, nil
	})
	if err == nil && mine {
		stored, err = s.locate(ctx, user, alert)
	}
	if err != nil {
		return storeRetry
	}
	return max(time.Until(s.locateDue(&stored)), storeRetry)
}

func (s *Server) locate(ctx context.Context, user mcxml.ID, alert string) (record, error) {
	attempt, cancel := context.WithTimeout(ctx, LocateTimeout)
	defer cancel()
	position, failure := s.locator.Locate(attempt, user)
	pause := locateRetry
	switch {
	case failure == nil:
		s.located.WithLabelValues("located").Inc()
	case ctx.Err() != nil:
		pause = 0 // this node is stopping; another need not wait
	case errors.Is(failure, ErrNoHandset):
		s.located.WithLabelValues("no_handset").Inc()
	default:
		s.located.WithLabelValues("failed").Inc()
		s.log.Warn("a user in an emergency could not be located", "alert", alert, "error", failure)
	}
	return s.records.Change(context.WithoutCancel(ctx), string(user), func(r *record) (table.Verdict, error) {
		if r.Alert != alert {
			return table.Keep, nil
		}
		if failure == nil {
			r.observe(position.Received(time.Now()))
		}
		r.NextLocate = time.Now().Add(pause)
		return table.Write, nil
	})
}
