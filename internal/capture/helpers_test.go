package capture

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

const handsetAddress, serverAddress = "10.0.0.7:40000", "10.0.0.1:7275"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ownPDUs(tb testing.TB) (pdus [][]byte) {
	for _, v := range codectest.Load(tb, filepath.Join(refdata.ModuleRoot(), "testdata", "pdus.jsonl")) {
		if v.Proto == "ulp" {
			pdus = append(pdus, v.Hex)
		}
	}
	return append(pdus, pdus...)
}

// conversation has the two sides send the PDUs in turn.
func conversation(client, server string, pdus [][]byte) []capturetest.Packet {
	c := capturetest.Connect(noon, client, server)
	for i, pdu := range pdus {
		c.Send(i%2, pdu)
	}
	return c.Close()
}

func rawCapture(packets []capturetest.Packet) []byte {
	return capturetest.Pcap(capturetest.RawIP(), packets)
}

func hexes(pdus [][]byte) (texts []string) {
	for _, pdu := range pdus {
		texts = append(texts, hex.EncodeToString(pdu))
	}
	return texts
}

type reading struct {
	messages []Message
	warnings string
}

func read(tb testing.TB, file []byte, o Options) (r reading) {
	tb.Helper()
	o.OnMessage = func(m Message) error {
		m.Data = bytes.Clone(m.Data)
		r.messages = append(r.messages, m)
		return nil
	}
	o.OnWarning = func(text string) { r.warnings += text + "\n" }
	if _, err := Read(bytes.NewReader(file), o); err != nil {
		tb.Fatal(err)
	}
	return r
}

func (r reading) pdus() (pdus []string) {
	for _, m := range r.messages {
		if m.Protocol == ULP {
			pdus = append(pdus, hex.EncodeToString(m.Data))
		}
	}
	return pdus
}

// expect wants no warning at all if warning is empty.
func (r reading) expect(tb testing.TB, pdus []string, warning string) {
	tb.Helper()
	if diff := cmp.Diff(pdus, r.pdus()); diff != "" {
		tb.Errorf("PDUs (-want +got):\n%s\nwarnings: %s", diff, r.warnings)
	}
	if !strings.Contains(r.warnings, warning) || warning == "" && r.warnings != "" {
		tb.Errorf("warnings %q, want %q", r.warnings, warning)
	}
}

func saved(tb testing.TB, data []byte) string {
	path := filepath.Join(tb.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func fixture(name string) string {
	return filepath.Join(refdata.ModuleRoot(), "testdata", "captures", name)
}
