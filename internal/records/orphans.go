package records

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/wait"
)

// An owner counts as gone after this many sweeps in a row that it did not answer,
// so that a NATS failover does not cause repeated deliveries.
const missedSweeps = 2

func ownerTopic(owner string) string { return "outbox/" + owner }

// adoptOrphans shows that this owner is alive, and takes over the pushes of those
// that are not, until ctx ends.
func (o *Outbox) adoptOrphans(ctx context.Context) {
	presence, err := o.store.Subscribe(ownerTopic(o.owner), func(m store.Message) {
		_ = m.Reply(nil) // a lost reply counts as one missed sweep
	})
	if err != nil {
		o.log.Error("the outbox cannot take part in the cluster", "error", err)
		return
	}
	defer presence.Close()
	for missed := map[string]int{}; ; {
		missed, err = o.sweep(ctx, missed)
		if err == nil && !o.store.Shared() {
			return // no other owner can appear
		}
		if !wait.For(ctx, o.sweepInterval) {
			return
		}
	}
}

// sweep takes and returns how many sweeps each silent owner has missed.
func (o *Outbox) sweep(ctx context.Context, before map[string]int) (missed map[string]int, err error) {
	entries, err := o.pushes.Bucket().List(ctx, "")
	if err != nil {
		return nil, err
	}
	missed = map[string]int{o.owner: 0}
	for _, e := range entries {
		owner, _, _ := strings.Cut(e.Key, "/")
		if _, asked := missed[owner]; !asked {
			missed[owner] = o.countMissed(ctx, owner, before[owner])
		}
		if missed[owner] >= missedSweeps {
			err = errors.Join(err, o.adopt(ctx, e))
		}
	}
	return missed, err
}

func (o *Outbox) countMissed(ctx context.Context, owner string, before int) int {
	if !o.store.Shared() {
		return missedSweeps
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if _, err := o.store.Request(ctx, ownerTopic(owner), nil); err != nil {
		return before + 1
	}
	return 0
}

// adopt copies a push before it deletes the original, so a crash loses nothing.
// Of several nodes, only one succeeds in deleting it.
func (o *Outbox) adopt(ctx context.Context, e store.Entry) error {
	bucket := o.pushes.Bucket()
	held := &heldPush{key: o.owner + "/" + newID(time.Now())}
	if json.Unmarshal(e.Value, &held.Push) != nil {
		o.log.Warn("dropped a damaged push")
		return bucket.Delete(ctx, e.Key, e.Revision)
	}
	if !o.admit(held) {
		return ErrOutboxFull
	}
	_, err := bucket.Put(ctx, held.key, e.Value, time.Until(held.Expires))
	if err == nil {
		err = bucket.Delete(ctx, e.Key, e.Revision)
		if !errors.Is(err, store.ErrConflict) {
			o.enqueue(held) // even if in doubt: twice is better than never
			return err
		}
	}
	o.pushes.Delete(held.key)
	o.mu.Lock()
	defer o.mu.Unlock()
	o.release(held)
	return err
}
