package compiler

import "github.com/eslp/eslp/asn1per"

// layout is what the emitters need to know about a type's size.
type layout struct {
	measured         bool
	minBits, maxBits int  // of its encoding; maxBits may be unbounded
	fixed            bool // every value has minBits, and no extension can follow
	cost             int  // how much code it takes in line, in fields
	size             int  // of the Go value, roughly
	storage          int  // of what its pointers and lists need, roughly; 0 for none
	sparse           bool // decoding may leave a part unwritten, so it must start zero
}

const (
	unbounded = 1 << 24
	// A pointed-to value up to this size is kept inside its parent's storage.
	maxUnboxed = 160
)

func (n *node) boxed() bool { return n.size+n.storage > maxUnboxed }

func (n *node) measure() {
	if n.measured {
		return
	}
	n.layout = layout{measured: true, cost: 1, maxBits: unbounded, size: 24}
	switch n.kind {
	case asn1per.KindNull:
		n.setFixed(0, 0)
	case asn1per.KindBool:
		n.setFixed(1, 1)
	case asn1per.KindInteger:
		if n.minBits, n.size = 1, 8; !n.bounds.NoMin && !n.bounds.NoMax && !n.bounds.Extensible {
			n.setFixed(widthOf(n.span()), n.integerBits()/8)
		}
	case asn1per.KindEnum:
		if n.setFixed(n.indexWidth(), 2); n.extensible {
			n.minBits, n.maxBits, n.fixed, n.cost = min(n.minBits+1, 8), n.minBits+1, false, 2
		}
	case asn1per.KindFixedBits:
		n.setFixed(int(n.bounds.Max), n.integerBits()/8)
	case asn1per.KindBits, asn1per.KindBitString:
		n.setRepeated(1, 1)
	case asn1per.KindOctets:
		if n.setRepeated(8, 8); n.isArray() {
			n.setFixed(8*int(n.bounds.Max), int(n.bounds.Max))
			n.cost = int(n.bounds.Max+3) / 4
		}
	case asn1per.KindText:
		width := widthOf(uint64(len(n.alphabet) - 1))
		n.setRepeated(width, width)
	case asn1per.KindUTCTime, asn1per.KindOID:
		n.minBits = 8
	case asn1per.KindList:
		n.measureList()
	default:
		n.measureStruct()
	}
}

func (n *node) setFixed(bits, size int) {
	n.minBits, n.maxBits, n.fixed, n.size = bits, bits, true, size
}

func (n *node) setRepeated(minEach, maxEach int) {
	n.minBits, n.cost = 1, 2
	if n.plainRange() {
		width := int64(widthOf(n.span()))
		n.minBits = int(min(width+n.bounds.Min*int64(minEach), unbounded))
		n.maxBits = int(min(width+n.bounds.Max*int64(maxEach), unbounded))
	}
}

func (n *node) measureList() {
	n.elem.measure()
	n.elem.uses++
	if n.elem.minBits == 0 && !n.plainRange() {
		n.failf("a list of elements that take no bits needs a fixed upper size under 64K")
	}
	n.setRepeated(n.elem.minBits, n.elem.maxBits)
	n.cost, n.storage = 3+n.elem.inlineCost(), 24
	if n.elem.storage > 0 {
		n.storage = 48
	}
}

func (n *node) measureStruct() {
	isChoice := n.kind == asn1per.KindChoice
	header := int(asn1per.Bit(n.extensible))
	if isChoice {
		header += n.indexWidth()
	} else {
		header += countOptional(n.members[:n.root])
	}
	n.size, n.fixed, n.sparse = 0, !n.extensible, n.hasUnrecognized()
	least, most := 0, 0
	if isChoice {
		least = unbounded
	}
	for i, m := range n.members {
		t := m.typ
		t.measure()
		t.uses++
		n.addToSize(m)
		n.fixed = n.fixed && t.fixed && !m.mayBeAbsent
		n.cost += t.inlineCost() + int(asn1per.Bit(m.addition > 0))
		switch {
		case i >= n.root:
		case isChoice:
			least, most = min(least, t.minBits), max(most, t.maxBits)
		case m.optional:
			most += t.maxBits
		default:
			least, most = least+t.minBits, most+t.maxBits
		}
	}
	n.minBits, n.maxBits = min(header+least, unbounded), min(header+most, unbounded)
	if n.hasUnrecognized() {
		n.minBits, n.size = min(n.minBits, 16), n.size+8
	}
	n.fixed = n.fixed && n.maxBits < unbounded
}

func (n *node) addToSize(m *member) {
	t := m.typ
	n.sparse = n.sparse || m.mayBeAbsent || t.sparse
	switch {
	case m.form() != formPointer:
		n.size += t.size + int(asn1per.Bit(m.mayBeAbsent))
		n.storage += t.storage
	case t.boxed():
		n.size, n.storage = n.size+8, n.storage+8
	default:
		n.size, n.storage = n.size+8, n.storage+max(t.size+t.storage, 1)
	}
	n.size, n.storage = min(n.size, unbounded), min(n.storage, unbounded)
}

// A call costs as much as a few fields, and breaks the run of bits that one
// load or store covers. So small types are written in line everywhere, and
// larger ones where they are used once; but a function must stay under the size
// at which the Go compiler stops inlining Peek and Store into it.
const (
	alwaysInline   = 10
	inlineIfOnce   = 48
	functionBudget = 90
)

func (n *node) inlineCost() int {
	if n.isStruct() && n.cost > alwaysInline {
		return 1
	}
	return n.cost
}

// budget is what a function has left for writing types in line.
type budget int

func (b *budget) inlines(n *node, inLoop bool) bool {
	if n.cost <= alwaysInline {
		return true
	}
	if n.cost > inlineIfOnce || n.uses > 1 && !inLoop || int(*b) < n.cost {
		return false
	}
	*b -= budget(n.cost)
	return true
}

// integerBits is the size of the narrowest Go integer that holds an INTEGER or
// fixed BIT STRING.
func (n *node) integerBits() int {
	b := n.bounds
	var need int
	switch {
	case n.kind == asn1per.KindFixedBits:
		need = int(b.Max)
	case b.NoMin || b.NoMax || b.Extensible:
		need = 64
	case b.Min < 0:
		need = 1 + max(widthOf(uint64(^b.Min)), widthOf(uint64(max(b.Max, 0))))
	default:
		need = widthOf(uint64(b.Max))
	}
	size := 8
	for size < need {
		size *= 2
	}
	return size
}

func (n *node) signed() bool {
	return n.kind == asn1per.KindInteger && (n.bounds.Min < 0 || n.integerBits() == 64)
}
