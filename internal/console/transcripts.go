package console

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/slp"
)

// The oldest session gives way at either of the first two limits.
const (
	maxTranscripts     = 5000
	maxTranscriptBytes = 32 << 20
	maxMessages        = 128
)

// Transcripts holds the PDUs of this node's latest sessions, in memory only.
// The zero value is empty and ready.
type Transcripts struct {
	mu        sync.Mutex
	bySession map[slp.SessionID][]slp.Message
	order     []slp.SessionID
	bytes     int
}

// Add keeps a copy of a message.
func (t *Transcripts) Add(m slp.Message) {
	if m.Session == (slp.SessionID{}) {
		return
	}
	m.PDU = bytes.Clone(m.PDU)
	t.mu.Lock()
	defer t.mu.Unlock()
	messages, known := t.bySession[m.Session]
	if len(messages) >= maxMessages {
		return
	}
	if !known {
		if t.bySession == nil {
			t.bySession = map[slp.SessionID][]slp.Message{}
		}
		const usualMessages = 7
		messages = make([]slp.Message, 0, usualMessages)
		t.order = append(t.order, m.Session)
	}
	t.bySession[m.Session] = append(messages, m)
	t.bytes += len(m.PDU)
	for len(t.order) > maxTranscripts || t.bytes > maxTranscriptBytes {
		t.dropOldest()
	}
}

func (t *Transcripts) dropOldest() {
	for _, m := range t.bySession[t.order[0]] {
		t.bytes -= len(m.PDU)
	}
	delete(t.bySession, t.order[0])
	t.order = t.order[1:]
}

// Of returns the messages of a session that was live at some time. Ids have
// only 32 bits, so an old record's may since have gone to another caller.
func (t *Transcripts) Of(id slp.SessionID, liveAt time.Time) []slp.Message {
	const longestSession = 10 * time.Minute
	t.mu.Lock()
	defer t.mu.Unlock()
	messages := t.bySession[id]
	if len(messages) == 0 || messages[0].Time.Sub(liveAt).Abs() > longestSession {
		return nil
	}
	return slices.Clone(messages)
}
