package asn1per

import (
	"fmt"
	"reflect"
)

var errMissing = fmt.Errorf("%w: this member is required", ErrConstraint)

// EncodeError says why generated code could not encode the value that root
// points to.
func (c *Codec) EncodeError(root any) error {
	var w encodeWalk
	fault := w.value(c.Type, reflect.ValueOf(root).Elem())
	switch {
	case fault != nil:
	case w.p>>3 > MaxMessage:
		fault = faultAt(0, errTooLarge)
	default:
		fault = faultAt(0, errNoCause)
	}
	return fault.from(c.Name)
}

// encodeWalk encodes a value by its Type, and stops at the first fault.
type encodeWalk struct {
	Encoder
	a uint64
	p uint
}

// wrote takes the result of an Encoder method.
func (w *encodeWalk) wrote(a uint64, p uint) *Error {
	if p >= Failed {
		return faultAt(w.p, w.cause)
	}
	w.a, w.p = a, p
	return nil
}

func (w *encodeWalk) bits(v uint64, n uint) { w.a, w.p = w.Put(w.a, w.p, v, n) }

func (w *encodeWalk) value(t *Type, v reflect.Value) *Error {
	switch t.Kind {
	case KindBool:
		w.bits(Bit(v.Bool()), 1)
	case KindInteger:
		return w.wrote(w.Integer(w.a, w.p, number(v), t.Range))
	case KindEnum:
		return w.enum(t, uint16(v.Uint()))
	case KindFixedBits:
		return w.shortBits(t, Bits{Value: v.Uint(), Len: uint8(t.Range.Max)})
	case KindBits:
		return w.shortBits(t, shortBits(v))
	case KindBitString:
		return w.wrote(w.BitString(w.a, w.p, longBits(v), t.Range))
	case KindOctets:
		return w.wrote(w.SizedOctets(w.a, w.p, v.Bytes(), t.Range))
	case KindText:
		return w.wrote(w.SizedText(w.a, w.p, v.Bytes(), t.Range, NewAlphabet(t.Alphabet)))
	case KindUTCTime:
		return w.wrote(w.UTCTime(w.a, w.p, v.Bytes()))
	case KindOID:
		return w.wrote(w.OID(w.a, w.p, v.Bytes()))
	case KindList:
		return w.list(t, v)
	case KindSequence:
		return w.sequence(t, v)
	case KindChoice:
		return w.choice(t, v)
	}
	return nil
}

func (w *encodeWalk) enum(t *Type, value uint16) *Error {
	index, known := t.enumIndex(value)
	switch {
	case known && !t.Extensible:
		return w.wrote(w.Integer(w.a, w.p, int64(index), Range{Max: int64(t.Root - 1)}))
	case known:
	case t.Extensible && value&UnknownEnum != 0:
		index = int(value)
	default:
		return faultAt(w.p, errNotEnumerated(value))
	}
	return w.wrote(w.Enum(w.a, w.p, uint64(index), uint64(t.Root), uint64(len(t.Names))))
}

func errNotEnumerated(value uint16) error {
	return fmt.Errorf("%w: %d is not a value of the enumeration", ErrConstraint, value)
}

func (b Bits) check() error {
	if b.Len > 64 || b.Value>>b.Len != 0 {
		return fmt.Errorf("%w: %#x is not a string of %d bits", ErrConstraint, b.Value, b.Len)
	}
	return nil
}

func (w *encodeWalk) shortBits(t *Type, b Bits) *Error {
	if err := b.check(); err != nil {
		return faultAt(w.p, err)
	}
	a, p, _ := w.Next(w.a, w.p, &Run{Size: t.Range}, int(b.Len))
	return w.wrote(w.Put(a, p, b.Value, uint(b.Len)))
}

func (w *encodeWalk) list(t *Type, v reflect.Value) *Error {
	r := Run{Size: t.Range}
	for {
		a, p, ok := w.Next(w.a, w.p, &r, v.Len())
		if fault := w.wrote(a, p); fault != nil || !ok {
			return fault
		}
		for i := r.From; i < r.To; i++ {
			if fault := w.value(t.Elem, v.Index(i)); fault != nil {
				return fault.inElement(i)
			}
		}
	}
}

// sent returns member i if it is encoded: present, and not at its DEFAULT.
func (t *Type) sent(v reflect.Value, i int) (reflect.Value, bool) {
	value, present := t.member(v, i)
	def := t.Members[i].Default
	return value, present && (!def.Present || def.Value != number(value))
}

func (w *encodeWalk) sequence(t *Type, v reflect.Value) *Error {
	additions := t.additions()
	var present uint64
	for i := t.Root; i < len(t.Members); i++ {
		_, sent := t.sent(v, i)
		present |= Bit(sent) << (len(additions) - int(t.Members[i].Addition))
	}
	if t.Extensible {
		w.bits(Bit(present != 0), 1)
	}
	if fault := w.members(t, v, 0, t.Root); fault != nil || present == 0 {
		return fault
	}
	w.bits(uint64(len(additions)-1), 7)
	w.bits(present, uint(len(additions)))
	for i, span := range additions {
		if present>>(len(additions)-1-i)&1 == 0 {
			continue
		}
		if fault := w.addition(t, v, span[0], span[1]); fault != nil {
			return fault
		}
	}
	return nil
}

func (w *encodeWalk) members(t *Type, v reflect.Value, from, to int) *Error {
	for i := from; i < to; i++ {
		if _, sent := t.sent(v, i); t.Members[i].Optional {
			w.bits(Bit(sent), 1)
		}
	}
	for i := from; i < to; i++ {
		m := &t.Members[i]
		var fault *Error
		if value, sent := t.sent(v, i); sent {
			fault = w.value(m.Type, value)
		} else if !m.Optional {
			fault = faultAt(w.p, errMissing)
		}
		if fault != nil {
			return fault.in(m.Name)
		}
	}
	return nil
}

// addition writes an open type that holds one member, or a [[ ]] group.
func (w *encodeWalk) addition(t *Type, v reflect.Value, from, to int) (fault *Error) {
	w.bits(0, 8)
	start := w.p
	if m := &t.Members[from]; m.Grouped {
		fault = w.members(t, v, from, to)
	} else {
		value, _ := t.member(v, from)
		fault = w.value(m.Type, value).in(m.Name)
	}
	w.a, w.p = w.Close(w.a, w.p, start)
	return fault
}

// chosen returns the index of a CHOICE's alternative; len(t.Members) stands for
// an unrecognized one.
func (t *Type) chosen(v reflect.Value) (int, error) {
	index, count := len(t.Members), Bit(t.unrecognized(v) != nil)
	for i := range t.Members {
		if _, present := t.member(v, i); present {
			index = i
			count++
		}
	}
	if count != 1 {
		return 0, fmt.Errorf("%w: a CHOICE needs one alternative, and has %d", ErrConstraint, count)
	}
	return index, nil
}

func (w *encodeWalk) choice(t *Type, v reflect.Value) *Error {
	i, err := t.chosen(v)
	switch {
	case err != nil:
		return faultAt(w.p, err)
	case i == len(t.Members):
		return w.wrote(w.Unrecognized(w.a, w.p, t.unrecognized(v), len(t.Members)-t.Root))
	case i >= t.Root:
		w.a, w.p = w.extensionIndex(w.a, w.p, uint64(i-t.Root))
		return w.addition(t, v, i, i+1)
	}
	w.bits(uint64(i), uint(Bit(t.Extensible))+Range{Max: int64(t.Root - 1)}.width())
	value, _ := t.member(v, i)
	return w.value(t.Members[i].Type, value).in(t.Members[i].Name)
}
