package records

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/wait"
)

// The outbox's limits apply to each agent, so that a dead one harms no other.
const (
	maxAgentPushes   = 10_000
	maxAgentBytes    = 32 << 20
	agentConcurrency = 16
	attemptTimeout   = 10 * time.Second
)

var (
	// ErrUndeliverable marks a delivery that no retry can help.
	ErrUndeliverable = errors.New("the push can never be delivered")
	// ErrOutboxFull means that too many pushes wait for one agent.
	ErrOutboxFull = errors.New("too many pushes wait for the agent")
)

// Push is a message for an agent.
type Push struct {
	Agent string `json:"agent"`
	URL   string `json:"url"`
	Body  []byte `json:"body"`
	// Expires is when to give up. The default is Config.PushRetention from now.
	Expires time.Time `json:"expires"`
}

// OutboxStats counts this node's pushes.
type OutboxStats struct {
	Waiting int
	// Failed counts attempts. Dropped counts pushes that expired, were
	// undeliverable or found the outbox full.
	Delivered, Failed, Dropped uint64
}

// Outbox delivers pushes at least once. Each is stored until it is delivered,
// and those of a node that has gone are taken over by another, or by its next run.
type Outbox struct {
	store     *store.Store
	pushes    *store.Cache // keyed OWNER/ID
	owner     string       // names this run of this node
	retention time.Duration
	log       *slog.Logger
	// The pause after a failure doubles from firstRetry up to lastRetry.
	firstRetry, lastRetry time.Duration
	sweepInterval         time.Duration
	arrived               chan struct{}

	mu     sync.Mutex
	fresh  []*heldPush // not yet taken up by Run
	agents map[string]*agentLoad
	stats  OutboxStats
}

type heldPush struct {
	Push
	key  string
	load *agentLoad
}

type agentLoad struct {
	pushes, bytes int
	attempts      chan struct{}
	failing       bool
}

func openOutbox(s *store.Store, retention time.Duration, log *slog.Logger) (*Outbox, error) {
	pushes, err := s.Cache(store.CacheConfig{
		Bucket:  store.BucketConfig{Name: "pushes", Format: pushFormat, Unwatched: true},
		Entries: 2 * maxAgentPushes,
	})
	return &Outbox{
		store: s, pushes: pushes, owner: newID(time.Now()), retention: retention, log: log,
		firstRetry: 500 * time.Millisecond, lastRetry: 15 * time.Second, sweepInterval: 5 * time.Second,
		arrived: make(chan struct{}, 1), agents: map[string]*agentLoad{},
	}, err
}

// Add accepts a push for delivery. It waits for the store for at most
// store.MaxDelay, and never for the agent.
func (o *Outbox) Add(p Push) error {
	if p.Expires.IsZero() {
		p.Expires = time.Now().Add(o.retention)
	}
	value, err := json.Marshal(&p)
	if err != nil || len(value) > store.MaxValueSize {
		return errors.Join(fmt.Errorf("records: a push of %d bytes cannot be stored", len(p.Body)), err)
	}
	held := &heldPush{Push: p, key: o.owner + "/" + newID(time.Now())}
	if !o.admit(held) {
		return ErrOutboxFull
	}
	// A push that the store has no room for is still delivered, from memory.
	write := o.pushes.Put(held.key, value, time.Until(p.Expires))
	o.enqueue(held)
	write.Wait(context.Background())
	return nil
}

func (o *Outbox) admit(p *heldPush) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.agents[p.Agent] == nil {
		o.agents[p.Agent] = &agentLoad{attempts: make(chan struct{}, agentConcurrency)}
	}
	p.load = o.agents[p.Agent]
	if p.load.pushes >= maxAgentPushes || p.load.bytes+len(p.Body) > maxAgentBytes {
		o.stats.Dropped++
		return false
	}
	p.load.pushes++
	p.load.bytes += len(p.Body)
	o.stats.Waiting++
	return true
}

func (o *Outbox) enqueue(p *heldPush) {
	o.mu.Lock()
	o.fresh = append(o.fresh, p)
	o.mu.Unlock()
	select {
	case o.arrived <- struct{}{}:
	default:
	}
}

// Stats returns the counts so far.
func (o *Outbox) Stats() OutboxStats {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.stats
}

// Run delivers pushes until ctx ends, and is called once. It tries again after
// any error of deliver but ErrUndeliverable. What is left stays in the store.
func (o *Outbox) Run(ctx context.Context, deliver func(context.Context, Push) error) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { o.adoptOrphans(ctx) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-o.arrived:
		}
		o.mu.Lock()
		fresh := o.fresh
		o.fresh = nil
		o.mu.Unlock()
		for _, p := range fresh {
			workers.Go(func() { o.persist(ctx, p, deliver) })
		}
	}
}

// persist tries one push until it is done with, or ctx ends.
func (o *Outbox) persist(ctx context.Context, p *heldPush, deliver func(context.Context, Push) error) {
	for pause := o.firstRetry; time.Now().Before(p.Expires); pause = min(2*pause, o.lastRetry) {
		err := attempt(ctx, p, deliver)
		if err != nil && ctx.Err() != nil {
			return
		}
		o.noteAttempt(p, err)
		if err == nil || errors.Is(err, ErrUndeliverable) {
			o.finish(p, err == nil)
			return
		}
		if !wait.For(ctx, pause) {
			return
		}
	}
	o.finish(p, false)
}

func attempt(ctx context.Context, p *heldPush, deliver func(context.Context, Push) error) error {
	select {
	case p.load.attempts <- struct{}{}:
		defer func() { <-p.load.attempts }()
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	return deliver(ctx, p.Push)
}

// noteAttempt logs only the first failure of a spell.
func (o *Outbox) noteAttempt(p *heldPush, err error) {
	o.mu.Lock()
	wasFailing := p.load.failing
	if p.load.failing = err != nil; err != nil {
		o.stats.Failed++
	}
	o.mu.Unlock()
	if err != nil && !wasFailing {
		o.log.Warn("pushes to an agent are failing", "agent", p.Agent, "error", err)
	}
}

func (o *Outbox) finish(p *heldPush, delivered bool) {
	o.pushes.Delete(p.key)
	o.mu.Lock()
	defer o.mu.Unlock()
	o.release(p)
	if delivered {
		o.stats.Delivered++
	} else {
		o.stats.Dropped++
	}
}

// release undoes admit. The caller holds mu.
func (o *Outbox) release(p *heldPush) {
	p.load.pushes--
	p.load.bytes -= len(p.Body)
	o.stats.Waiting--
}
