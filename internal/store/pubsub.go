package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
)

// ErrNoSubscriber means that no connected node subscribes to a topic.
var ErrNoSubscriber = errors.New("no node subscribes to the topic")

// Message is what a subscriber receives.
type Message struct {
	Data []byte
	from *nats.Msg
}

// Reply answers a message that was sent with Request.
func (m Message) Reply(data []byte) error { return unavailable(m.from.Respond(data)) }

// Subscription is an interest in a topic.
type Subscription struct{ sub *nats.Subscription }

// Close ends the subscription.
func (s *Subscription) Close() {
	_ = s.sub.Unsubscribe() // fails only when it has ended already
}

// Subscribe calls handle with each message published to a topic by any node,
// this one included, one at a time and in each sender's order. Messages are not
// stored: those sent while this node is disconnected are missed.
func (s *Store) Subscribe(topic string, handle func(Message)) (*Subscription, error) {
	if err := checkKey(topic); err != nil {
		return nil, err
	}
	sub, err := s.conn.Subscribe(s.subject(topic), func(m *nats.Msg) { handle(Message{Data: m.Data, from: m}) })
	if err != nil {
		return nil, unavailable(err)
	}
	return &Subscription{sub}, nil
}

// Publish sends data to the subscribers of a topic, which is any text.
func (s *Store) Publish(topic string, data []byte) error {
	if err := s.sendable(topic, data); err != nil {
		return err
	}
	return unavailable(s.conn.Publish(s.subject(topic), data))
}

// Request publishes data and returns the first reply, waiting until ctx ends.
func (s *Store) Request(ctx context.Context, topic string, data []byte) ([]byte, error) {
	if err := s.sendable(topic, data); err != nil {
		return nil, err
	}
	reply, err := s.conn.RequestWithContext(ctx, s.subject(topic), data)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, ErrNoSubscriber
	}
	if err != nil {
		return nil, unavailable(err)
	}
	return reply.Data, nil
}

func (s *Store) sendable(topic string, data []byte) error {
	if err := (change{key: topic, value: data}).check(); err != nil {
		return fmt.Errorf("message: %w", err)
	}
	return s.reachable()
}

func (s *Store) subject(topic string) string {
	return s.config.Namespace + ".topic." + escapeKey(topic)
}
