package priority

import (
	"slices"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// A view makes up for what a subscriber missed between two subscriptions, so
// that its Watcher sees a cancellation for every alert.
type view struct {
	Watcher
	active map[mcxml.ID]State
	// unconfirmed are the active users whom a new subscription has not yet named.
	unconfirmed map[mcxml.ID]bool
}

func (v *view) restart() {
	v.unconfirmed = map[mcxml.ID]bool{}
	for user := range v.active {
		v.unconfirmed[user] = true
	}
}

func (v *view) apply(n Notification) {
	for _, state := range n.States {
		delete(v.unconfirmed, state.User)
		v.take(state)
	}
	if !n.Complete {
		return
	}
	for user := range v.unconfirmed {
		v.cancelUnseen(user)
	}
	if v.unconfirmed = nil; v.Synchronised != nil {
		v.Synchronised()
	}
}

func (v *view) take(state State) {
	old, known := v.active[state.User]
	switch {
	case known && old.AlertID != state.AlertID:
		v.cancelUnseen(state.User)
	case known && state.Active && state.Version == old.Version:
		return // a lower version is news: the server was restored from a backup
	}
	if delete(v.active, state.User); state.Active {
		v.active[state.User] = state
	}
	v.Changed(state)
}

func (v *view) cancelUnseen(user mcxml.ID) {
	state := v.active[user]
	delete(v.active, user)
	state.Active, state.Location = false, nil
	v.Changed(state)
}

// Recipients returns whom one service must forward the alert, or its
// cancellation, to. affiliated gives that service's users in each group.
func (s State) Recipients(service mcxml.Service, affiliated map[mcxml.ID][]mcxml.ID) (users []mcxml.ID) {
	for _, group := range s.Groups {
		if group.Service == service {
			users = union(users, affiliated[group.ID])
		}
	}
	for _, id := range s.Notify {
		if members, isGroup := affiliated[id]; isGroup {
			users = union(users, members)
		} else {
			users = union(users, []mcxml.ID{id})
		}
	}
	return slices.DeleteFunc(users, func(id mcxml.ID) bool { return id == s.User })
}
