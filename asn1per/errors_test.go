package asn1per_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/asn1per/internal/probe"
	"github.com/eslp/eslp/internal/codectest"
)

func TestDecodeErrorsNameThePlace(t *testing.T) {
	for _, c := range []struct {
		root, bits, want string
		cause            error
	}{
		{"Old", "", "probe: kind: bit 0: truncated", asn1per.ErrTruncated},
		{"Old", "00 00000 0 00 0 00000", "probe: tail: bit 11: truncated", asn1per.ErrTruncated},
		{"Old", "00 00000 0 00 0 00000000 00000 00000001", "probe: bit 19: data after the end of the value", asn1per.ErrTrailing},
		{"Old", "00 00000 1 00 0000000 1 00000000 1", "probe: info.note: bit 26: truncated", asn1per.ErrTruncated},
		{"Sampler", "000001000 11", "probe: colour: bit 9: constraint violated: value 3 is outside 0..2", asn1per.ErrConstraint},
		{"Sampler", "001000000 00000010 000 011", "probe: lists.unbounded[1].left: bit 21: constraint violated: value 4 is outside 1..3", asn1per.ErrConstraint},
		{"Bulk", "000 0 00 11000101", "probe: body.octets: bit 6: malformed: a length fragment must be 16K, 32K, 48K or 64K", asn1per.ErrMalformed},
		{"Bulk", "000 0 10 00000001 0000001 00000000", "probe: body.text: bit 6: constraint violated: a character is not in the permitted alphabet", asn1per.ErrConstraint},
	} {
		v := roots[c.root].New()
		err := v.UnmarshalPER(fromBits(c.bits))
		if !errors.Is(err, c.cause) || err.Error() != c.want {
			t.Errorf("got %v\nwant %s", err, c.want)
		}
	}
}

func TestAFailedDecodeLeavesNothing(t *testing.T) {
	var v probe.Old
	if err := v.UnmarshalPER(fromBits("01 01111 0 11 0 11111")); err == nil || !reflect.DeepEqual(v.Clone(), &probe.Old{}) {
		t.Errorf("%+v, %v", v, err)
	}
}

func TestZeroPaddingIsAccepted(t *testing.T) {
	var v probe.Old
	if err := v.UnmarshalPER(append(fromBits("00 00000 0 00 0 00000111"), make([]byte, 20)...)); err != nil || v.Tail != 7 {
		t.Errorf("%+v, %v", v, err)
	}
}

// validSampler returns a value with every member that the cases below spoil.
func validSampler(t *testing.T) *probe.Sampler {
	for _, vec := range codectest.Random(t, roots["Sampler"], 1, 100) {
		v := parse(t, "Sampler", string(vec.JER)).(*probe.Sampler)
		if v.Integers != nil && v.Strings != nil && v.Lists != nil {
			return v
		}
	}
	t.Fatal("no full value")
	return nil
}

func TestEncodingRefusesWhatBreaksAConstraint(t *testing.T) {
	valid := validSampler(t)
	for want, spoil := range map[string]func(*probe.Sampler){
		"integers.constant: bit 9: constraint violated: value 8 is outside 7..7": func(v *probe.Sampler) { v.Integers.Constant = 8 },
		"integers.narrow: bit 9: constraint violated: value -4 is outside -3..9": func(v *probe.Sampler) { v.Integers.Narrow = -4 },

		"value 10 is outside -3..9":        func(v *probe.Sampler) { v.Integers.Narrow = 10 },
		"value 4 is outside 5..MAX":        func(v *probe.Sampler) { v.Integers.Natural = 4 },
		"value 101 is outside MIN..100":    func(v *probe.Sampler) { v.Integers.AtMost = 101 },
		"size 0 is outside 1..6":           func(v *probe.Sampler) { v.Strings.Flags = asn1per.Bits{} },
		"0x4 is not a string of 2 bits":    func(v *probe.Sampler) { v.Strings.Flags = asn1per.Bits{Value: 4, Len: 2} },
		"is not a string of 59 bits":       func(v *probe.Sampler) { v.Strings.Odd = 1 << 59 },
		"1 octets given for 9 bits":        func(v *probe.Sampler) { v.Strings.Bits = asn1per.BitString{Bytes: []byte{1}, Len: 9} },
		"size 39 is outside 40..40":        func(v *probe.Sampler) { v.Strings.Block = make([]byte, 39) },
		"permitted alphabet":               func(v *probe.Sampler) { v.Strings.Indexed = asn1per.Text("abg") },
		"strings.ascii":                    func(v *probe.Sampler) { v.Strings.ASCII = asn1per.Text("é") },
		"not a UTCTime":                    func(v *probe.Sampler) { v.Strings.Time = asn1per.UTCTime("250230000000Z") },
		"not an object identifier":         func(v *probe.Sampler) { v.Strings.Oid = asn1per.OID{0x80, 1} },
		"size 6 is outside 0..5":           func(v *probe.Sampler) { v.Lists.Nothing = make([]struct{}, 6) },
		"lists.unbounded[1].left":          func(v *probe.Sampler) { v.Lists.Unbounded = []probe.Pair{{Left: 1}, {}} },
		"needs one alternative, and has 0": func(v *probe.Sampler) { v.Choice = &probe.Tagged{} },
		"needs one alternative, and has 2": func(v *probe.Sampler) { v.Choice = &probe.Tagged{Second: true, Third: asn1per.Some(false)} },
		"2 is not a value":                 func(v *probe.Sampler) { v.Colour = asn1per.Some[probe.Colour](2) },
		"11 is not a value":                func(v *probe.Sampler) { v.Level = asn1per.Some[probe.Level](11) },
	} {
		v := valid.Clone()
		spoil(v)
		out, err := v.AppendPER([]byte("kept"))
		if !errors.Is(err, asn1per.ErrConstraint) || !strings.Contains(err.Error(), want) || string(out) != "kept" {
			t.Errorf("got %q, %v\nwant %s", out, err, want)
		}
	}
}

func TestAGroupNeedsItsMandatoryMembers(t *testing.T) {
	v := parse(t, "New", `{"kind":"a","body":{"number":1},"info":{"id":0,"extra":""},"void":{},"tail":0}`)
	if _, err := v.AppendPER(nil); err == nil || !strings.Contains(err.Error(), "info.needed: bit 29: constraint violated: this member is required") {
		t.Error(err)
	}
}

func TestJSONErrorsNameThePlace(t *testing.T) {
	for jer, want := range map[string]string{
		`[]`:                                     "probe: malformed JSON: expected an object",
		`{"colour":`:                             "colour: truncated JSON",
		`{} {}`:                                  "data after the end",
		`{"color":"red"}`:                        `unknown member "color"`,
		`{"colour":"red","colour":"red"}`:        "given twice",
		`{"colour":"pink"}`:                      `colour: constraint violated: "pink" is not one of green, blue, red`,
		`{"choice":{}}`:                          "choice: constraint violated: a CHOICE needs one alternative",
		`{"choice":{"second":0}}`:                "choice.second: malformed JSON: expected null",
		`{"joined":{"left":1}}`:                  "joined.last: constraint violated: this member is required",
		`{"joined":{"left":257}}`:                "value 257 is outside 1..3",
		`{"joined":{"left":1.5}}`:                "1.5 is not a whole number",
		`{"strings":{"array":"00"}}`:             "size 1 is outside 7..7",
		`{"strings":{"octets":"0"}}`:             "not an even number of hex digits",
		`{"strings":{"odd":"ffffffffffffffff"}}`: "bits are set beyond the first 59",
		`{"strings":{"flags":{"length":1}}}`:     "strings.flags.value",
		`{"strings":{"oid":"3.1"}}`:              "not an object identifier",
		`{"lists":{"nested":[[],[],[],[]]}}`:     "more than 3 elements",
	} {
		if err := new(probe.Sampler).UnmarshalJSON([]byte(jer)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v\nwant %s", jer, err, want)
		}
	}
}
