//go:build linux

package replay

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/rig/process"
)

// BenchmarkBesideTshark has both print every PDU, and the payloads inside, as JSON.
func BenchmarkBesideTshark(b *testing.B) {
	tshark, eslp := refdata.Tool(b, "tshark"), process.Build(b, "eslp")
	path, pdus := manySessions(b, 100_000)
	for b.Loop() {
		theirs := run(b, pdus, `"ulp.ULP_PDU_element"`, tshark, "-n", "-r", path, "-Y", "ulp", "-T", "json", "-J", "ulp")
		flat := run(b, pdus, `"pdu":{`, eslp, "replay", "--json", path)
		nested := run(b, pdus, `"pdu":{`, eslp, "replay", "--json", "--nested", path)
		b.ReportMetric(theirs.took.Seconds(), "tshark-s")
		b.ReportMetric(flat.took.Seconds(), "eslp-s")
		b.ReportMetric(theirs.took.Seconds()/flat.took.Seconds(), "x-tshark")
		b.ReportMetric(theirs.took.Seconds()/nested.took.Seconds(), "nested-x-tshark")
	}
}

// BenchmarkMemory shows the peak of drawing ladders as the capture grows.
func BenchmarkMemory(b *testing.B) {
	eslp := process.Build(b, "eslp")
	for _, size := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			path, pdus := manySessions(b, size)
			for b.Loop() {
				b.ReportMetric(run(b, pdus, "- SUPL ", eslp, "replay", path).peakMB, "peak-MB")
			}
		})
	}
}

// manySessions repeats the connections of one of our captures, each from a new address.
func manySessions(b *testing.B, atLeast int) (path string, pdus int) {
	own, err := os.ReadFile(filepath.Join(refdata.ModuleRoot(), "testdata", "captures", "plain.pcapng"))
	var messages []capture.Message
	if err == nil {
		_, err = capture.Read(bytes.NewReader(own), capture.Options{OnMessage: func(m capture.Message) error {
			if m.Protocol == capture.ULP && m.Connection != 0 {
				m.Data = bytes.Clone(m.Data)
				messages = append(messages, m)
			}
			return nil
		}})
	}
	// The last session never ends, so its copies would count as one.
	messages = messages[:slices.IndexFunc(messages, func(m capture.Message) bool { return m.Connection == messages[len(messages)-1].Connection })]
	path = filepath.Join(b.TempDir(), "many.pcap")
	file, createErr := os.Create(path)
	if err != nil || createErr != nil {
		b.Fatal(err, createErr)
	}
	defer file.Close()
	const pcapHeader = 24
	for n, at := 0, messages[0].Time; pdus < atLeast; n++ {
		c := capturetest.Connect(at, fmt.Sprintf("10.%d.%d.%d:40000", 1+n>>16, byte(n>>8), byte(n)), "10.0.0.1:7275")
		for first := messages[pdus%len(messages)]; messages[pdus%len(messages)].Connection == first.Connection; pdus++ {
			m := messages[pdus%len(messages)]
			c.Send(map[bool]int{true: 0, false: 1}[m.FromClient], m.Data)
		}
		if _, err := file.Write(capturetest.Pcap(capturetest.RawIP(), c.Close())[min(n, 1)*pcapHeader:]); err != nil {
			b.Fatal(err)
		}
		at = c.Now
	}
	return path, pdus
}

type cost struct {
	took   time.Duration
	peakMB float64
}

// run checks that the output has a line with mark for each PDU.
func run(b *testing.B, pdus int, mark string, command ...string) cost {
	cmd, began := exec.Command(command[0], command[1:]...), time.Now()
	out, err := cmd.StdoutPipe()
	if err != nil || cmd.Start() != nil {
		b.Fatalf("cannot start %s", command[0])
	}
	found := 0
	for lines := bufio.NewScanner(bufio.NewReaderSize(out, 1<<20)); lines.Scan(); {
		if bytes.Contains(lines.Bytes(), []byte(mark)) {
			found++
		}
	}
	if err := cmd.Wait(); err != nil || found != pdus {
		b.Fatalf("%s printed %d of %d PDUs: %v", command[0], found, pdus, err)
	}
	return cost{time.Since(began), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024}
}
