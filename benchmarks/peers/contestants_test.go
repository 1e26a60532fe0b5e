package peers

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/pdujson"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/refdata/erlang"
)

type operation string

const (
	decode operation = "decode"
	encode operation = "encode"
)

// job is one operation on PDUs of one protocol.
type job struct {
	op    operation
	proto string
	pdus  [][]byte
}

// contestant times so many rounds of a job, or returns 0 if it cannot do it.
type contestant func(j job, rounds int) time.Duration

func must(b *testing.B, err error) {
	if err != nil {
		b.Fatal(err)
	}
}

// reusing is our codec with one value, or one buffer, for all PDUs.
func reusing(b *testing.B) contestant {
	return func(j job, rounds int) time.Duration {
		if j.op == encode {
			return timeEncoding(b, j, rounds, make([]byte, 0, 1<<17))
		}
		value := pdujson.NewValue(j.proto)
		for _, pdu := range j.pdus {
			must(b, value.UnmarshalPER(pdu))
		}
		start := time.Now()
		for range rounds {
			for _, pdu := range j.pdus {
				must(b, value.UnmarshalPER(pdu))
			}
		}
		return time.Since(start)
	}
}

// fresh is our codec with a new value, or a new buffer, for each PDU.
func fresh(b *testing.B) contestant {
	return func(j job, rounds int) time.Duration {
		if j.op == encode {
			return timeEncoding(b, j, rounds, nil)
		}
		start := time.Now()
		for range rounds {
			for _, pdu := range j.pdus {
				must(b, pdujson.NewValue(j.proto).UnmarshalPER(pdu))
			}
		}
		return time.Since(start)
	}
}

func timeEncoding(b *testing.B, j job, rounds int, buf []byte) time.Duration {
	values := make([]asn1per.Value, len(j.pdus))
	for i, pdu := range j.pdus {
		values[i] = pdujson.NewValue(j.proto)
		must(b, values[i].UnmarshalPER(pdu))
	}
	start := time.Now()
	for range rounds {
		for _, value := range values {
			_, err := value.AppendPER(buf)
			must(b, err)
		}
	}
	return time.Since(start)
}

func erlangPeer(b *testing.B) contestant {
	return process(b, refdata.Tool(b, "escript"), filepath.Join("testdata", "peer.escript"),
		erlang.OptimisedCodec(b, "ulp"), erlang.OptimisedCodec(b, "lpp"), erlang.OptimisedCodec(b, "rrlp"))
}

func asn1cPeer(b *testing.B) contestant {
	dir := b.TempDir()
	driver, err := filepath.Abs(filepath.Join("testdata", "peer.c"))
	must(b, err)
	build := exec.CommandContext(b.Context(), "sh", "-ec",
		`"$1" -gen-PER -fcompound-names "$2"/*.asn; rm -f converter-*.c; cc -O2 -w -I. -o peer "$3" *.c -lm`,
		"sh", refdata.Tool(b, "asn1c"), refdata.Path(b, "asn1", "ulp"), driver)
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		b.Fatalf("building asn1c's codec: %v\n%s", err, out[max(0, len(out)-2000):])
	}
	return process(b, filepath.Join(dir, "peer"))
}

// process starts a peer that speaks the line protocol of testdata/peer.escript.
func process(b *testing.B, program string, args ...string) contestant {
	cmd := exec.CommandContext(b.Context(), program, args...)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	must(b, err)
	out, err := cmd.StdoutPipe()
	must(b, err)
	must(b, cmd.Start())
	b.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
	answers := bufio.NewScanner(out)
	return func(j job, rounds int) time.Duration {
		line := fmt.Appendf(nil, "%s %s %d", j.op, j.proto, rounds)
		for _, pdu := range j.pdus {
			line = fmt.Appendf(line, " %x", pdu)
		}
		_, err := in.Write(append(line, '\n'))
		must(b, err)
		if !answers.Scan() {
			b.Fatalf("%s: %v", program, io.ErrUnexpectedEOF)
		}
		if answers.Text() == "unsupported" {
			return 0
		}
		nanoseconds, err := strconv.ParseInt(answers.Text(), 10, 64)
		must(b, err)
		return time.Duration(nanoseconds)
	}
}
