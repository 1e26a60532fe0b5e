package records

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// catchUpWait is how long a query waits for this node's queued records.
const catchUpWait = 2 * time.Second

// Query chooses records. A zero field matches all.
type Query struct {
	// Since is inclusive and Until exclusive. A query reads every record in the
	// hours between them, so they decide its cost.
	Since, Until time.Time
	// Identity is a handset's identity or address, with or without its kind, as
	// in "+1 555 123 0001" or "imsi:001010123456789".
	Identity string
	Agent    string
	ID       string
	Session  string
	Result   slp.Outcome
	// Text is any part of an id, identity, address, agent, reference or session.
	Text string

	NewestFirst bool
	Limit       int
}

// Find yields the records that match q, in the order in which they were
// answered, from all nodes. Its memory does not grow with their number. An
// error ends it.
func (s *Store) Find(ctx context.Context, q Query) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		catchUp(ctx, s.records.Flush)
		f, found := newFilter(q), 0
		for line, err := range s.records.Read(ctx, store.Range{Since: q.Since, Until: q.Until, NewestFirst: q.NewestFirst}) {
			if err != nil {
				yield(Entry{}, fmt.Errorf("records: %w", err))
				return
			}
			if !f.mayMatch(line) {
				continue
			}
			var e Entry
			if json.Unmarshal(line, &e) != nil {
				s.log.Warn("skipped a damaged record")
			} else if f.matches(&e) {
				if found++; !yield(e, nil) || found == q.Limit {
					return
				}
			}
		}
	}
}

func catchUp(ctx context.Context, flush func(context.Context) error) {
	ctx, cancel := context.WithTimeout(ctx, catchUpWait)
	defer cancel()
	_ = flush(ctx) // a full store can still be read
}

type filter struct {
	Query
	kind string // of Identity, or "" for any
	// needles are in every line that matches, which saves decoding the others.
	needles [][]byte
}

func newFilter(q Query) filter {
	f := filter{Query: q}
	f.kind, f.Identity = splitIdentity(q.Identity)
	f.Text = plainNumber(strings.TrimSpace(q.Text))
	for _, text := range []string{f.Identity, f.Agent, f.ID, f.Session, string(f.Result), f.Text} {
		if quoted, _ := json.Marshal(text); text != "" { // a string always encodes
			f.needles = append(f.needles, quoted[1:len(quoted)-1])
		}
	}
	return f
}

// splitIdentity brings an identity to the form in which records hold it.
func splitIdentity(text string) (kind, value string) {
	text = plainNumber(strings.TrimSpace(text))
	id, err := ulp.ParseIdentity(text)
	switch {
	case err != nil:
		return "", text
	case id.Kind == ulp.KindIP || id.Value == text:
		return "", id.Value
	}
	return id.Kind.String(), id.Value
}

// plainNumber strips what people write in a telephone number. It returns other
// text as it is.
func plainNumber(text string) string {
	digits := strings.NewReplacer("+", "", " ", "", "-", "", "(", "", ")", "").Replace(text)
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return text
	}
	return digits
}

func (f filter) mayMatch(line []byte) bool {
	for _, needle := range f.needles {
		if !bytes.Contains(line, needle) {
			return false
		}
	}
	return true
}

func (f filter) matches(e *Entry) bool {
	return !e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until)) &&
		anyOr(f.Agent, e.Agent) && anyOr(f.ID, e.ID) && anyOr(f.Session, e.Session) && anyOr(f.Result, e.Result) &&
		anyOr(f.kind, e.MSIDType) && (anyOr(f.Identity, e.MSID) || f.Identity == e.address()) &&
		(f.Text == "" || strings.Contains(strings.Join([]string{e.ID, e.MSID, e.address(), e.Agent, e.Reference, e.Session}, "\n"), f.Text))
}

func anyOr[T ~string](want, have T) bool { return want == "" || want == have }

func (e *Entry) address() string {
	if !e.Address.IsValid() {
		return ""
	}
	return e.Address.Unmap().String()
}
