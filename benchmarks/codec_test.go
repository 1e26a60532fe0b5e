package benchmarks

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/pdujson"
	"github.com/eslp/eslp/internal/refdata"
)

// workload is the project's own PDUs, after the real ones if those are there.
func workload(tb testing.TB) (vectors []codectest.Vector) {
	tb.Helper()
	recorded := filepath.Join(refdata.Dir(), "vectors", "real.jsonl")
	if _, err := os.Stat(recorded); err == nil {
		vectors = codectest.Load(tb, recorded)
	}
	return append(vectors, codectest.Load(tb, filepath.Join("..", "testdata", "pdus.jsonl"))...)
}

// warm returns v's value, and a buffer for it, in the state that reuse leaves them in.
func warm(tb testing.TB, v codectest.Vector) (value asn1per.Value, buf []byte) {
	tb.Helper()
	value = pdujson.NewValue(v.Proto)
	err := value.UnmarshalPER(v.Hex)
	if err == nil {
		buf, err = value.AppendPER(nil)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return value, buf
}

func BenchmarkDecode(b *testing.B) {
	for _, v := range workload(b) {
		b.Run(v.Name, func(b *testing.B) {
			value, _ := warm(b, v)
			b.ReportAllocs()
			b.SetBytes(int64(len(v.Hex)))
			for b.Loop() {
				if err := value.UnmarshalPER(v.Hex); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkEncode(b *testing.B) {
	for _, v := range workload(b) {
		b.Run(v.Name, func(b *testing.B) {
			value, buf := warm(b, v)
			b.ReportAllocs()
			b.SetBytes(int64(len(buf)))
			for b.Loop() {
				if _, err := value.AppendPER(buf[:0]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestWorkloadIsRightAndAllocatesNothing(t *testing.T) {
	for _, v := range workload(t) {
		root := asn1per.Root{New: func() asn1per.Value { return pdujson.NewValue(v.Proto) }}
		codectest.CheckVectors(t, root, []codectest.Vector{v})
		value, buf := warm(t, v)
		allocs := testing.AllocsPerRun(10, func() {
			_ = value.UnmarshalPER(v.Hex) // both were checked above
			_, _ = value.AppendPER(buf[:0])
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", v.Name, allocs)
		}
	}
}
