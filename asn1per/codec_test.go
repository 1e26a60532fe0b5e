package asn1per_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/asn1per/internal/probe"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata/erlang"
)

var roots = probe.Roots()

func erlangProbe(t *testing.T) string {
	return erlang.Build(t, "probe", []string{"internal/probe/Probe.asn"})
}

func parse(t *testing.T, root, jer string) asn1per.Value {
	t.Helper()
	v := roots[root].New()
	if err := v.UnmarshalJSON([]byte(jer)); err != nil {
		t.Fatal(err)
	}
	return v
}

func encode(t *testing.T, v asn1per.Value) []byte {
	t.Helper()
	per, err := v.AppendPER(nil)
	if err != nil {
		t.Fatal(err)
	}
	return per
}

func vector(t *testing.T, root, name, jer string) codectest.Vector {
	t.Helper()
	per := encode(t, parse(t, root, jer))
	return codectest.Vector{Name: name, Hex: per, Canonical: per, JER: []byte(jer)}
}

func TestEveryConstruct(t *testing.T) {
	codectest.CheckProperties(t, slices.Collect(maps.Values(roots)))
}

func TestErlangAgreesOnEveryConstruct(t *testing.T) {
	dir := erlangProbe(t)
	for name, root := range roots {
		if name == "Reordered" {
			continue // Erlang/OTP indexes alternatives as written, not by tag
		}
		codectest.CheckWithErlang(t, dir, "probe", name, codectest.Random(t, root, 7, 400))
	}
}

// The bytes here were worked out from X.691, not by the codec.
func TestKnownEncodings(t *testing.T) {
	for _, c := range []struct{ name, root, jer, hex string }{
		{"an empty extensible SEQUENCE has its bit", "Sampler", `{"empty":{},"joined":{"left":3,"last":true}}`, "0194"},
		{"enumerations are indexed by number", "Sampler", `{"colour":"red"}`, "0440"},
		{"an extension enumeration", "Sampler", `{"level":"beyond"}`, "024080"},
		{"alternatives are indexed by tag", "Reordered", `{"last":true}`, "a0"},
		{"a NULL in an open type is one zero octet", "New", `{"kind":"a","body":{"none":null},"info":{"id":0},"void":{},"tail":255}`, "20404003fc"},
		{"a group of one NULL", "New", `{"kind":"b","body":{"number":0},"info":{"id":0,"only":null},"void":{},"tail":0}`, "410110180000"},
		{"trailing zero bits are kept", "Bulk", `{"shift":{"value":"80","length":3},"body":{"octets":""},"tail":1}`, "70000080"},
	} {
		t.Run(c.name, func(t *testing.T) {
			per, _ := hex.DecodeString(c.hex)
			codectest.CheckVectors(t, roots[c.root], []codectest.Vector{{Hex: per, Canonical: per, JER: []byte(c.jer)}})
		})
	}
}

func TestDefaultsAreNotSent(t *testing.T) {
	got := encode(t, parse(t, "Sampler", `{"defaults":{"count":3,"on":true,"colour":"green"}}`))
	if want := encode(t, parse(t, "Sampler", `{"defaults":{}}`)); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func fragmentVectors(t *testing.T) (vectors []codectest.Vector) {
	pattern := make([]byte, 150_000)
	for i := range pattern {
		pattern[i] = byte(i*7 + i>>8)
	}
	add := func(name string, n int, body string) {
		jer := fmt.Sprintf(`{"shift":{"value":"%s","length":%d},"body":{%q:%s},"tail":171}`,
			strings.Repeat("00", (len(vectors)%8+7)/8), len(vectors)%8, name, body)
		vectors = append(vectors, vector(t, "Bulk", fmt.Sprint(name, n), jer))
	}
	// An open type is its contents and their own length: two or three octets more.
	for _, n := range []int{0, 125, 126, 127, 128, 16379, 16380, 16381, 16382, 16383, 16384, 16385, 32765, 32766, 32768, 65533, 65534, 65536, 65537, 81920, 147457} {
		add("octets", n, fmt.Sprintf(`"%X"`, pattern[:n]))
		add("open", n, fmt.Sprintf(`"%X"`, pattern[:n]))
		add("twice", n, fmt.Sprintf(`{"inner":"%X","after":true}`, pattern[:n]))
		if n%16384 <= 1 && n < 70000 {
			add("bits", n, fmt.Sprintf(`{"value":"%X%s","length":%d}`, pattern[:n/8], strings.Repeat("80", n%8), n))
			add("text", n, `"`+strings.Repeat("seven..", n)[:n]+`"`)
			add("list", n, "["+strings.Repeat("1,5,0,", n)[:max(2*n-1, 0)]+"]")
		}
	}
	return vectors
}

func TestFragmentation(t *testing.T) {
	vectors := fragmentVectors(t)
	codectest.CheckVectors(t, roots["Bulk"], vectors)
	var v probe.Bulk
	var buf []byte
	for _, vec := range vectors {
		codectest.CheckInput(t, roots["Bulk"], &v, vec.Hex[:len(vec.Hex)*2/3])
		codectest.CheckInput(t, roots["Bulk"], &v, vec.Hex[:len(vec.Hex)-2])
		allocs := testing.AllocsPerRun(2, func() {
			if err := v.UnmarshalPER(vec.Hex); err != nil {
				t.Fatal(err)
			}
			buf, _ = v.AppendPER(buf[:0])
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", vec.Name, allocs)
		}
	}
	t.Run("Erlang", func(t *testing.T) { codectest.CheckWithErlang(t, erlangProbe(t), "probe", "Bulk", vectors) })
}

func TestAnOlderReleaseReadsANewerOne(t *testing.T) {
	newer := encode(t, parse(t, "New", `{"kind":"c","body":{"blob":"CAFE"},
		"info":{"id":2,"note":true,"needed":999,"extra":"`+strings.Repeat("AB", 20000)+`","only":null},"void":{"filled":{"left":1}},"tail":77}`))
	var old probe.Old
	if err := old.UnmarshalPER(newer); err != nil {
		t.Fatal(err)
	}
	want := `{"kind":"_ext_0","body":{"_ext_0":"02CAFE"},"info":{"id":2,"note":true},"void":{},"tail":77}`
	if got := codectest.JSON(t, &old); string(got) != want {
		t.Fatalf("got %s\nwant %s", got, want)
	}
	// The unknown value and alternative are passed on; the shorter bitmap is read.
	var back probe.New
	if err := back.UnmarshalPER(encode(t, parse(t, "Old", want))); err != nil {
		t.Fatal(err)
	}
	want = `{"kind":"c","body":{"blob":"CAFE"},"info":{"id":2,"note":true},"void":{},"tail":77}`
	if got := codectest.JSON(t, &back); string(got) != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func fromBits(bits string) []byte {
	bits = strings.ReplaceAll(bits, " ", "")
	out := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		out[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	return out
}

func TestLongExtensionBitmaps(t *testing.T) {
	for _, n := range []int{2, 50, 51, 64, 65, 200} {
		length := fmt.Sprintf("0%06b", n-1)
		if n > 127 {
			length = fmt.Sprintf("1 10%014b", n)
		} else if n > 64 {
			length = fmt.Sprintf("1 %08b", n)
		}
		bitmap := "1" + strings.Repeat("0", n-2) + "1"
		var old probe.Old
		err := old.UnmarshalPER(fromBits("00 00000 1 11" + length + bitmap + "00000001 10000000 00000001 11111111 0 00101010"))
		if err != nil || old.Info.Note != asn1per.Some(true) || old.Tail != 42 {
			t.Errorf("%d additions: %+v, %v", n, old, err)
		}
	}
}

func TestAppendKeepsWhatTheBufferHolds(t *testing.T) {
	for _, vec := range codectest.Random(t, roots["New"], 3, 30) {
		v := parse(t, "New", string(vec.JER))
		for spare := range len(vec.Hex) + 10 {
			backing := bytes.Repeat([]byte{0xff}, 3+spare+8)
			got, err := v.AppendPER(backing[: 3 : 3+spare])
			if want := append([]byte{0xff, 0xff, 0xff}, vec.Hex...); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("with %d spare octets: %x, %v; want %x", spare, got, err, want)
			}
			if bytes.Count(backing[3+spare:], []byte{0xff}) != 8 {
				t.Fatalf("wrote beyond a capacity of %d", spare)
			}
		}
	}
}

func FuzzUnmarshalPER(f *testing.F)  { codectest.FuzzPER(f, roots["Sampler"]) }
func FuzzUnmarshalJSON(f *testing.F) { codectest.FuzzJSON(f, roots["Sampler"]) }
