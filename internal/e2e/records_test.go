//go:build unix

package e2e

import (
	"syscall"
	"testing"

	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/store/storetest"
)

func TestRecordsAreListedBackedUpAndRestored(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve()
	s.expectAt(setup.Place(), s.handset(setup.Cell(), ownFix()))
	expectRun(t, s.dir, nil, 0, `"agent":"psap","msid":"`+setup.Caller, "records", "--admin", s.Listen.Admin, "--json", "--since", "1h")
	expectRun(t, s.dir, s.client(), 0, ",psap,"+setup.Caller+",msisdn,ok,", "records", "--csv", "--agent", "psap")
	expectRun(t, s.dir, s.client(), 0, "100.0%", "records", "--summary")
	expectRun(t, s.dir, s.client(), 2, "--since", "records", "--since", "yesterday")
	expectRun(t, s.dir, s.client(), 1, "refused the login", "records", "--user", "nobody")
	expectRun(t, s.dir, s.client(), 0, "", "records", "backup", "copy")
	expectRun(t, s.dir, s.client(), 1, "exists", "records", "backup", "copy")
	expectRun(t, s.dir, nil, 1, "in use", "records", "restore", "copy")
	_ = s.Signal(syscall.SIGTERM)
	s.Status()
	expectRun(t, s.dir, nil, 1, "already holds data", "records", "restore", "copy")
	// The record, the last position, and whose the address is.
	expectRun(t, s.dir, []string{"ESLP_DATA_DIR=new"}, 0, "Restored 3 entries", "records", "restore", "copy")
	s.serve("ESLP_DATA_DIR=new")
	expectRun(t, s.dir, s.client(), 0, setup.Caller, "records")
}

func TestANodeCutOffFromItsStoreAnswersAndCatchesUp(t *testing.T) {
	t.Parallel()
	nats := storetest.NewServer(t)
	s := newSite(t).serve("ESLP_CLUSTER_NATS=" + nats.URL())
	storeIs := func(up float64) func() bool {
		return func() bool { return s.Metric(`eslp_part_up{part="store"}`) == up }
	}
	storetest.Eventually(t, "the store works", storeIs(1))
	nats.Stop()
	s.expectAt(setup.Place(), s.handset(setup.Cell(), ownFix()))
	storetest.Eventually(t, "the alarm is raised", storeIs(0))
	nats.Start()
	storetest.Eventually(t, "the store works again", storeIs(1))
	expectRun(t, s.dir, s.client(), 0, setup.Caller, "records")
}
