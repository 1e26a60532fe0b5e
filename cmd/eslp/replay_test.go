package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/refdata"
)

func ownCapture(t *testing.T) string {
	file, err := os.ReadFile(filepath.Join(refdata.ModuleRoot(), "testdata", "captures", "plain.pcapng"))
	if err != nil {
		t.Fatal(err)
	}
	return string(file)
}

// signalling closes a channel at its first write.
type signalling struct {
	strings.Builder
	written chan struct{}
}

func (s *signalling) Write(p []byte) (int, error) {
	if s.Len() == 0 {
		close(s.written)
	}
	return s.Builder.Write(p)
}

func TestReplayPrintsAndStopsWhileItsPipeIsSilent(t *testing.T) {
	for _, args := range [][]string{{"replay", "-"}, {"replay", "-", "--json"}} {
		t.Run(strings.Join(args, " "), func(t *testing.T) {
			t.Parallel()
			want, _, _ := runOnLines(t, ownCapture(t), args...)
			silent, open := io.Pipe()
			defer open.Close()
			ctx, interrupt := context.WithCancel(t.Context())
			stdout, stderr := &signalling{written: make(chan struct{})}, new(strings.Builder)
			go func() {
				<-stdout.written
				interrupt()
			}()
			status := run(ctx, args, io.MultiReader(strings.NewReader(ownCapture(t)), silent), stdout, stderr)
			if status != 1 || stdout.String() != want || stderr.String() != "eslp: interrupted; what had been read is printed\n" {
				t.Errorf("status %d, %s\n%s", status, stderr, stdout)
			}
		})
	}
}

func TestReplayRefusesFlagsThatCannotWork(t *testing.T) {
	for args, says := range map[string]string{
		"--id 15555550100":                      "--id needs --to and --mlp",
		"--ca ca.pem":                           "--ca needs --to",
		"--nested":                              "--nested needs --json",
		"--session 15555550100":                 "8 hexadecimal digits",
		"--to 127.0.0.1:0 --mlp 127.0.0.1:9211": `--mlp: "127.0.0.1:9211" is not a URL`,
	} {
		if _, stderr, status := runOnLines(t, "", strings.Fields("replay - "+args)...); status != 2 || !strings.Contains(stderr, says) {
			t.Errorf("%s: status %d, %s", args, status, stderr)
		}
	}
}

func TestReplayBlamesThePortsOnlyIfNothingIsOnThem(t *testing.T) {
	for server, says := range map[string]string{"10.0.0.1:7275": "is encrypted", "10.0.0.1:443": "--port"} {
		c := capturetest.Connect(time.Unix(1e9, 0), "10.0.0.7:40000", server)
		c.Send(0, []byte("\x17\x03\x03\x00\x03abc"))
		_, stderr, status := runOnLines(t, string(capturetest.Pcap(capturetest.RawIP(), c.Close())), "replay", "-")
		if status != 0 || !strings.Contains(stderr, says) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%s: status %d, %s", server, status, stderr)
		}
	}
}

func TestReplayTellsAHangupFromATimerOverrun(t *testing.T) {
	lines, _, _ := runOnLines(t, ownCapture(t), "replay", "-", "--json")
	start, err := hex.DecodeString(regexp.MustCompile(`"hex":"(\w+)".*msSUPLSTART`).FindStringSubmatch(lines)[1])
	if err != nil {
		t.Fatal(err)
	}
	for patience, overrun := range map[time.Duration]bool{2 * time.Second: false, 20 * time.Second: true} {
		c := capturetest.Connect(time.Unix(1e9, 0), "10.0.0.7:40000", "10.0.0.1:7275")
		c.Send(0, start)
		c.Now = c.Now.Add(patience)
		packets := append(c.Close(), capturetest.Connect(c.Now.Add(time.Minute), "10.0.0.8:40000", "10.0.0.1:7275").Close()...)
		out, _, _ := runOnLines(t, string(capturetest.Pcap(capturetest.RawIP(), packets)), "replay", "-")
		if !strings.Contains(out, fmt.Sprintf("the handset closed the connection at %.0f.001 s", patience.Seconds())) || strings.Contains(out, "timer overrun") != overrun {
			t.Errorf("after %v:\n%s", patience, out)
		}
	}
}
