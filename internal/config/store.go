package config

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/eslp/eslp/internal/store"
)

// Store says how safely, how long and how much to keep.
type Store struct {
	Sync             bool          `key:"sync"`
	Retention        time.Duration `key:"retention"`
	LastFixRetention time.Duration `key:"last_fix_retention"`
	PushRetention    time.Duration `key:"push_retention"`
	MaxBytes         int64         `key:"max_bytes"`
	QueueBytes       int           `key:"queue_bytes"`
}

// Cluster names this node and the NATS servers it shares with the others.
type Cluster struct {
	Node string `key:"node"`
	// NATS lists server URLs. With none, the store is embedded.
	NATS        []string `key:"nats"`
	Credentials Path     `key:"credentials"`
	User        string   `key:"user"`
	Password    string   `key:"password"`
	Token       string   `key:"token"`
	TLS         TLSFiles `key:"tls"`
	Replicas    int      `key:"replicas"`
}

// StoreConfig returns what store.Open needs, having read the TLS files.
func (c Common) StoreConfig(logger *slog.Logger) (store.Config, error) {
	s := store.Config{
		Dir:         string(c.DataDir),
		Node:        c.Cluster.Node,
		Sync:        c.Store.Sync,
		URLs:        c.Cluster.NATS,
		Credentials: string(c.Cluster.Credentials),
		User:        c.Cluster.User,
		Password:    c.Cluster.Password,
		Token:       c.Cluster.Token,
		Replicas:    c.Cluster.Replicas,
		Logger:      logger,
	}
	if c.Cluster.TLS != (TLSFiles{}) {
		bundle, err := c.Cluster.TLS.Load()
		if err != nil {
			return s, fmt.Errorf("cluster.tls: %w", err)
		}
		s.TLS = bundle.ClientConfig()
	}
	return s, nil
}
