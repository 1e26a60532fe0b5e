package asn1per

import (
	"reflect"
	"slices"
	"strconv"
)

// Kind is an ASN.1 type together with the Go form that holds it.
type Kind uint8

// The kinds.
const (
	KindNull      Kind = iota // struct{}
	KindBool                  // bool
	KindInteger               // an integer type
	KindEnum                  // uint8 or uint16
	KindFixedBits             // an unsigned integer
	KindBits                  // Bits
	KindBitString             // BitString
	KindOctets                // []byte or [N]byte
	KindText                  // Text
	KindUTCTime               // UTCTime
	KindOID                   // OID
	KindList                  // a slice
	KindSequence              // a struct with a field per member
	KindChoice                // the same, and then an *Extension if extensible
)

// Type describes a generated type to the parts that need not be fast: JSON, and
// finding out why a message failed.
type Type struct {
	Kind       Kind
	Extensible bool  // of a SEQUENCE, CHOICE or ENUMERATED
	Range      Range // of the value, or of the size
	Root       int   // how many members or names come before the extension marker
	Members    []Member
	Names      []string // of an ENUMERATED, in the order of their indexes
	Values     []uint16 // the names' numbers; nil if those are the indexes
	Elem       *Type
	Alphabet   string
}

// Member is a component of a SEQUENCE or an alternative of a CHOICE.
type Member struct {
	Name     string
	Type     *Type
	Optional bool       // marked OPTIONAL or DEFAULT
	Grouped  bool       // inside [[ ]]
	Addition uint8      // which extension addition it belongs to, from 1; 0 in the root
	Default  Opt[int64] // of an INTEGER, ENUMERATED or BOOLEAN
}

// Codec ties a root type to its name for errors.
type Codec struct {
	Name string
	Type *Type
}

const unknownPrefix = "_ext_"

// EnumName returns the ASN.1 identifier of an ENUMERATED value.
func (t *Type) EnumName(value uint16) string {
	if i, ok := t.enumIndex(value); ok {
		return t.Names[i]
	}
	if t.Extensible && value&UnknownEnum != 0 {
		return unknownPrefix + strconv.Itoa(int(value&^UnknownEnum))
	}
	return "invalid(" + strconv.Itoa(int(value)) + ")"
}

func (t *Type) enumIndex(value uint16) (int, bool) {
	if t.Values == nil {
		return int(value), int(value) < len(t.Names)
	}
	i := slices.Index(t.Values, value)
	return i, i >= 0
}

// additions splits a SEQUENCE's members after the root into their additions,
// as ranges of member indexes.
func (t *Type) additions() (spans [][2]int) {
	for i := t.Root; i < len(t.Members); i++ {
		if len(spans) < int(t.Members[i].Addition) {
			spans = append(spans, [2]int{i, i})
		}
		spans[len(spans)-1][1]++
	}
	return spans
}

// mayBeAbsent reports whether member i is held in an optional form.
func (t *Type) mayBeAbsent(i int) bool {
	return t.Kind == KindChoice || i >= t.Root || t.Members[i].Optional
}

// member returns the value of member i of v, if it is present.
func (t *Type) member(v reflect.Value, i int) (reflect.Value, bool) {
	field := v.Field(i)
	if !t.mayBeAbsent(i) {
		return field, true
	}
	switch field.Kind() {
	case reflect.Bool:
		return field, field.Bool()
	case reflect.Pointer:
		return field.Elem(), !field.IsNil()
	case reflect.Slice:
		return field, !field.IsNil()
	default:
		return field.Field(0), field.Field(1).Bool()
	}
}

// addMember makes member i of v present, and returns it to be filled in.
func (t *Type) addMember(v reflect.Value, i int) reflect.Value {
	if field := v.Field(i); t.mayBeAbsent(i) {
		switch field.Kind() {
		case reflect.Bool:
			field.SetBool(true)
		case reflect.Pointer:
			field.Set(reflect.New(field.Type().Elem()))
		case reflect.Struct:
			field.Field(1).SetBool(true)
		}
	}
	value, _ := t.member(v, i)
	return value
}

// unrecognized returns the alternative of a later release that CHOICE v holds.
func (t *Type) unrecognized(v reflect.Value) *Extension {
	if t.Kind != KindChoice || !t.Extensible {
		return nil
	}
	ext, _ := reflect.TypeAssert[*Extension](v.Field(len(t.Members)))
	return ext
}

// number reads an INTEGER, ENUMERATED, BOOLEAN or fixed BIT STRING.
func number(v reflect.Value) int64 {
	switch {
	case v.CanInt():
		return v.Int()
	case v.CanUint():
		return int64(v.Uint())
	default:
		return int64(Bit(v.Bool()))
	}
}

func shortBits(v reflect.Value) Bits {
	return Bits{Value: v.Field(0).Uint(), Len: uint8(v.Field(1).Uint())}
}

func longBits(v reflect.Value) BitString {
	return BitString{Bytes: v.Field(0).Bytes(), Len: int(v.Field(1).Int())}
}

// Value is a pointer to a root type.
type Value interface {
	UnmarshalPER(data []byte) error
	AppendPER(dst []byte) ([]byte, error)
	UnmarshalJSON(data []byte) error
	AppendJSON(dst []byte) ([]byte, error)
}

// Root is a root type of a generated package.
type Root struct {
	*Codec
	New func() Value
}
