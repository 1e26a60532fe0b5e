package node

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/httpserve"
	"github.com/eslp/eslp/internal/wait"
)

// pushGrace is how long a leaving node tries its pushes. The rest stay in the store.
const pushGrace = 2 * time.Second

// Drain lets the work in progress finish, for at most the configured time or
// until ctx ends, and closes the node. It returns an error if work was cut short.
func (n *Node) Drain(ctx context.Context) error {
	defer n.Close()
	n.leaving.Store(true)
	// Until the balancers have seen /readyz fail, they still send traffic.
	wait.For(ctx, n.config.LeavingNotice())
	ctx, cancel := context.WithTimeout(ctx, n.config.Drain)
	defer cancel()

	// The agents' requests go first, while their handsets can still connect.
	var agents sync.WaitGroup
	for _, l := range []*httpserve.Listener{n.mlp, n.rlp} {
		if l != nil {
			agents.Go(func() { l.Drain(ctx) })
		}
	}
	agents.Wait()
	asynchronous := n.gateway.Drain(ctx)

	n.handsets.Drain()
	select {
	case <-n.handsetsServed:
	case <-ctx.Done():
	}
	sessions := n.engine.Drain(ctx)
	n.awaitPushes(ctx)
	return errors.Join(asynchronous, sessions)
}

func (n *Node) awaitPushes(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, pushGrace)
	defer cancel()
	for n.records.Outbox().Stats().Waiting > 0 && ctx.Err() == nil {
		wait.For(ctx, 20*time.Millisecond)
	}
}
