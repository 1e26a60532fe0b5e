package console

import (
	"bytes"
	"encoding/binary"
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
	bySession map[slp.SessionID]transcript
	order     []slp.SessionID
	bytes     int
}

// A transcript is packed, so that the collector has no pointers to follow in it.
type transcript struct {
	packed   []byte
	messages int
}

// Add keeps a copy of a message, without its ID.
func (t *Transcripts) Add(m slp.Message) {
	if m.Session == (slp.SessionID{}) {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	kept, known := t.bySession[m.Session]
	if kept.messages >= maxMessages {
		return
	}
	if !known {
		if t.bySession == nil {
			t.bySession = map[slp.SessionID]transcript{}
		}
		const usualBytes = 768
		kept.packed = make([]byte, 0, usualBytes)
		t.order = append(t.order, m.Session)
	}
	packed := appendMessage(kept.packed, &m)
	t.bytes += len(packed) - len(kept.packed)
	t.bySession[m.Session] = transcript{packed, kept.messages + 1}
	for len(t.order) > maxTranscripts || t.bytes > maxTranscriptBytes {
		t.dropOldest()
	}
}

func (t *Transcripts) dropOldest() {
	t.bytes -= len(t.bySession[t.order[0]].packed)
	delete(t.bySession, t.order[0])
	t.order = t.order[1:]
}

// Of returns the messages of a session that was live at some time. Ids have
// only 32 bits, so an old record's may since have gone to another caller.
func (t *Transcripts) Of(id slp.SessionID, liveAt time.Time) (messages []slp.Message) {
	const longestSession = 10 * time.Minute
	t.mu.Lock()
	rest := packedMessages(bytes.Clone(t.bySession[id].packed))
	t.mu.Unlock()
	for len(rest) > 0 {
		messages = append(messages, rest.next(id))
	}
	if len(messages) == 0 || messages[0].Time.Sub(liveAt).Abs() > longestSession {
		return nil
	}
	return messages
}

func appendMessage(b []byte, m *slp.Message) []byte {
	stamp := m.Time.UnixMicro() << 1
	if m.FromHandset {
		stamp |= 1
	}
	handset, _ := m.Handset.AppendBinary(make([]byte, 0, 32)) // it never fails
	b = binary.BigEndian.AppendUint64(b, uint64(stamp))
	return appendField(appendField(appendField(appendField(b, m.Name), m.Via), handset), m.PDU)
}

func appendField[T string | []byte](b []byte, field T) []byte {
	return append(binary.AppendUvarint(b, uint64(len(field))), field...)
}

// packedMessages is what is left to read of appendMessage's output.
type packedMessages []byte

func (p *packedMessages) next(id slp.SessionID) slp.Message {
	stamp := int64(binary.BigEndian.Uint64(*p))
	*p = (*p)[8:]
	m := slp.Message{Session: id, Time: time.UnixMicro(stamp >> 1), FromHandset: stamp&1 != 0}
	m.Name, m.Via = string(p.field()), string(p.field())
	_ = m.Handset.UnmarshalBinary(p.field()) // it reads what AppendBinary wrote
	m.PDU = p.field()
	return m
}

func (p *packedMessages) field() []byte {
	size, start := binary.Uvarint(*p)
	end := start + int(size)
	field := (*p)[start:end:end]
	*p = (*p)[end:]
	return field
}
