package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A page is what one request reads.
const (
	pageMessages = 256
	pageBytes    = 2 << 20
)

// stored is a message read back from a stream.
type stored struct {
	subject  string
	sequence uint64
	time     time.Time
	header   nats.Header
	data     []byte
}

func (m stored) format() int {
	format, _ := strconv.Atoi(m.header.Get(formatHeader)) // 0 on the server's own markers
	return format
}

// getRequest is the body of JetStream's message and direct get requests.
type getRequest struct {
	Sequence uint64 `json:"seq,omitempty"`
	Last     string `json:"last_by_subj,omitempty"`
	Next     string `json:"next_by_subj,omitempty"`
	Batch    int    `json:"batch,omitempty"`
	MaxBytes int    `json:"max_bytes,omitempty"`
}

func (r getRequest) encode() []byte {
	body, _ := json.Marshal(r) // numbers and strings always encode
	return body
}

// last returns the latest message that matches filter.
func (st *stream) last(ctx context.Context, filter string) (stored, error) {
	return st.askLeader(ctx, getRequest{Last: filter})
}

// next returns the first message that matches filter, from a sequence on.
func (st *stream) next(ctx context.Context, filter string, from uint64) (stored, error) {
	return st.askLeader(ctx, getRequest{Next: filter, Sequence: from})
}

// askLeader reads one message. nats.go would ask any replica, which may not
// have seen an acknowledged write yet.
func (st *stream) askLeader(ctx context.Context, request getRequest) (stored, error) {
	if err := st.prepare(ctx); err != nil {
		return stored{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	reply, err := st.store.conn.RequestWithContext(ctx, "$JS.API.STREAM.MSG.GET."+st.config.Name, request.encode())
	if err != nil {
		return stored{}, st.explain(err)
	}
	var response struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Subject  string    `json:"subject"`
			Sequence uint64    `json:"seq"`
			Header   []byte    `json:"hdrs"`
			Data     []byte    `json:"data"`
			Time     time.Time `json:"time"`
		} `json:"message"`
	}
	if err := json.Unmarshal(reply.Data, &response); err != nil {
		return stored{}, st.explain(err)
	}
	if response.Error != nil {
		return stored{}, st.explain(response.Error)
	}
	m := response.Message
	found := stored{subject: m.Subject, sequence: m.Sequence, time: m.Time, data: m.Data}
	if len(m.Header) > 0 {
		if found.header, err = nats.DecodeHeadersMsg(m.Header); err != nil {
			return stored{}, st.explain(err)
		}
	}
	return found, nil
}

// page returns the next messages that match filter, or none at the end. Any
// replica may supply them, but only the leader may say that there are no more.
func (st *stream) page(ctx context.Context, filter string, from uint64) ([]stored, error) {
	if page := st.askReplica(ctx, filter, from); len(page) > 0 {
		return page, nil
	}
	m, err := st.next(ctx, filter, from)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return []stored{m}, err
}

// askReplica returns as much of a page as it can get.
func (st *stream) askReplica(ctx context.Context, filter string, from uint64) (page []stored) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	conn := st.store.conn
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return nil
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection
	request := getRequest{Next: filter, Sequence: from, Batch: pageMessages, MaxBytes: pageBytes}
	if conn.PublishRequest("$JS.API.DIRECT.GET."+st.config.Name, inbox.Subject, request.encode()) != nil {
		return nil
	}
	for {
		reply, err := inbox.NextMsgWithContext(ctx)
		if err != nil {
			return page
		}
		m, err := fromDirect(reply)
		if err != nil {
			return page
		}
		page = append(page, m)
	}
}

func fromDirect(reply *nats.Msg) (m stored, err error) {
	if status := reply.Header.Get("Status"); status != "" {
		return m, fmt.Errorf("status %s", status) // also the end of a page
	}
	m = stored{subject: reply.Header.Get(jetstream.SubjectHeader), header: reply.Header, data: reply.Data}
	if m.sequence, err = strconv.ParseUint(reply.Header.Get(jetstream.SequenceHeader), 10, 64); err != nil {
		return m, err
	}
	m.time, err = time.Parse(time.RFC3339Nano, reply.Header.Get(jetstream.TimeStampHeaer))
	return m, err
}

// span yields the messages that match filter between two sequences, inclusive.
func (st *stream) span(ctx context.Context, filter string, from, to uint64) iter.Seq2[stored, error] {
	return func(yield func(stored, error) bool) {
		for from <= to {
			page, err := st.page(ctx, filter, from)
			if err != nil {
				yield(stored{}, err)
			}
			if err != nil || len(page) == 0 {
				return
			}
			for _, m := range page {
				if m.sequence > to || !yield(m, nil) {
					return
				}
				from = m.sequence + 1
			}
		}
	}
}

// all yields the messages that match filter, oldest first. It goes on while
// there are new ones, if only for a few rounds, because a key that is rewritten
// meanwhile moves to the end.
func (st *stream) all(ctx context.Context, filter string) iter.Seq2[stored, error] {
	const rounds = 4
	return func(yield func(stored, error) bool) {
		var done uint64
		for range rounds {
			end, err := st.last(ctx, filter)
			if err != nil && !errors.Is(err, ErrNotFound) {
				yield(stored{}, err)
			}
			if end.sequence <= done {
				return
			}
			for m, err := range st.span(ctx, filter, done+1, end.sequence) {
				if !yield(m, err) || err != nil {
					return
				}
			}
			done = end.sequence
		}
	}
}
