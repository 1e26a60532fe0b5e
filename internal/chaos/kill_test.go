//go:build linux

package chaos

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/store/storetest"
)

func TestNoAnsweredRequestLacksItsRecordAfterKills(t *testing.T) {
	s, kills, random := newSite(t), sized(4, 20), rand.New(rand.NewPCG(7, 7))
	var restarting sync.RWMutex
	server := s.serve()
	calls := startTraffic(load.Plan{Concurrency: 32}, func(ctx context.Context, n int) error {
		restarting.RLock()
		route := s.route(server, server)
		restarting.RUnlock()
		return route.Do(ctx, n)
	})
	for range kills {
		target := calls.count() + 200 + random.IntN(1000)
		storetest.Eventually(t, "more requests are answered", func() bool { return calls.count() >= target })
		restarting.Lock()
		_ = server.Kill()
		server.Status()
		server = s.serve()
		restarting.Unlock()
	}
	report := calls.stop()
	missing := s.missingRecords(server, calls.answered)
	t.Logf("%d kills: %d answered, %d cut off, %d wrong, %d without a record", kills, report.Answered, report.Failed, report.Wrong, missing)
	if missing > 0 || report.Wrong > 0 || report.Failed == 0 {
		t.Errorf("want every record, no wrong answer, and kills that hit sessions in progress\n%s", report)
	}
}
