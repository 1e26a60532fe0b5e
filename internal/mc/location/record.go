package location

import (
	"context"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
)

var (
	recordBucket = store.BucketConfig{Name: "location", Format: 1}
	ownerBucket  = store.BucketConfig{Name: "lmc-ids", Format: 1}
)

// Buckets returns where a Server keeps its data.
func Buckets() []store.BucketConfig { return []store.BucketConfig{recordBucket, ownerBucket} }

// record is all that is stored of one user. Requests reach it by the user in
// their token, so none can lead to another user's context.
type record struct {
	Contexts map[string]granted `json:"contexts,omitempty"`
	Location *mcxml.Location    `json:"location,omitempty"`
	// Alert is the ID of the alert in force, if any.
	Alert string `json:"alert,omitempty"`
	// AlertVersion keeps a slow node from applying an old emergency state.
	AlertVersion int64 `json:"alert_version,omitempty"`
	// NextLocate is the earliest time at which any node may ask the E-SLP.
	NextLocate time.Time `json:"next_locate,omitzero"`
}

// granted is one context.
type granted struct {
	Capabilities []Trigger `json:"capabilities,omitempty"`
	Reporting    Reporting `json:"reporting"`
	// NotifyAll follows the profile as it changes. Without it, Notify is the client's choice.
	NotifyAll bool       `json:"notify_all,omitempty"`
	Notify    []mcxml.ID `json:"notify,omitempty"`
}

// owner reserves an LMC-ID for a user.
type owner struct {
	User mcxml.ID `json:"user"`
}

func (g granted) can(t Trigger) bool {
	return len(g.Capabilities) == 0 || slices.Contains(g.Capabilities, t)
}

func (g granted) notifies(watcher mcxml.ID) bool {
	return g.NotifyAll || slices.Contains(g.Notify, watcher)
}

// notified returns those of the authorised users whom the context notifies.
func (g granted) notified(authorised []mcxml.ID) []mcxml.ID {
	return slices.DeleteFunc(slices.Clone(authorised), func(id mcxml.ID) bool { return !g.notifies(id) })
}

func (r *record) mode() Mode {
	if r.Alert != "" {
		return Emergency
	}
	return Normal
}

// observe takes a position unless a later one is known.
func (r *record) observe(l mcxml.Location) table.Verdict {
	if !l.Supersedes(r.Location) {
		return table.Keep
	}
	r.Location = &l
	return table.Write
}

// forget drops a position that nothing needs any more.
func (r *record) forget() {
	if len(r.Contexts) == 0 && r.Alert == "" {
		r.Location = nil
	}
}

// notifies reports whether the user has chosen to tell watcher, or need not be asked.
func (r *record) notifies(watcher mcxml.ID) bool {
	for _, g := range r.Contexts {
		if g.notifies(watcher) {
			return true
		}
	}
	return r.mode() == Emergency
}

var errForeignContext = mchttp.Refuse(mchttp.Forbidden, "the context belongs to another user")

// putContext creates or replaces a context.
func (s *Server) putContext(ctx context.Context, who Subject, g granted) (record, error) {
	_, err := s.owners.Change(ctx, who.Client, func(o *owner) (table.Verdict, error) {
		switch o.User {
		case "":
			o.User = who.User
			return table.Write, nil
		case who.User:
			return table.Keep, nil
		}
		return table.Keep, errForeignContext
	})
	if err != nil {
		return record{}, err
	}
	stored, err := s.records.Change(ctx, string(who.User), func(r *record) (table.Verdict, error) {
		if _, exists := r.Contexts[who.Client]; !exists && len(r.Contexts) >= s.policy.MaxContexts {
			return table.Keep, mchttp.Refuse(mchttp.TooManyContexts, "a user may have %d contexts; delete one of those that GET %s lists", s.policy.MaxContexts, contextsPath)
		}
		if r.Contexts == nil {
			r.Contexts = make(map[string]granted)
		}
		r.Contexts[who.Client] = g
		return table.Write, nil
	})
	if mchttp.CodeOf(err) == mchttp.TooManyContexts {
		s.release(ctx, who)
	}
	return stored, err
}

// release frees an LMC-ID. If that fails the ID just stays reserved for its user.
func (s *Server) release(ctx context.Context, who Subject) {
	_, _ = s.owners.Change(context.WithoutCancel(ctx), who.Client, func(o *owner) (table.Verdict, error) {
		if o.User != who.User {
			return table.Keep, nil
		}
		return table.Remove, nil
	})
}

// withContext edits the record of a user who has the context, and refuses otherwise.
func (s *Server) withContext(ctx context.Context, who Subject, edit func(*record) table.Verdict) (record, error) {
	stored, err := s.records.Change(ctx, string(who.User), func(r *record) (table.Verdict, error) {
		if _, exists := r.Contexts[who.Client]; !exists {
			return table.Keep, mchttp.Refuse(mchttp.NotFound, "there is no such context")
		}
		return edit(r), nil
	})
	if mchttp.CodeOf(err) == mchttp.NotFound {
		if o, _ := s.owners.Get(ctx, who.Client); o.User != "" && o.User != who.User {
			err = errForeignContext
		}
	}
	return stored, err
}

func unchanged(*record) table.Verdict { return table.Keep }
