package codectest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/eslp/eslp/asn1per"
)

// Random returns at least n vectors that between them hold every member and
// enumeration value under root.
func Random(tb testing.TB, root asn1per.Root, seed uint64, n int) (vectors []Vector) {
	tb.Helper()
	g := NewGenerator(seed)
	for len(vectors) < n || !g.Covered(root.Type) {
		if len(vectors) > n+5000 {
			tb.Fatal("random values did not reach every type")
		}
		v, jer := root.New(), g.Value(root.Type)
		if err := v.UnmarshalJSON(jer); err != nil {
			tb.Fatalf("%v in %s", err, jer)
		}
		per, err := v.AppendPER(nil)
		if err != nil {
			tb.Fatalf("%v in %s", err, jer)
		}
		vectors = append(vectors, Vector{Hex: per, Canonical: per, JER: jer})
	}
	return vectors
}

// CheckProperties holds each root to the codec's promises, on random values and
// on damaged copies of them.
func CheckProperties(t *testing.T, roots []asn1per.Root) {
	for _, root := range roots {
		vectors := Random(t, root, 1, 60)
		t.Run(reflect.TypeOf(root.New()).Elem().Name(), func(t *testing.T) {
			t.Run("RoundTrip", func(t *testing.T) { CheckVectors(t, root, vectors) })
			t.Run("Reuse", func(t *testing.T) { checkReuse(t, root, vectors) })
			t.Run("Damage", func(t *testing.T) { checkDamage(t, root, vectors) })
			t.Run("Memory", func(t *testing.T) { checkMemory(t, root, vectors) })
		})
	}
}

func checkReuse(t *testing.T, root asn1per.Root, vectors []Vector) {
	reused := root.New()
	for _, v := range vectors {
		input, fresh := bytes.Clone(v.Hex), root.New()
		if err := errors.Join(reused.UnmarshalPER(input), fresh.UnmarshalJSON(v.JER)); err != nil {
			t.Fatal(err)
		}
		clear(input) // the value must not refer to it
		if !reflect.DeepEqual(clone(reused), clone(fresh)) {
			t.Fatalf("a reused value differs from a new one for %x", []byte(v.Hex))
		}
	}
	var buf []byte
	allocs := testing.AllocsPerRun(1, func() {
		for _, v := range vectors {
			if err := reused.UnmarshalPER(v.Hex); err != nil {
				t.Fatal(err)
			}
			buf, _ = reused.AppendPER(buf[:0])
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations with a reused value and buffer", allocs)
	}
}

// clone leaves a root's storage behind, which is all that may differ.
func clone(v asn1per.Value) any {
	return reflect.ValueOf(v).MethodByName("Clone").Call(nil)[0].Interface()
}

func damaged(r *rand.Rand, data []byte) []byte {
	data = bytes.Clone(data)
	switch at := r.IntN(len(data)); r.IntN(4) {
	case 0:
		return data[:at]
	case 1:
		data[at] = 0xff
	default:
		data[at] ^= 1 << r.IntN(8)
	}
	return data
}

func checkDamage(t *testing.T, root asn1per.Root, vectors []Vector) {
	r, reused := rand.New(rand.NewPCG(2, 0)), root.New()
	for range 600 {
		CheckInput(t, root, reused, damaged(r, vectors[r.IntN(len(vectors))].Hex))
	}
}

// The memory that decoding into a new value may claim.
const (
	baseMemory     = 64 << 10
	memoryPerOctet = 4 << 10
)

func checkMemory(t *testing.T, root asn1per.Root, vectors []Vector) {
	r := rand.New(rand.NewPCG(3, 0))
	for range 200 {
		// Ones after a valid start claim the longest lists and every option.
		data := vectors[r.IntN(len(vectors))].Hex
		data = append(bytes.Clone(data[:r.IntN(min(len(data), 60))]), bytes.Repeat([]byte{0xff}, r.IntN(6))...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_ = root.New().UnmarshalPER(data) // most are refused, and that costs memory too
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > uint64(baseMemory+memoryPerOctet*len(data)) {
			t.Fatalf("%x claimed %d bytes", data, used)
		}
	}
}

// CheckInput decodes any bytes into v. The generated code and the table-driven
// walk must agree on them, and what is accepted must survive both encodings.
func CheckInput(t *testing.T, root asn1per.Root, v asn1per.Value, data []byte) {
	t.Helper()
	err := v.UnmarshalPER(data)
	verdict := root.DecodeError(data)
	if walkAccepts := strings.Contains(verdict.Error(), "no cause"); walkAccepts != (err == nil) {
		t.Fatalf("%x: the codec says %v, and the walk %v", data, err, verdict)
	}
	if err != nil {
		if fault, ok := errors.AsType[*asn1per.Error](err); !ok || fault.Err == nil || fault.Bit < 0 || fault.Bit > 8*len(data) {
			t.Fatalf("%x: error %#v has no cause or no place", data, err)
		}
		return
	}
	parsed := root.New()
	if err := parsed.UnmarshalJSON(JSON(t, v)); err != nil {
		t.Fatalf("%x: %v", data, err)
	}
	if !reflect.DeepEqual(clone(v), clone(parsed)) {
		t.Fatalf("%x changed on its way through JSON", data)
	}
	if err := checkStable(t, root, v); err != nil && !strings.Contains(err.Error(), "not a UTCTime") {
		t.Fatalf("%x: %v", data, err)
	}
}

// checkStable returns v's encoding error. If there is none, the encoding must
// decode, and encode again to the same bytes.
func checkStable(t *testing.T, root asn1per.Root, v asn1per.Value) error {
	t.Helper()
	first, err := v.AppendPER(nil)
	verdict := root.EncodeError(v)
	if walkAccepts := strings.Contains(verdict.Error(), "no cause"); walkAccepts != (err == nil) {
		t.Fatalf("%s: the codec says %v, and the walk %v", JSON(t, v), err, verdict)
	}
	if err != nil {
		return err
	}
	again := root.New()
	if err := again.UnmarshalPER(first); err != nil {
		t.Fatalf("our own %x: %v", first, err)
	}
	if second, err := again.AppendPER(nil); err != nil || !bytes.Equal(first, second) {
		t.Fatalf("%x became %x, %v", first, second, err)
	}
	return nil
}

const maxSeed = 2000

// FuzzPER is the body of a decoder's fuzz target.
func FuzzPER(f *testing.F, root asn1per.Root) {
	for _, v := range Random(f, root, 4, 0) {
		if len(v.Hex) < maxSeed {
			f.Add([]byte(v.Hex))
		}
	}
	reused := root.New()
	f.Fuzz(func(t *testing.T, data []byte) { CheckInput(t, root, reused, data) })
}

// FuzzJSON is the body of the JSON reader's fuzz target. What it accepts may
// break constraints, so this tries the encoder's checks as well.
func FuzzJSON(f *testing.F, root asn1per.Root) {
	for _, v := range Random(f, root, 5, 0) {
		f.Add([]byte(v.JER))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if v := root.New(); v.UnmarshalJSON(data) == nil {
			_ = checkStable(t, root, v) // a refusal is fine, if both encoders agree on it
		}
	})
}
