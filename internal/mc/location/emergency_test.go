package location

import (
	"testing"

	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
)

func TestASlowNodeCannotBringBackACancelledAlert(t *testing.T) {
	const user = "sip:alice@example.org"
	s := &Server{records: storetest.Must(table.Open[record](storetest.Open(t, store.Config{}), recordBucket))}
	for _, state := range []EmergencyState{{User: user, Version: 2}, {User: user, Version: 1, Alert: "cancelled"}} {
		if err := s.SetEmergency(t.Context(), state); err != nil {
			t.Fatal(err)
		}
	}
	if r := storetest.Must(s.records.Get(t.Context(), user)); r.mode() != Normal {
		t.Errorf("%+v", r)
	}
}
