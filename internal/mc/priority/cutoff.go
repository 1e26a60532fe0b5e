package priority

import (
	"context"
	"time"

	"github.com/eslp/eslp/internal/wait"
)

const (
	checkInterval = time.Second
	// cutOffChecks that fail in a row are more than the store's change of leader.
	cutOffChecks = 3
)

// checkStore sends the MCX servers away from a node that has lost the store. Its
// subscribers would otherwise take silence to mean that nobody has raised an alert.
func (s *Server) checkStore(ctx context.Context) {
	for wait.For(ctx, checkInterval) {
		if s.config.Store.Health() == nil {
			s.failedChecks.Store(0)
		} else {
			s.checkFailed()
		}
	}
}

func (s *Server) checkFailed() {
	failures := s.failedChecks.Add(1)
	if failures >= cutOffChecks {
		s.dismissSubscribers()
	}
	// A balancer picks another node only for a new connection. The last NOTIFY goes first.
	if failures > cutOffChecks {
		s.conns.closeProven()
	}
}

// dismissSubscribers tells them to subscribe again at once.
func (s *Server) dismissSubscribers() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sub := range s.subscriptions {
		sub.end("deactivated")
	}
}
