package sms

import (
	"bytes"
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/eslp/eslp/internal/refdata"
)

// userDataOf returns the TP-UD of an SMS-DELIVER that starts with its SMSC.
func userDataOf(deliver []byte) []byte {
	rest := deliver[1+deliver[0]+1:]
	const protocolCodingTimeAndLength = 1 + 1 + 7 + 1
	return rest[2+(rest[0]+1)/2+protocolCodingTimeAndLength:]
}

func TestUserDataMatchesTheReferenceMessages(t *testing.T) {
	table, err := os.ReadFile(refdata.Path(t, "vectors", "sms.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	want := map[string][]byte{}
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		name, digits, _ := strings.Cut(line, "\t")
		deliver, err := hex.DecodeString(digits)
		if err != nil {
			t.Fatal(err)
		}
		want[name] = userDataOf(deliver)
	}
	const portsHeader = 7
	init := want["cts-mt-sms-port7275"][portsHeader:]
	for name, format := range map[string]Format{"cts-wap-push-sms": WAPPush, "cts-mt-sms-port7275": Port} {
		got, err := format.UserData(init, 0)
		if err != nil || len(got) != 1 || !bytes.Equal(got[0], want[name]) {
			t.Errorf("%s: got %x, %v\nwant %x", name, got, err, want[name])
		}
	}
}

func TestSegmentsFitAndJoinInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]Format{WAPPush, WAPPushCompact, Port}).Draw(t, "format")
		size := rapid.IntRange(1, 600).Draw(t, "size")
		init := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "init")
		segments, err := format.UserData(init, rapid.Byte().Draw(t, "reference"))
		if err != nil {
			t.Fatal(err)
		}
		var handset Receiver
		var got []byte
		for _, segment := range rapid.Permutation(segments).Draw(t, "order") {
			if len(segment) > maxUserData || got != nil {
				t.Fatalf("a segment has %d bytes, or came after the whole %x", len(segment), got)
			}
			if got, err = handset.Receive(segment); err != nil {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(got, init) {
			t.Fatalf("got %x", got)
		}
	})
}

func TestUserDataRefusals(t *testing.T) {
	if _, err := Port.UserData(make([]byte, 40_000), 0); err == nil || !strings.Contains(err.Error(), "255 segments") {
		t.Errorf("got %v", err)
	}
	if _, err := Format("mms").UserData([]byte{1}, 0); err == nil || !strings.Contains(err.Error(), `"mms"`) {
		t.Errorf("got %v", err)
	}
}

func FuzzReceive(f *testing.F) {
	segments, _ := WAPPush.UserData(make([]byte, 100), 1)
	f.Add(segments[0], segments[1])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var handset Receiver
		for _, segment := range [][]byte{first, second} {
			if init, _ := handset.Receive(segment); len(init) > len(first)+len(second) {
				t.Errorf("%d bytes came out", len(init))
			}
		}
	})
}
