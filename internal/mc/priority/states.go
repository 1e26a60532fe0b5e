package priority

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
)

const (
	// maxState keeps any one state, as XML, within a NOTIFY.
	maxState   = 24 << 10
	maxEarlier = 8
)

var stateBucket = store.BucketConfig{Name: "emergency-states", Format: 1}

// Buckets returns where a Server keeps its data.
func Buckets() []store.BucketConfig { return []store.BucketConfig{stateBucket} }

// A record is what is stored of one user.
type record struct {
	State
	// Earlier has the last cancelled alerts, oldest first. A node that is behind
	// reads only the last of quick changes, and must still announce them all.
	Earlier []State `json:"earlier,omitempty"`
}

// begin starts a new alert.
func (r *record) begin(raised Action) {
	if r.AlertID != "" {
		r.Earlier = append(r.Earlier[max(0, len(r.Earlier)+1-maxEarlier):], r.State)
	}
	r.Earlier = slices.DeleteFunc(r.Earlier, func(old State) bool { return raised.Time.Sub(old.Cancelled.Time) > LongestExpires })
	r.State = State{Alert: Alert{User: raised.By}, Active: true, AlertID: rand.Text(), Version: r.Version, Raised: &raised}
}

func (s *Server) change(ctx context.Context, user mcxml.ID, edit func(*record) (table.Verdict, error)) (State, error) {
	stored, err := s.states.Change(ctx, string(user), edit)
	return stored.State, err
}

// raise adds to an alert that is already active, so that a repeat is harmless
// and a second service can name its own groups.
func (s *Server) raise(ctx context.Context, via mcxml.Service, a Alert) (State, error) {
	now := time.Now().UTC()
	return s.change(ctx, a.User, func(st *record) (table.Verdict, error) {
		if !st.Active {
			st.begin(Action{a.User, via, now})
		}
		st.Organisation = cmp.Or(a.Organisation, st.Organisation)
		st.Notify, st.Groups, st.Services = union(st.Notify, a.Notify), union(st.Groups, a.Groups), union(st.Services, append(a.Services, via))
		if a.Location != nil {
			given := a.Location.Received(now)
			if given.Source = mcxml.SourceAlert; given.Supersedes(st.Location) {
				st.Location = &given
			}
		}
		if len(mcxml.Marshal(st.State)) > maxState {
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
	return s.change(ctx, c.User, func(st *record) (table.Verdict, error) {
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
	_, err := s.change(ctx, user, func(st *record) (table.Verdict, error) {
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
	return s.states.Follow(s.config.Logger, func(ctx context.Context, u table.Update[record]) error { return tell(ctx, u.Record.State) })
}
