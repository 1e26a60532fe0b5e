package asn1per

import (
	"encoding/binary"
	"reflect"
	"strconv"
)

// AppendJSON appends the X.697 form of the value that root points to. On an
// error it returns dst as it was.
func (c *Codec) AppendJSON(dst []byte, root any) ([]byte, error) {
	w := jsonWriter{out: dst}
	if fault := w.value(c.Type, reflect.ValueOf(root).Elem()); fault != nil {
		return dst, fault.from(c.Name)
	}
	return w.out, nil
}

type jsonWriter struct{ out []byte }

const hexDigits = "0123456789ABCDEF"

func (w *jsonWriter) value(t *Type, v reflect.Value) *Error {
	switch t.Kind {
	case KindNull:
		w.out = append(w.out, "null"...)
	case KindBool:
		w.out = strconv.AppendBool(w.out, v.Bool())
	case KindInteger:
		w.out = strconv.AppendInt(w.out, number(v), 10)
	case KindEnum:
		value := uint16(v.Uint())
		if _, known := t.enumIndex(value); !known && (!t.Extensible || value&UnknownEnum == 0) {
			return jsonFault(errNotEnumerated(value))
		}
		w.identifier(t.EnumName(value))
	case KindFixedBits:
		return w.shortBits(t, Bits{Value: v.Uint(), Len: uint8(t.Range.Max)})
	case KindBits:
		return w.shortBits(t, shortBits(v))
	case KindBitString:
		w.bitString(t, longBits(v))
	case KindOctets:
		w.hex(v.Bytes())
	case KindText, KindUTCTime:
		w.text(v.Bytes())
	case KindOID:
		if !OID(v.Bytes()).valid() {
			return jsonFault(errOID)
		}
		w.identifier(OID(v.Bytes()).String())
	case KindList:
		return w.list(t, v)
	case KindSequence, KindChoice:
		return w.object(t, v)
	}
	return nil
}

// identifier writes a string that needs no escapes.
func (w *jsonWriter) identifier(s string) {
	w.out = append(append(append(w.out, '"'), s...), '"')
}

func (w *jsonWriter) hex(b []byte) {
	out := append(w.out, '"')
	for _, octet := range b {
		out = append(out, hexDigits[octet>>4], hexDigits[octet&15])
	}
	w.out = append(out, '"')
}

func (w *jsonWriter) text(b []byte) {
	out := append(w.out, '"')
	for _, c := range b {
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c < ' ' || c > '~':
			out = append(out, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		default:
			out = append(out, c)
		}
	}
	w.out = append(out, '"')
}

func (w *jsonWriter) shortBits(t *Type, b Bits) *Error {
	if err := b.check(); err != nil {
		return jsonFault(err)
	}
	var octets [8]byte
	binary.BigEndian.PutUint64(octets[:], b.Value<<(64-b.Len))
	w.bitString(t, BitString{Bytes: octets[:(b.Len+7)/8], Len: int(b.Len)})
	return nil
}

func (w *jsonWriter) bitString(t *Type, b BitString) {
	if t.Range.fixed() {
		w.hex(b.Bytes)
		return
	}
	w.out = append(w.out, `{"value":`...)
	w.hex(b.Bytes)
	w.out = append(strconv.AppendInt(append(w.out, `,"length":`...), int64(b.Len), 10), '}')
}

func (w *jsonWriter) list(t *Type, v reflect.Value) *Error {
	w.out = append(w.out, '[')
	for i := range v.Len() {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		if fault := w.value(t.Elem, v.Index(i)); fault != nil {
			return fault.inElement(i)
		}
	}
	w.out = append(w.out, ']')
	return nil
}

func (w *jsonWriter) object(t *Type, v reflect.Value) *Error {
	w.out = append(w.out, '{')
	count := 0
	key := func(name string) {
		if count++; count > 1 {
			w.out = append(w.out, ',')
		}
		w.identifier(name)
		w.out = append(w.out, ':')
	}
	for i := range t.Members {
		if value, present := t.member(v, i); present {
			key(t.Members[i].Name)
			if fault := w.value(t.Members[i].Type, value); fault != nil {
				return fault.in(t.Members[i].Name)
			}
		}
	}
	if ext := t.unrecognized(v); ext != nil {
		key(unknownPrefix + strconv.Itoa(ext.Index))
		w.hex(ext.Value)
	}
	if t.Kind == KindChoice && count != 1 {
		_, err := t.chosen(v)
		return jsonFault(err)
	}
	w.out = append(w.out, '}')
	return nil
}
