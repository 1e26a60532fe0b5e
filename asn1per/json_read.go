package asn1per

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// ParseJSON sets the value that root points to from its X.697 form. It checks
// names, required members and what the Go types can hold; encoding checks the
// other constraints. On an error the value is left zero.
func (c *Codec) ParseJSON(data []byte, root any) error {
	v := reflect.ValueOf(root).Elem()
	v.SetZero()
	r := jsonReader{json.NewDecoder(bytes.NewReader(data))}
	r.UseNumber()
	fault := r.value(c.Type, v)
	if fault == nil {
		if _, err := r.Token(); !errors.Is(err, io.EOF) {
			fault = jsonFault(ErrTrailing)
		}
	}
	if fault != nil {
		v.SetZero()
	}
	return fault.from(c.Name)
}

type jsonReader struct{ *json.Decoder }

func malformed(format string, args ...any) *Error {
	return jsonFault(fmt.Errorf("%w JSON: %s", ErrMalformed, fmt.Sprintf(format, args...)))
}

func (r jsonReader) next() (json.Token, *Error) {
	token, err := r.Token()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, jsonFault(fmt.Errorf("%w JSON", ErrTruncated))
	} else if err != nil {
		return nil, malformed("%v", err)
	}
	return token, nil
}

// scalar reads a token of type T, which want describes.
func scalar[T bool | string | json.Number](r jsonReader, want string) (T, *Error) {
	token, fault := r.next()
	v, ok := token.(T)
	if fault == nil && !ok {
		fault = malformed("expected %s", want)
	}
	return v, fault
}

func (r jsonReader) expect(want json.Token, description string) *Error {
	token, fault := r.next()
	if fault == nil && token != want {
		fault = malformed("expected %s", description)
	}
	return fault
}

func (r jsonReader) value(t *Type, v reflect.Value) *Error {
	switch t.Kind {
	case KindNull:
		return r.expect(nil, "null")
	case KindBool:
		b, fault := scalar[bool](r, "true or false")
		v.SetBool(b)
		return fault
	case KindInteger:
		return r.integer(t, v)
	case KindEnum:
		return r.enum(t, v)
	case KindFixedBits, KindBits, KindBitString:
		return r.bitString(t, v)
	case KindOctets:
		return r.octets(t, v)
	case KindText, KindUTCTime:
		s, fault := scalar[string](r, "a string")
		v.SetBytes(append([]byte{}, s...))
		return fault
	case KindOID:
		return r.oid(v)
	case KindList:
		return r.list(t, v)
	default:
		return r.object(t, v)
	}
}

func (r jsonReader) wholeNumber() (int64, *Error) {
	text, fault := scalar[json.Number](r, "a number")
	if fault != nil {
		return 0, fault
	}
	n, err := text.Int64()
	if err != nil {
		return 0, malformed("%.30s is not a whole number of up to 64 bits", text)
	}
	return n, nil
}

func (r jsonReader) integer(t *Type, v reflect.Value) *Error {
	n, fault := r.wholeNumber()
	switch {
	case fault != nil:
		return fault
	case v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && n >= 0 && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return jsonFault(t.Range.violation("value", n))
	}
	return nil
}

// unknownIndex reads the name given to an extension of a later release.
func (t *Type) unknownIndex(name string) (int, bool) {
	digits, ok := strings.CutPrefix(name, unknownPrefix)
	index, err := strconv.ParseUint(digits, 10, 15)
	return int(index), ok && err == nil && t.Extensible && t.Kind != KindSequence
}

func (r jsonReader) enum(t *Type, v reflect.Value) *Error {
	name, fault := scalar[string](r, "the name of an enumeration value")
	if fault != nil {
		return fault
	}
	value := slices.Index(t.Names, name)
	if index, ok := t.unknownIndex(name); ok {
		value = UnknownEnum | index
	} else if value < 0 {
		return jsonFault(fmt.Errorf("%w: %.60q is not one of %s", ErrConstraint, name, strings.Join(t.Names, ", ")))
	} else if t.Values != nil {
		value = int(t.Values[value])
	}
	v.SetUint(uint64(value))
	return nil
}

func (r jsonReader) hex() ([]byte, *Error) {
	s, fault := scalar[string](r, "a string of hex digits")
	if fault != nil {
		return nil, fault
	}
	octets, err := hex.AppendDecode([]byte{}, []byte(s))
	if err != nil {
		return nil, malformed("%.30q is not an even number of hex digits", s)
	}
	return octets, nil
}

func (r jsonReader) octets(t *Type, v reflect.Value) *Error {
	octets, fault := r.hex()
	switch {
	case fault != nil:
		return fault
	case v.Kind() == reflect.Slice:
		v.SetBytes(octets)
	case len(octets) != v.Len():
		return jsonFault(t.Range.violation("size", int64(len(octets))))
	default:
		copy(v.Bytes(), octets)
	}
	return nil
}

func (r jsonReader) oid(v reflect.Value) *Error {
	s, fault := scalar[string](r, "a dotted object identifier")
	if fault != nil {
		return fault
	}
	oid, err := ParseOID(s)
	if err != nil {
		return jsonFault(err)
	}
	v.SetBytes(oid)
	return nil
}

// sizedBits is the JSON object that stands for a BIT STRING of variable size.
var sizedBits = Type{Kind: KindSequence, Root: 2, Members: []Member{
	{Name: "value", Type: &Type{Kind: KindOctets}},
	{Name: "length", Type: &Type{Kind: KindInteger, Range: Range{Max: 8 * MaxMessage}}},
}}

func (r jsonReader) bitString(t *Type, v reflect.Value) (fault *Error) {
	b := BitString{Len: int(t.Range.Max)}
	if t.Range.fixed() {
		b.Bytes, fault = r.hex()
	} else {
		fault = r.object(&sizedBits, reflect.ValueOf(&b).Elem())
	}
	switch {
	case fault != nil:
		return fault
	case b.Len < 0 || len(b.Bytes) != (b.Len+7)/8:
		return jsonFault(fmt.Errorf("%w: %d octets given for %d bits", ErrConstraint, len(b.Bytes), b.Len))
	case b.Len%8 != 0 && b.Bytes[b.Len/8]<<(b.Len%8) != 0:
		return jsonFault(fmt.Errorf("%w: bits are set beyond the first %d", ErrConstraint, b.Len))
	case t.Kind == KindBitString:
		v.Set(reflect.ValueOf(b))
		return nil
	case b.Len > 64:
		return jsonFault(t.Range.violation("size", int64(b.Len)))
	}
	short := Bits{Len: uint8(b.Len)}
	for i := range b.Len {
		short.Value = short.Value<<1 | Bit(b.Has(i))
	}
	if t.Kind == KindFixedBits {
		v.SetUint(short.Value)
	} else {
		v.Set(reflect.ValueOf(short))
	}
	return nil
}

func (r jsonReader) list(t *Type, v reflect.Value) *Error {
	if fault := r.expect(json.Delim('['), "an array"); fault != nil {
		return fault
	}
	v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	for i := 0; r.More(); i++ {
		if !t.Range.Extensible && !t.Range.NoMax && int64(i) == t.Range.Max {
			return jsonFault(fmt.Errorf("%w: more than %d elements", ErrConstraint, i))
		}
		v.Grow(1)
		v.SetLen(i + 1)
		if fault := r.value(t.Elem, v.Index(i)); fault != nil {
			return fault.inElement(i)
		}
	}
	return r.expect(json.Delim(']'), "the end of the array")
}

func (r jsonReader) object(t *Type, v reflect.Value) *Error {
	if fault := r.expect(json.Delim('{'), "an object"); fault != nil {
		return fault
	}
	seen := make([]bool, len(t.Members))
	for r.More() {
		if fault := r.member(t, v, seen); fault != nil {
			return fault
		}
	}
	if fault := r.expect(json.Delim('}'), "the end of the object"); fault != nil {
		return fault
	}
	if t.Kind == KindChoice {
		if _, err := t.chosen(v); err != nil {
			return jsonFault(err)
		}
	}
	for i, m := range t.Members {
		if !seen[i] && !t.mayBeAbsent(i) {
			return jsonFault(errMissing).in(m.Name)
		}
	}
	return nil
}

func (r jsonReader) member(t *Type, v reflect.Value, seen []bool) *Error {
	name, fault := scalar[string](r, "a member's name")
	if fault != nil {
		return fault
	}
	if index, ok := t.unknownIndex(name); ok && t.unrecognized(v) == nil {
		value, fault := r.hex()
		v.Field(len(t.Members)).Set(reflect.ValueOf(&Extension{Index: index, Value: value}))
		return fault.in(name)
	}
	i := slices.IndexFunc(t.Members, func(m Member) bool { return m.Name == name })
	if i < 0 {
		return malformed("unknown member %.60q", name)
	}
	if seen[i] {
		return malformed("member %q is given twice", name)
	}
	seen[i] = true
	return r.value(t.Members[i].Type, t.addMember(v, i)).in(name)
}
