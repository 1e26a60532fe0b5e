package priority

import (
	"cmp"
	"context"
	"crypto/rand"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
)

const (
	// stateFormat is the version of State in the store.
	stateFormat = 1
	// maxState keeps any one state, as XML, within a NOTIFY.
	maxState = 24 << 10
)

// raise adds to an alert that is already active, so that a repeat is harmless
// and a second service can name its own groups.
func (s *Server) raise(ctx context.Context, via mcxml.Service, a Alert) (State, error) {
	now := time.Now().UTC()
	return s.states.Change(ctx, string(a.User), func(st *State) (table.Verdict, error) {
		if !st.Active {
			*st = State{Alert: Alert{User: a.User}, Active: true, AlertID: rand.Text(), Version: st.Version, Raised: &Action{a.User, via, now}}
		}
		st.Organisation = cmp.Or(a.Organisation, st.Organisation)
		st.Notify, st.Groups, st.Services = union(st.Notify, a.Notify), union(st.Groups, a.Groups), union(st.Services, append(a.Services, via))
		if a.Location != nil {
			given := a.Location.Received(now)
			if given.Source = mcxml.SourceAlert; given.Supersedes(st.Location) {
				st.Location = &given
			}
		}
		if len(mcxml.Marshal(st)) > maxState {
			return table.Keep, refuse(sip.StatusRequestEntityTooLarge, "the alert's lists would exceed %d bytes", maxState)
		}
		st.Version++
		return table.Write, nil
	})
}

func (s *Server) cancel(ctx context.Context, via mcxml.Service, c Cancellation) (State, error) {
	if !s.config.Directory.MayCancel(c.By, c.User) {
		return State{}, refuse(sip.StatusForbidden, "only the user, or a user authorised in their profile, may cancel")
	}
	return s.states.Change(ctx, string(c.User), func(st *State) (table.Verdict, error) {
		switch {
		case st.AlertID == "":
			return table.Keep, refuse(sip.StatusNotFound, "the user has raised no alert")
		case c.AlertID != "" && c.AlertID != st.AlertID:
			return table.Keep, refuse(statusConditionFailed, "the user has raised a later alert")
		case !st.Active:
			return table.Keep, nil
		}
		st.Active, st.Location, st.Cancelled = false, nil, &Action{c.By, via, time.Now().UTC()}
		st.Version++
		return table.Write, nil
	})
}

// SetLocation gives an active alert a later position, which its subscribers then get.
func (s *Server) SetLocation(ctx context.Context, user mcxml.ID, alertID string, l mcxml.Location) error {
	_, err := s.states.Change(ctx, string(user), func(st *State) (table.Verdict, error) {
		if !st.Active || st.AlertID != alertID || !l.Supersedes(st.Location) {
			return table.Keep, nil
		}
		st.Location = &l
		st.Version++
		return table.Write, nil
	})
	return err
}

// Follow calls tell with every state, now and whenever any node changes it.
func (s *Server) Follow(tell func(context.Context, State) error) *table.Follower {
	return s.states.Follow(s.config.Logger, func(ctx context.Context, u table.Update[State]) error { return tell(ctx, u.Record) })
}
