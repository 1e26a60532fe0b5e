package location

import (
	"cmp"
	"slices"
	"sync"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
)

// notificationPage is the most notifications in one answer.
const notificationPage = 50

// inboxes hold, for each authorised user, the latest news of those they watch.
// Every node derives them from the stored records and numbers them by the
// store's revisions, so a cursor is good on any node and across restarts.
type inboxes struct {
	directory *profile.Directory
	arrivals  table.Signals[mcxml.ID]

	mu        sync.Mutex
	byWatcher map[mcxml.ID]map[mcxml.ID]notice
}

type notice struct {
	Notification
	revision int64
}

// post brings the inboxes of a user's watchers in line with the user's record.
func (in *inboxes) post(user mcxml.ID, r *record, revision int64) {
	p := in.directory.User(user)
	if p == nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, watcher := range p.Notify {
		inbox := in.of(watcher)
		switch old := inbox[user]; {
		case r.Location == nil || !r.notifies(watcher):
			delete(inbox, user)
		case old.Mode != r.mode() || r.Location.Supersedes(&old.Location):
			inbox[user] = notice{Notification{user, r.mode(), *r.Location}, revision}
			in.arrivals.Raise(watcher)
		}
	}
}

func (in *inboxes) of(watcher mcxml.ID) map[mcxml.ID]notice {
	if in.byWatcher == nil {
		in.byWatcher = make(map[mcxml.ID]map[mcxml.ID]notice)
	}
	if in.byWatcher[watcher] == nil {
		in.byWatcher[watcher] = make(map[mcxml.ID]notice)
	}
	return in.byWatcher[watcher]
}

// read returns a page of what came after a cursor, oldest first, and the next cursor.
func (in *inboxes) read(watcher mcxml.ID, after int64) (items []Notification, cursor int64) {
	var news []notice
	in.mu.Lock()
	for user, n := range in.byWatcher[watcher] {
		// The profile may have been reloaded since the notice was posted.
		if n.revision > after && in.directory.MayWatch(watcher, user) {
			news = append(news, n)
		}
	}
	in.mu.Unlock()
	slices.SortFunc(news, func(a, b notice) int { return cmp.Compare(a.revision, b.revision) })
	cursor = after
	for _, n := range news[:min(len(news), notificationPage)] {
		items, cursor = append(items, n.Notification), n.revision
	}
	return items, cursor
}
