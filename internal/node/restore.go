package node

import (
	"context"
	"io"
	"log/slog"

	"github.com/eslp/eslp/internal/config"
)

// Restore fills the empty store that c names from a backup, and returns how
// many entries it wrote.
func Restore(ctx context.Context, c config.Config, backup io.ReadSeeker) (int, error) {
	n := &Node{config: c, log: slog.New(slog.DiscardHandler)}
	defer n.Close()
	if err := n.openStore(); err != nil {
		return 0, err
	}
	return n.store.Restore(ctx, backup)
}
