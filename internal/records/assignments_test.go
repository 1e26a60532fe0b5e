package records

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/slp"
)

var alicesAddress = slp.Assignment{Address: netip.MustParseAddr("10.0.0.1"), ID: alice, Time: noon}

// follow returns, after the first reading, a function that gives all that was learnt so far.
func follow(t *testing.T, s *Store) func() []slp.Assignment {
	var mu sync.Mutex
	var learnt []slp.Assignment
	var following sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	t.Cleanup(func() { stop(); following.Wait() })
	tried := make(chan struct{})
	following.Go(func() {
		s.FollowAssignments(ctx, func(more []slp.Assignment) {
			mu.Lock()
			defer mu.Unlock()
			learnt = append(learnt, more...)
		}, func() { close(tried) })
	})
	<-tried
	return func() []slp.Assignment {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(learnt)
	}
}

func expectAssignments(t *testing.T, learnt func() []slp.Assignment, want ...slp.Assignment) {
	t.Helper()
	storetest.Eventually(t, "the assignments are read", func() bool { return len(learnt()) >= len(want) })
	if got := learnt(); !slices.Equal(got, want) {
		t.Errorf("learnt %d assignments from %v on, want %d from %v on", len(got), got[0], len(want), want[0])
	}
}

func saveAssignments(s *Store, n int) (saved []slp.Assignment) {
	for i := range n {
		a := alicesAddress
		a.Time = noon.Add(time.Duration(i))
		s.SaveAssignment(a)
		saved = append(saved, a)
	}
	return saved
}

func TestAssignmentsOutlastARestart(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(storetest.Open(t, store.Config{Dir: dir}), Config{}))
	saved := saveAssignments(s, 2*assignmentsInBatch+5)
	s.FlushAssignments()
	check(t, s.store.Close())
	expectAssignments(t, follow(t, must(Open(storetest.Open(t, store.Config{Dir: dir}), Config{}))), saved...)
}

func TestEveryNodeLearnsEachAssignmentOnce(t *testing.T) {
	server := storetest.NewServer(t)
	a, b := must(Open(server.Open("a"), Config{})), must(Open(server.Open("b"), Config{}))
	before := saveAssignments(a, 3)
	expectAssignments(t, follow(t, a), before...)
	learnt := follow(t, b)
	expectAssignments(t, learnt, slices.Concat(before, saveAssignments(a, 2))...)
}
