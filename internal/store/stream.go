package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// formatHeader holds the version of a message's content.
const formatHeader = "Format"

// stream is a JetStream stream, created on first use so that a node can start
// while NATS is down.
type stream struct {
	store  *Store
	name   string // without the namespace
	prefix string // of every subject, with its dot
	config jetstream.StreamConfig
	ready  atomic.Bool
	// preparing admits one caller, and lets the others give up on time.
	preparing chan struct{}
	fault     atomic.Pointer[error] // from the last check
}

func (s *Store) newStream(name string, config jetstream.StreamConfig) (*stream, error) {
	if err := checkName("name", name); err != nil {
		return nil, err
	}
	st := &stream{
		store:     s,
		name:      name,
		prefix:    s.config.Namespace + ".data." + name + ".",
		preparing: make(chan struct{}, 1),
	}
	config.Name = s.config.Namespace + "_" + name
	config.Subjects = []string{st.prefix + ">"}
	config.Storage = jetstream.FileStorage
	config.MaxBytes = cmp.Or(config.MaxBytes, -1)
	config.Discard = jetstream.DiscardNew // a full store says so, and deletes nothing early
	config.AllowDirect = true
	config.AllowMsgTTL = true
	st.config = config

	s.mu.Lock()
	s.streams = append(s.streams, st)
	s.mu.Unlock()
	if s.embedded != nil {
		// A failure is not fatal: Health shows it, and each use tries again.
		st.check(s.ctx)
	}
	return st, nil
}

// prepare makes sure that NATS is connected and the stream exists.
func (st *stream) prepare(ctx context.Context) error {
	if err := st.store.reachable(); err != nil || st.ready.Load() {
		return err
	}
	select {
	case st.preparing <- struct{}{}:
		defer func() { <-st.preparing }()
	case <-ctx.Done():
		return unavailable(ctx.Err())
	}
	if st.ready.Load() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	if err := st.declare(ctx); err != nil {
		return unavailable(fmt.Errorf("stream %s: %w", st.config.Name, err))
	}
	st.ready.Store(true)
	return nil
}

// declare creates the stream, or brings its limits up to date. Whatever else an
// operator has set on it, such as placement, stays.
func (st *stream) declare(ctx context.Context) error {
	js, want := st.store.js, st.config
	want.Replicas = st.store.replicas()
	existing, err := js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = js.CreateStream(ctx, want)
		return err
	}
	if err != nil {
		return err
	}
	have := existing.CachedInfo().Config
	if st.store.config.Replicas == 0 {
		want.Replicas = have.Replicas
	}
	if have.MaxAge == want.MaxAge && have.MaxBytes == want.MaxBytes && have.Replicas == want.Replicas {
		return nil
	}
	have.MaxAge, have.MaxBytes, have.Replicas, have.Duplicates = want.MaxAge, want.MaxBytes, want.Replicas, 0
	_, err = js.UpdateStream(ctx, have)
	return err
}

// check finds out whether the stream has a leader that answers.
func (st *stream) check(ctx context.Context) {
	_, err := st.last(ctx, st.prefix+"%")
	if err == nil || errors.Is(err, ErrNotFound) {
		st.fault.Store(nil)
	} else {
		st.fault.Store(&err)
	}
}

// publish stores a message and returns its sequence number.
func (st *stream) publish(ctx context.Context, m *nats.Msg) (uint64, error) {
	if err := st.prepare(ctx); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	ack, err := st.store.js.PublishMsg(ctx, m)
	if err != nil {
		return 0, st.explain(err)
	}
	return ack.Sequence, nil
}

// JetStream's error codes that nats.go does not name.
const codeWrongLastSequenceInFlight jetstream.ErrorCode = 10164

// explain turns an error of NATS into one of this package.
func (st *stream) explain(err error) error {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case jetstream.JSErrCodeStreamWrongLastSequence, codeWrongLastSequenceInFlight:
			return ErrConflict
		case jetstream.JSErrCodeMessageNotFound:
			return ErrNotFound
		case jetstream.JSErrCodeStreamNotFound:
			st.ready.Store(false)
		}
	}
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		st.ready.Store(false)
	}
	return unavailable(fmt.Errorf("stream %s: %w", st.config.Name, err))
}

// setTTL asks NATS to remove the message, which it does in whole seconds.
func setTTL(h nats.Header, ttl time.Duration) {
	h.Set(jetstream.MsgTTLHeader, max(time.Second, (ttl+time.Second-1).Truncate(time.Second)).String())
}
