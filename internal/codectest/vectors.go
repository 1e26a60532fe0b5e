// Package codectest is the harness that every generated codec is tested with:
// reference vectors, random values, and the properties that any input must keep.
package codectest

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/refdata"
)

// Hex is bytes written as hex in JSON.
type Hex []byte

// UnmarshalText reads hex digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// Vector is an encoding and its value.
type Vector struct {
	Proto     string          `json:"proto"`
	Name      string          `json:"name"`
	Hex       Hex             `json:"hex"`
	Canonical Hex             `json:"canonical"` // what JER encodes to, if not Hex
	JER       json.RawMessage `json:"jer"`
}

// Load reads a file of vectors, a JSON object a line, plain or gzip.
func Load(tb testing.TB, path string) (vectors []Vector) {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	var r io.Reader = bytes.NewReader(data)
	if strings.HasSuffix(path, ".gz") {
		if r, err = gzip.NewReader(r); err != nil {
			tb.Fatal(err)
		}
	}
	for lines := json.NewDecoder(r); lines.More(); {
		var v Vector
		if err := lines.Decode(&v); err != nil {
			tb.Fatalf("%s: %v", path, err)
		}
		if v.Canonical == nil {
			v.Canonical = v.Hex
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// Reference returns a protocol's real and random vectors from the reference data.
func Reference(tb testing.TB, proto string) (vectors []Vector) {
	tb.Helper()
	for _, v := range Load(tb, refdata.Path(tb, "vectors", "real.jsonl")) {
		if v.Proto == proto {
			vectors = append(vectors, v)
		}
	}
	return append(vectors, Load(tb, refdata.Path(tb, "vectors", proto+".jsonl.gz"))...)
}

// CheckVectors takes each vector from PER to JSON and back. All are decoded into
// one value, which must show nothing of the one before.
func CheckVectors(t *testing.T, root asn1per.Root, vectors []Vector) {
	t.Helper()
	if len(vectors) == 0 {
		t.Fatal("no vectors")
	}
	reused := root.New()
	for i, v := range vectors {
		if err := reused.UnmarshalPER(v.Hex); err != nil {
			t.Errorf("vector %d %s: %v", i, v.Name, err)
			continue
		}
		if diff := DiffJSON(t, v.JER, JSON(t, reused)); diff != "" {
			t.Errorf("vector %d %s decodes differently (-want +got):\n%s", i, v.Name, diff)
		}
		parsed := root.New()
		if err := parsed.UnmarshalJSON(v.JER); err != nil {
			t.Errorf("vector %d %s: %v", i, v.Name, err)
			continue
		}
		for _, value := range []asn1per.Value{reused, parsed} {
			if got, err := value.AppendPER(nil); err != nil || !bytes.Equal(got, v.Canonical) {
				t.Errorf("vector %d %s encodes to %x, %v; want %x", i, v.Name, got, err, []byte(v.Canonical))
			}
		}
	}
}

// JSON returns v's JSON form.
func JSON(tb testing.TB, v asn1per.Value) []byte {
	tb.Helper()
	out, err := v.AppendJSON(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return out
}

// DiffJSON compares two documents, ignoring the order of members.
func DiffJSON(tb testing.TB, want, got []byte) string {
	tb.Helper()
	var trees [2]any
	var sorted [2][]byte
	for i, doc := range [][]byte{want, got} {
		d := json.NewDecoder(bytes.NewReader(doc))
		d.UseNumber()
		if err := d.Decode(&trees[i]); err != nil {
			tb.Fatalf("%v in %.200s", err, doc)
		}
		sorted[i], _ = json.Marshal(trees[i]) // cannot fail on what was just parsed
	}
	if bytes.Equal(sorted[0], sorted[1]) {
		return ""
	}
	return cmp.Diff(trees[0], trees[1])
}
