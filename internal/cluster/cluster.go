// Package cluster carries a handset's connection from the node that accepted it
// to the node that owns its session, over NATS.
//
// There is no list of members. The accepting node asks all the others who owns
// the session, and the owner answers. From then on the two exchange numbered
// segments, each repeated until it is acknowledged, since NATS loses messages
// while a client moves to another server.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/slp"
)

const (
	searchTopic = "relay/search"
	// A question or segment is repeated after firstRetry, and then ever more slowly.
	firstRetry = 250 * time.Millisecond
	lastRetry  = time.Second
)

var (
	// ErrNoOwner means that no node that can be reached owns a session.
	ErrNoOwner = errors.New("no node owns the session")
	// ErrFull means that the node relays as many connections as it may.
	ErrFull = errors.New("too many relayed connections")
)

// Sessions is the part of slp.Engine that other nodes reach.
type Sessions interface {
	Owns(id slp.SessionID) bool
	ServeConn(ctx context.Context, conn net.Conn, peer slp.Peer)
}

// Config bounds a Relay. A zero field gives the default.
type Config struct {
	// Streams is the most connections relayed from and to this node, searches
	// included: 20,000.
	Streams int
	// Search is the longest that the owner of a session is looked for: 5 s.
	Search time.Duration
	// Silence is how long the other node may leave a stream unanswered: 8 s.
	Silence time.Duration
	Logger  *slog.Logger
}

// Stats counts the work of a Relay.
type Stats struct {
	Streams int
	// Sent and Received count connections passed to and from other nodes.
	Sent, Received uint64
	// Unowned counts searches that nobody answered, and Broken streams whose
	// other node fell silent.
	Unowned, Broken uint64
}

// Relay is one node's part in the cluster.
type Relay struct {
	store  *store.Store
	config Config
	// inbox is this run's topic. A restarted node has another.
	inbox   string
	ctx     context.Context // ends on Close
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu            sync.Mutex
	subscriptions []*store.Subscription
	streams       map[streamID]*stream
	stats         Stats
}

var _ slp.Cluster = (*Relay)(nil)

// New returns a Relay, which passes on no connection until Serve is called.
func New(s *store.Store, c Config) *Relay {
	c.Streams = cmp.Or(c.Streams, 20_000)
	c.Search = cmp.Or(c.Search, 5*time.Second)
	c.Silence = cmp.Or(c.Silence, 8*time.Second)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	r := &Relay{store: s, config: c, inbox: "relay/node/" + rand.Text(), streams: map[streamID]*stream{}}
	r.ctx, r.stop = context.WithCancel(context.Background())
	return r
}

// Serve makes this node's sessions reachable from the others, and returns. It
// succeeds while NATS is down, and takes effect when it is back.
func (r *Relay) Serve(sessions Sessions) error {
	return errors.Join(
		r.subscribe(r.inbox, r.onSegment),
		r.subscribe(searchTopic, func(m store.Message) { r.onSearch(m, sessions) }),
	)
}

func (r *Relay) subscribe(topic string, handle func(store.Message)) error {
	subscription, err := r.store.Subscribe(topic, handle)
	if err != nil {
		return fmt.Errorf("cluster: %w", err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscriptions = append(r.subscriptions, subscription)
	return nil
}

// Close gives the last bytes of finished streams a moment to be acknowledged,
// and then ends every stream. Drain the engine before it, and close the store
// after it.
func (r *Relay) Close() {
	for deadline := time.Now().Add(2 * lastRetry); r.Stats().Streams > 0 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	r.mu.Lock()
	r.stop()
	subscriptions := r.subscriptions
	r.mu.Unlock()
	for _, s := range subscriptions {
		s.Close()
	}
	r.workers.Wait()
}

// Stats returns the counts so far.
func (r *Relay) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := r.stats
	stats.Streams = len(r.streams)
	return stats
}

func (r *Relay) count(counter *uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	*counter++
}

// Dial returns a byte stream to the node that owns a session.
func (r *Relay) Dial(ctx context.Context, id slp.SessionID, peer slp.Peer) (net.Conn, error) {
	var name streamID
	rand.Read(name[:])
	// The stream exists before the owner can write to it.
	s, err := r.open(name)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, r.config.Search)
	defer cancel()
	owner, err := r.ask(ctx, searchTopic, newSearch(name, r.inbox, id, peer).encode())
	if err != nil {
		s.end()
		r.count(&r.stats.Unowned)
		return nil, fmt.Errorf("%w: %w", ErrNoOwner, err)
	}
	r.count(&r.stats.Sent)
	s.start(string(owner))
	return s.local, nil
}

// ask repeats a request until it is answered or ctx ends.
func (r *Relay) ask(ctx context.Context, topic string, request []byte) ([]byte, error) {
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		attempt, cancel := context.WithTimeout(ctx, wait)
		reply, err := r.store.Request(attempt, topic, request)
		cancel()
		if err == nil {
			return reply, nil
		}
		if !errors.Is(err, context.DeadlineExceeded) {
			wait = firstRetry / 2 // NATS is reconnecting, which is not a sign of load
			select {
			case <-time.After(wait):
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			return nil, err
		}
	}
}

func (r *Relay) onSearch(m store.Message, sessions Sessions) {
	search, err := decodeSearch(m.Data)
	if err != nil {
		r.config.Logger.Warn("ignored a search from another node", "error", err)
		return
	}
	if search.From == r.inbox {
		return
	}
	// A known stream means that the answer was lost.
	if r.find(search.Stream) == nil {
		if !sessions.Owns(search.Session) {
			return
		}
		s, err := r.open(search.Stream)
		if err != nil {
			return
		}
		r.count(&r.stats.Received)
		s.start(search.From)
		go sessions.ServeConn(r.ctx, s.local, search.peer())
	}
	_ = m.Reply([]byte(r.inbox)) // the search is repeated until this arrives
}

func (r *Relay) onSegment(m store.Message) {
	seg, err := decodeSegment(m.Data)
	if err != nil {
		r.config.Logger.Warn("ignored a segment from another node", "error", err)
		return
	}
	answer := answerGone
	if s := r.find(seg.stream); s != nil {
		answer = s.receive(seg)
	}
	_ = m.Reply([]byte{answer}) // the segment is repeated until this arrives
}

func (r *Relay) find(id streamID) *stream {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.streams[id]
}
