package node

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/gateway"
)

// expiryWarning is how long before its end a certificate counts as degraded.
const expiryWarning = 14 * 24 * time.Hour

// Health returns the state of each part. Only leaving makes a node unready:
// with any other fault it still locates callers, and the fault is likely to be
// on every node at once.
func (n *Node) Health() []admin.Status {
	now := time.Now()
	parts := []admin.Status{n.sessionsStatus()}
	parts = append(parts, n.certificateStatuses(now)...)
	for _, b := range n.bearers {
		parts = append(parts, admin.StatusOf("bearer "+b.Name(), b.Health(), ""))
	}
	parts = append(parts, n.peerStatuses()...)
	kind := "embedded"
	if n.store.Shared() {
		kind = "cluster"
	}
	parts = append(parts, admin.StatusOf("store", n.store.Health(), kind))
	return append(parts, n.positioning.health(now)...)
}

func (n *Node) sessionsStatus() admin.Status {
	stats := n.engine.Stats()
	status := admin.Status{Name: "sessions", Vital: true, OK: !n.leaving.Load()}
	status.Detail = fmt.Sprintf("%d in progress", stats.NetworkInitiated+stats.SETInitiated)
	if !status.OK {
		status.Detail = "draining, " + status.Detail
	}
	return status
}

func (n *Node) certificateStatuses(now time.Time) []admin.Status {
	bundles := n.credentials.Load().byListener()
	var parts []admin.Status
	for _, listener := range slices.Sorted(maps.Keys(bundles)) {
		expiry, verb := bundles[listener].Expiry(), "expires"
		if expiry.Before(now) {
			verb = "expired"
		}
		parts = append(parts, admin.Status{
			Name: "certificate " + listener, OK: expiry.Sub(now) > expiryWarning,
			Detail: verb + " " + expiry.UTC().Format(time.DateOnly),
		})
	}
	return parts
}

func (n *Node) peerStatuses() []admin.Status {
	if n.roaming == nil {
		return nil
	}
	return convert(n.roaming.Health(), func(p gateway.PeerHealth) admin.Status {
		status := admin.Status{Name: "peer " + p.ID, OK: p.State != gateway.PeerFailing, Detail: p.LastError}
		if status.OK {
			status.Detail = fmt.Sprintf("asked: %d, failed: %d, served: %d", p.Asked, p.Failed, p.Served)
		}
		return status
	})
}
