package records

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"time"

	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

type storedAssignment struct {
	ID    ulp.Identity `json:"id"`
	Since time.Time    `json:"since"`
	Until time.Time    `json:"until"`
}

// SaveAssignment keeps whose an address is, until that lapses. It does not wait for the store.
func (s *Store) SaveAssignment(_ context.Context, a slp.Assignment) error {
	value, err := json.Marshal(&storedAssignment{ID: a.ID, Since: a.Since, Until: a.Until})
	if err != nil {
		return fmt.Errorf("records: address: %w", err)
	}
	// A lifetime of zero would be for ever.
	return s.assignments.Put(keyOf(a.Address.String()), value, max(time.Until(a.Until), time.Second)).Err
}

// Assignment returns whose an address is, whichever node was told.
func (s *Store) Assignment(ctx context.Context, address netip.Addr) (slp.Assignment, bool, error) {
	a, found, err := load[storedAssignment](ctx, s.assignments, address.String())
	if !found {
		return slp.Assignment{}, false, err
	}
	return slp.Assignment{Address: address, ID: a.ID, Since: a.Since, Until: a.Until}, true, nil
}
