// Package store keeps data on NATS JetStream, embedded or external, and carries
// messages between the nodes that share it.
//
// A [Bucket] is a key-value map whose writes are acknowledged or fail. A [Log]
// and a [Cache] serve emergency requests instead: they never fail a caller or
// hold one for more than [MaxDelay], and catch up when the store comes back.
package store

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// MaxDelay is the longest that a Log or a Cache holds its caller.
const MaxDelay = 100 * time.Millisecond

const (
	// patience leaves part of MaxDelay for the backlog file and the scheduler.
	patience        = 60 * time.Millisecond
	backlogPatience = 20 * time.Millisecond
	// requestTimeout bounds one exchange with NATS.
	requestTimeout = 2 * time.Second
	retryInterval  = 200 * time.Millisecond
	checkInterval  = time.Second
)

var (
	// ErrUnavailable means that the store did not answer, or refused for a
	// reason of its own. A write that fails so may still have been applied.
	ErrUnavailable = errors.New("store unavailable")
	// ErrNotFound means that a key is absent, deleted or expired.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that a key exists, or is not at the expected revision.
	ErrConflict = errors.New("key was written by someone else")
	// ErrNewerFormat means that data was written by a later release.
	ErrNewerFormat = errors.New("written in a newer format than this release reads")
	// ErrInUse means that another process has the data folder open.
	ErrInUse = errors.New("in use by another process")
)

// Config says where the store is. Only Dir is required.
type Config struct {
	// Dir is the data folder.
	Dir string
	// Namespace keeps apart programs that share a data folder or a NATS
	// account: letters, digits and hyphens. The default is "eslp".
	Namespace string
	// Node names this process among those that share the store. The default is
	// the host's name.
	Node string
	// Sync makes every write to the data folder reach the disk before it is
	// acknowledged.
	Sync bool

	// URLs lists external NATS servers. With none, the store is embedded.
	URLs []string
	// Credentials is the path of a NATS credentials file.
	Credentials           string
	User, Password, Token string
	TLS                   *tls.Config
	// Replicas is the number of copies: by default 3 on a cluster, else 1.
	Replicas int

	Logger *slog.Logger
}

// Store is a connection to the store. It is safe for concurrent use.
type Store struct {
	config   Config
	log      *slog.Logger
	folder   *folder
	embedded *embedded // nil for an external store
	conn     *nats.Conn
	js       jetstream.JetStream

	// connected mirrors conn's state, whose lock is held during stalled writes.
	connected atomic.Bool
	ctx       context.Context // ends on Close
	stop      context.CancelFunc
	workers   sync.WaitGroup
	closing   sync.Once

	mu        sync.Mutex
	connError error
	streams   []*stream
	queues    []queue
}

// Open opens the store. It succeeds while external servers cannot be reached,
// and keeps trying them; Health tells.
func Open(c Config) (*Store, error) {
	c.Namespace = cmp.Or(c.Namespace, "eslp")
	if err := checkName("namespace", c.Namespace); err != nil {
		return nil, err
	}
	if c.Node == "" {
		host, _ := os.Hostname() // the fallback below will do
		c.Node = cmp.Or(host, "node")
	}
	s := &Store{config: c, log: cmp.Or(c.Logger, slog.New(slog.DiscardHandler))}
	s.ctx, s.stop = context.WithCancel(context.Background())
	if err := s.start(); err != nil {
		s.release()
		return nil, fmt.Errorf("store: %w", err)
	}
	s.workers.Go(s.supervise)
	return s, nil
}

func (s *Store) start() (err error) {
	if s.folder, err = openFolder(s.config); err != nil {
		return err
	}
	if len(s.config.URLs) == 0 {
		if s.embedded, err = startEmbedded(s.folder.path, s.config.Sync, s.log); err != nil {
			return err
		}
	}
	return s.connect()
}

// Node returns this process's name.
func (s *Store) Node() string { return s.config.Node }

// Shared reports whether other processes can use the same store.
func (s *Store) Shared() bool { return s.embedded == nil }

// Close gives queued writes a moment to be stored, and then stops. What a Log
// could not store stays in the data folder for the next run.
func (s *Store) Close() error {
	s.closing.Do(func() {
		ctx, cancel := context.WithTimeout(s.ctx, 2*requestTimeout)
		defer cancel()
		_ = s.Flush(ctx) // each queue reports what it is left with as it stops
		s.release()
	})
	return nil
}

func (s *Store) release() {
	s.stop()
	s.workers.Wait()
	s.connected.Store(false)
	if s.conn != nil {
		s.conn.Close()
	}
	if s.embedded != nil {
		s.embedded.stop()
	}
	if s.folder != nil {
		s.folder.close()
	}
}

// Flush waits until every Log and Cache has stored what it was given so far.
func (s *Store) Flush(ctx context.Context) error {
	_, queues := s.parts()
	var errs []error
	for _, q := range queues {
		errs = append(errs, q.Flush(ctx))
	}
	return errors.Join(errs...)
}

func (s *Store) parts() ([]*stream, []queue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.streams, s.queues
}

func (s *Store) addQueue(q queue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queues = append(s.queues, q)
}

func unavailable(err error) error {
	if err == nil || errors.Is(err, ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
