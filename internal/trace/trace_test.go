package trace

import (
	"bytes"
	"context"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func message(number, handset string, size int) slp.Message {
	pdu := append([]byte{byte(size >> 8), byte(size), 2}, make([]byte, size-3)...)
	return slp.Message{Time: time.Unix(1e9, 5), ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: number}, Handset: netip.MustParseAddrPort(handset), PDU: pdu}
}

func sizesIn(t *testing.T, file []byte) (sizes []int) {
	_, err := capture.Read(bytes.NewReader(file), capture.Options{OnMessage: func(m capture.Message) error {
		sizes = append(sizes, len(m.Data))
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	return sizes
}

func TestAFileGainsTheChosenSessionsAcrossRestarts(t *testing.T) {
	var taps Taps
	path := filepath.Join(t.TempDir(), "trace")
	for range 2 {
		stop, err := taps.ToFile(FileConfig{Path: path, Identities: []string{"+111", "2001:db8::7"}}, slog.Default())
		if err != nil {
			t.Fatal(err)
		}
		taps.Add(message("222", "10.0.0.1:40000", 30))
		taps.Add(message("333", "[2001:db8::7]:40000", 20))
		taps.Add(message("111", "10.0.0.1:1000", ulp.MaxFrame))
		stop()
	}
	file, _ := os.ReadFile(path)
	info, _ := os.Stat(path)
	if sizes := sizesIn(t, file); len(sizes) != 4 || sizes[2] != 20 || sizes[3] != ulp.MaxFrame || info.Mode()&0o077 != 0 || len(taps.current()) != 0 {
		t.Errorf("PDUs of %v octets, in a file of mode %v", sizes, info.Mode())
	}
}

func TestASlowReaderLosesPDUsAndIsTold(t *testing.T) {
	var taps Taps
	tap, _ := taps.Open([]string{Everyone})
	for range maxQueued + 2 {
		taps.Add(message("111", "10.0.0.1:40000", 10))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var file bytes.Buffer
	if err := tap.Copy(ended, &file); err == nil || !strings.HasPrefix(err.Error(), "2 PDUs were left out") || len(sizesIn(t, file.Bytes())) != maxQueued {
		t.Error(err)
	}
}

func TestTracesAreLimited(t *testing.T) {
	var taps Taps
	for i := range maxTaps + 1 {
		if _, err := taps.Open([]string{"111"}); (err != nil) != (i == maxTaps) {
			t.Errorf("trace %d: %v", i+1, err)
		}
	}
	if Check(nil) == nil || Check([]string{"nobody"}) == nil {
		t.Error("a trace of nobody was accepted")
	}
}
