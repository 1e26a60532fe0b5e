package asn1per

import "errors"

// errNoCause would mean that generated code and its tables disagree.
var errNoCause = errors.New("rejected, but no cause was found")

// DecodeError says why generated code could not decode data.
func (c *Codec) DecodeError(data []byte) error {
	if err := c.checkEncoding(data); err != nil {
		return err
	}
	return faultAt(0, errNoCause).from(c.Name)
}

func (c *Codec) checkEncoding(data []byte) error {
	if len(data) > MaxMessage {
		return faultAt(0, errTooLarge).from(c.Name)
	}
	var w decodeWalk
	w.Reset(data, new(Storage))
	w.bound = w.end
	fault := w.value(c.Type)
	if fault == nil && !w.Complete(w.p) {
		fault = faultAt(w.p, ErrTrailing)
	}
	return fault.from(c.Name)
}

// decodeWalk reads a message by its Type, keeping nothing, and stops at the
// first fault.
type decodeWalk struct {
	Decoder
	p      uint
	bound  uint // the end of the innermost open type
	origin uint // where reassembled contents begin, for offsets inside them
}

// advance moves past a field that a Decoder method has read up to next.
func (w *decodeWalk) advance(next uint) *Error {
	switch {
	case next >= Failed:
		return faultAt(w.origin+w.p, w.cause)
	case next > w.bound:
		return faultAt(w.origin+w.p, ErrTruncated)
	}
	w.p = next
	return nil
}

func (w *decodeWalk) flag(expected bool) (bool, *Error) {
	if !expected {
		return false, nil
	}
	set := w.read(w.p, 1) == 1
	return set, w.advance(w.p + 1)
}

func (w *decodeWalk) value(t *Type) *Error {
	next := w.p
	switch t.Kind {
	case KindBool:
		next++
	case KindInteger:
		_, next = w.Integer(w.p, t.Range)
	case KindEnum:
		if t.Extensible {
			_, next = w.Enum(w.p, uint64(t.Root), uint64(len(t.Names)))
		} else {
			_, next = w.Integer(w.p, Range{Max: int64(t.Root - 1)})
		}
	case KindFixedBits, KindBits, KindBitString:
		_, next = w.measure(w.p, t.Range, 1)
	case KindOctets:
		_, next = w.measure(w.p, t.Range, 8)
	case KindText:
		_, next = w.SizedText(w.p, t.Range, NewAlphabet(t.Alphabet))
	case KindUTCTime:
		_, next = w.UTCTime(w.p)
	case KindOID:
		_, next = w.OID(w.p)
	case KindList:
		return w.list(t)
	case KindSequence:
		return w.sequence(t)
	case KindChoice:
		return w.choice(t)
	}
	return w.advance(next)
}

func (w *decodeWalk) list(t *Type) *Error {
	r := Run{Size: t.Range}
	for {
		next, ok := w.Next(w.p, &r, 0)
		if fault := w.advance(next); fault != nil || !ok {
			return fault
		}
		for i := r.From; i < r.To; i++ {
			if fault := w.value(t.Elem); fault != nil {
				return fault.inElement(i)
			}
		}
	}
}

func (w *decodeWalk) sequence(t *Type) *Error {
	extended, fault := w.flag(t.Extensible)
	if fault == nil {
		fault = w.members(t.Members[:t.Root])
	}
	if fault != nil || !extended {
		return fault
	}
	additions := t.additions()
	present, unknown, next := w.Additions(w.p, uint(len(additions)))
	if fault := w.advance(next); fault != nil {
		return fault
	}
	for i, span := range additions {
		if present<<i>>63 == 0 {
			continue
		}
		if fault := w.addition(t.Members[span[0]:span[1]]); fault != nil {
			return fault
		}
	}
	return w.advance(w.Skip(w.p, unknown))
}

func (w *decodeWalk) members(members []Member) *Error {
	bitmap := w.p
	for _, m := range members {
		if _, fault := w.flag(m.Optional); fault != nil {
			return fault
		}
	}
	for _, m := range members {
		if m.Optional {
			if bitmap++; w.read(bitmap-1, 1) == 0 {
				continue
			}
		}
		if fault := w.value(m.Type); fault != nil {
			return fault.in(m.Name)
		}
	}
	return nil
}

// addition reads an open type that holds one member, or a [[ ]] group.
func (w *decodeWalk) addition(members []Member) *Error {
	at, bound, origin := w.p, w.bound, w.origin
	start, end := w.Open(at)
	if start < Failed && end == 0 {
		w.bound, w.origin = w.end, origin+at
	} else {
		w.bound = min(bound, end)
	}
	fault := w.advance(start)
	switch {
	case fault != nil:
		fault = fault.in(members[0].Name)
	case members[0].Grouped:
		fault = w.members(members)
	default:
		fault = w.value(members[0].Type).in(members[0].Name)
	}
	if fault != nil {
		return fault
	}
	next := w.Close(w.p, end)
	w.p, w.bound, w.origin = at, bound, origin
	return w.advance(next).in(members[0].Name)
}

func (w *decodeWalk) choice(t *Type) *Error {
	extended, fault := w.flag(t.Extensible)
	if fault != nil {
		return fault
	}
	if !extended {
		index, next := w.Integer(w.p, Range{Max: int64(t.Root - 1)})
		if fault := w.advance(next); fault != nil {
			return fault
		}
		return w.value(t.Members[index].Type).in(t.Members[index].Name)
	}
	index, next := w.ExtensionIndex(w.p)
	if fault := w.advance(next); fault != nil {
		return fault
	}
	if i := t.Root + int(index); i < len(t.Members) {
		return w.addition(t.Members[i : i+1])
	}
	return w.advance(w.Skip(w.p, 1))
}
