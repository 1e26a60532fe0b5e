package records

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

type storedFix struct {
	Fix     geo.Fix  `json:"fix"`
	Initial *geo.Fix `json:"initial,omitempty"`
}

type storedURI struct {
	Issued   time.Time    `json:"issued,omitzero"`
	Expires  time.Time    `json:"expires"`
	Agent    string       `json:"agent,omitempty"`
	Standard bool         `json:"standard,omitempty"`
	ID       ulp.Identity `json:"id,omitzero"`
	Address  netip.Addr   `json:"address,omitzero"`
	Snapshot *geo.Fix     `json:"snapshot,omitempty"`
}

// keyOf keeps identities out of NATS's subjects and logs, and URI tokens, which
// are credentials, out of the store altogether.
func keyOf(name string) string {
	sum := sha256.Sum256([]byte(name))
	return hex.EncodeToString(sum[:16])
}

// SaveLastFix replaces a subscriber's last position.
func (s *Store) SaveLastFix(ctx context.Context, f slp.LastFix) error {
	value, err := json.Marshal(&storedFix{Fix: f.Fix, Initial: f.Initial})
	if err != nil {
		return fmt.Errorf("records: last fix: %w", err)
	}
	write := s.lastFixes.Put(keyOf(f.ID.String()), value, 0)
	if s.store.Shared() {
		write.Wait(ctx) // the agent may ask another node next
	}
	return write.Err
}

// LastFix returns a subscriber's last position, whichever node saved it.
func (s *Store) LastFix(ctx context.Context, id ulp.Identity) (slp.LastFix, bool, error) {
	f, found, err := load[storedFix](ctx, s.lastFixes, id.String())
	if !found {
		return slp.LastFix{}, false, err
	}
	return slp.LastFix{ID: id, Fix: f.Fix, Initial: f.Initial}, true, nil
}

// SaveURI keeps a location URI until it expires.
func (s *Store) SaveURI(ctx context.Context, u slp.URI) error {
	lifetime := time.Until(u.Expires)
	if lifetime <= 0 {
		return errors.New("records: the location URI has expired already")
	}
	value, err := json.Marshal(&storedURI{
		Issued: u.Issued, Expires: u.Expires, Agent: u.Agent, Standard: u.Service == slp.Standard,
		ID: u.Target.ID, Address: u.Target.Address, Snapshot: u.Snapshot,
	})
	if err != nil {
		return fmt.Errorf("records: location URI: %w", err)
	}
	write := s.uris.Put(keyOf(u.Token), value, lifetime)
	write.Wait(ctx)
	return write.Err
}

// URI returns what a token refers to, whichever node issued it.
func (s *Store) URI(ctx context.Context, token string) (slp.URI, bool, error) {
	u, found, err := load[storedURI](ctx, s.uris, token)
	if !found {
		return slp.URI{}, false, err
	}
	uri := slp.URI{
		Token: token, Issued: u.Issued, Expires: u.Expires, Agent: u.Agent,
		Target: slp.Target{ID: u.ID, Address: u.Address}, Snapshot: u.Snapshot,
	}
	if u.Standard {
		uri.Service = slp.Standard
	}
	return uri, true, nil
}

func load[T storedFix | storedURI](ctx context.Context, cache *store.Cache, name string) (value T, found bool, err error) {
	data, err := cache.Get(ctx, keyOf(name))
	if errors.Is(err, store.ErrNotFound) {
		return value, false, nil
	}
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	return value, err == nil, err
}
