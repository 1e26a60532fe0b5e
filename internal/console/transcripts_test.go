package console

import (
	"bytes"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/eslp/eslp/slp"
)

func TestATranscriptGivesBackItsMessages(t *testing.T) {
	id, now := slp.SessionID{1}, time.UnixMicro(time.Now().UnixMicro())
	want := []slp.Message{
		{Session: id, Time: now, Name: "SUPL INIT", Via: "udp", PDU: []byte{1, 2}},
		{Session: id, Time: now, Name: "SUPL POS", Via: "tls", FromHandset: true, Handset: netip.MustParseAddrPort("10.0.0.1:4000"), PDU: []byte{3}},
		{Session: id, Time: now.Add(time.Second), Handset: netip.MustParseAddrPort("[2001:db8::2]:1"), PDU: bytes.Repeat([]byte{4}, 20_000)},
	}
	var kept Transcripts
	for _, m := range want {
		kept.Add(m)
	}
	if got := kept.Of(id, now); !reflect.DeepEqual(got, want) {
		t.Errorf("got %.20v", got)
	}
}

func TestTranscriptsAreBounded(t *testing.T) {
	var kept Transcripts
	now := time.Now()
	id := func(n int) slp.SessionID { return slp.SessionID{1, 0, byte(n >> 8), byte(n)} }
	for n := range maxTranscripts + 1 {
		kept.Add(slp.Message{Session: id(n), Time: now, PDU: []byte{1}})
	}
	for range 2 * maxMessages {
		kept.Add(slp.Message{Session: id(1), Time: now})
	}
	if oldest, next, stale := kept.Of(id(0), now), kept.Of(id(1), now), kept.Of(id(1), now.Add(-time.Hour)); oldest != nil || len(next) != maxMessages || stale != nil {
		t.Errorf("kept %d of the oldest, %d of the next, and %d for an earlier call with that id", len(oldest), len(next), len(stale))
	}
	kept.Add(slp.Message{Session: id(2), Time: now, PDU: make([]byte, maxTranscriptBytes)})
	if kept.bytes > maxTranscriptBytes {
		t.Errorf("%d bytes are kept", kept.bytes)
	}
}
