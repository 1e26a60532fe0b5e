package compiler

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/eslp/eslp/asn1per"
)

// decoder writes one decoding function. The code keeps the position in p and a
// window of the bits there in w. Fields are cut from w at offsets known here, so
// p and w change only where the path branches or the window runs out.
type decoder struct {
	function
	taken int // bits cut from w that p has not yet passed
	valid int // bits of w that can be trusted, the taken ones included
}

const windowBits = 57

func emitDecoders(g *goPackage) *source {
	var out source
	var calls worklist
	calls.each(g.roots, func(n *node) {
		d := &decoder{function: newFunction(g, &calls, n)}
		d.structure(n, place{"v", "m"})
		d.leave()
		storage, locals := "", ""
		if n.storage > 0 {
			storage = ", m *" + n.symbol("mem")
		}
		if bytes.Contains(d.Bytes(), []byte("w = d.Peek")) {
			locals = "var w uint64"
		}
		signature := fmt.Sprintf("%s(d *asn1per.Decoder, p uint, v *%s%s) uint", n.symbol("decode"), n.goType(), storage)
		d.finish(&out, signature, locals, "p", "asn1per.Failed")
	})
	emitStorage(&out, g)
	for _, n := range g.reached {
		if n.kind == asn1per.KindEnum && !n.numberedByIndex() {
			out.line("var %s = [...]%s{", n.symbol("values"), n.goType())
			for _, it := range n.items {
				out.line("%d,", it.value)
			}
			out.line("}\n")
		}
	}
	return &out
}

// settle brings p and w up to the next field.
func (d *decoder) settle() {
	if d.taken > 0 {
		d.line("p += %d", d.taken)
		if d.valid > d.taken {
			d.line("w <<= %d", d.taken)
		}
	}
	d.valid, d.taken = d.valid-d.taken, 0
}

// leave brings p up to the next field and gives up the window, as for a call.
func (d *decoder) leave() {
	d.valid = d.taken
	d.settle()
}

func (d *decoder) need(bits int) {
	if d.taken+bits > d.valid {
		d.leave()
		d.line("w = d.Peek(p)")
		d.valid = windowBits
	}
}

// take returns an expression for the next bits, to be used before w changes.
func (d *decoder) take(bits int) string {
	if bits == 0 {
		return "uint64(0)"
	}
	d.need(bits)
	if d.taken += bits; d.taken == bits {
		return fmt.Sprintf("w>>%d", 64-bits)
	}
	if bits > 31 { // such a mask is no immediate operand
		return fmt.Sprintf("w<<%d>>%d", d.taken-bits, 64-bits)
	}
	return fmt.Sprintf("w>>%d&%#x", 64-d.taken, uint64(1)<<bits-1)
}

// takeFlags returns a condition for each of the next n bits.
func (d *decoder) takeFlags(n int) (conditions []string) {
	for ; n > 0; n -= maxField {
		count, flags := min(n, maxField), d.variable("b")
		d.line("%s := %s", flags, d.take(count))
		for i := range count {
			conditions = append(conditions, fmt.Sprintf("%s&%#x != 0", flags, uint64(1)<<(count-1-i)))
		}
	}
	return conditions
}

// takeUpTo returns an expression for a field whose largest value is span.
func (d *decoder) takeUpTo(span uint64) string {
	field := d.take(widthOf(span))
	if span&(span+1) == 0 {
		return field
	}
	x := d.variable("x")
	d.line("%s := %s", x, field)
	d.failIf(fmt.Sprintf("%s > %d", x, span))
	return x
}

// branches writes the arms of a conditional, each of which starts from the same
// state. Afterwards the window is as good as the worst arm leaves it.
type branches struct {
	d             *decoder
	before, after int
}

func (d *decoder) branch() *branches {
	d.settle()
	return &branches{d: d, before: d.valid, after: windowBits}
}

func (b *branches) arm(header string, body func()) {
	b.d.line("%s", header)
	b.d.valid = b.before
	body()
	b.d.settle()
	b.after = min(b.after, b.d.valid)
}

func (b *branches) end() {
	b.d.line("}")
	b.d.valid = b.after
}

func (d *decoder) when(condition string, body func()) {
	b := d.branch()
	b.after = b.before
	b.arm("if "+condition+" {", body)
	b.end()
}

// call writes a call that returns a value and the position.
func (d *decoder) call(target, format string, args ...any) {
	d.leave()
	d.line("%s, p = d.%s", target, fmt.Sprintf(format, args...))
}

// value decodes into a place that is zero, if its type needs that.
func (d *decoder) value(n *node, at place, inLoop bool) {
	v := at.value
	switch n.kind {
	case asn1per.KindNull:
	case asn1per.KindBool:
		d.line("%s = %s != 0", v, d.take(1))
	case asn1per.KindInteger:
		d.integer(n, v)
	case asn1per.KindEnum:
		d.enum(n, v)
	case asn1per.KindFixedBits:
		d.fixedBits(n, v)
	case asn1per.KindBits:
		d.bits(n, v)
	case asn1per.KindBitString:
		d.call(v, "BitString(p, %s)", rangeLiteral(n.bounds))
	case asn1per.KindOctets:
		d.octets(n, v)
	case asn1per.KindText:
		if n.plainRange() {
			d.call(v, "Text(p, %s, %s)", d.size(n), d.pkg.alphabetVar(n))
		} else {
			d.call(v, "SizedText(p, %s, %s)", rangeLiteral(n.bounds), d.pkg.alphabetVar(n))
		}
	case asn1per.KindUTCTime, asn1per.KindOID:
		d.call(v, "%s(p)", kindNames[n.kind])
	case asn1per.KindList:
		d.list(n, at)
	default:
		if d.budget.inlines(n, inLoop) {
			d.structure(n, at)
			return
		}
		d.leave()
		d.calls.add(n)
		storage := ""
		if n.storage > 0 {
			storage = ", " + d.address(at.storage)
		}
		d.line("p = %s(d, p, %s%s)", n.symbol("decode"), d.address(v), storage)
	}
}

func plus(expr string, offset int64) string {
	switch {
	case offset > 0:
		return expr + " + " + strconv.FormatInt(offset, 10)
	case offset < 0:
		return expr + " - " + strconv.FormatUint(-uint64(offset), 10)
	}
	return expr
}

func (d *decoder) integer(n *node, v string) {
	switch {
	case !n.plainRange():
		d.call(v, "Integer(p, %s)", rangeLiteral(n.bounds))
	case n.span() == 0:
		d.line("%s = %d", v, n.bounds.Min)
	default:
		d.line("%s = %s(%s)", v, n.goType(), plus(d.takeUpTo(n.span()), n.bounds.Min))
	}
}

func (d *decoder) enum(n *node, v string) {
	var index string
	if n.extensible {
		// With the extension bit in front, one comparison finds every root value.
		width := n.indexWidth() + 1
		index = d.variable("x")
		d.line("%s := %s", index, d.take(width))
		d.settle()
		d.line("if %s >= %d {\n%[1]s, p = d.Enum(p-%[3]d, %[2]d, %[4]d)\nw = d.Peek(p)\n}", index, n.root, width, len(n.items))
	} else {
		index = d.takeUpTo(uint64(n.root - 1))
	}
	switch {
	case n.numberedByIndex():
		d.line("%s = %s(%s)", v, n.goType(), index)
	case n.extensible:
		d.line("if %s = %s(%s); %[3]s < %d {\n%[1]s = %[5]s[%[3]s]\n}", v, n.goType(), index, len(n.items), n.symbol("values"))
	default:
		d.line("%s = %s[%s]", v, n.symbol("values"), index)
	}
}

func (d *decoder) fixedBits(n *node, v string) {
	size := int(n.bounds.Max)
	if size <= maxField {
		d.line("%s = %s(%s)", v, n.goType(), d.take(size))
		return
	}
	d.line("%s = %s << 32", v, d.take(size-32))
	d.line("%s |= %s", v, d.take(32))
}

// size reads a plain size into a variable of type uint.
func (d *decoder) size(n *node) string {
	if n.span() == 0 {
		return strconv.FormatInt(n.bounds.Min, 10)
	}
	size := d.variable("n")
	d.line("%s := uint(%s)", size, plus(d.takeUpTo(n.span()), n.bounds.Min))
	return size
}

func (d *decoder) bits(n *node, v string) {
	if n.maxBits > maxField {
		d.call(v, "Bits(p, %s)", d.size(n))
		return
	}
	d.need(n.maxBits)
	size := d.size(n)
	d.settle()
	d.line("%s = asn1per.Bits{Value: w >> 1 >> ((63 - %s) & 63), Len: uint8(%[2]s)}\np += %[2]s\nw <<= %[2]s & 63", v, size)
	d.valid -= int(n.bounds.Max)
}

func (d *decoder) octets(n *node, v string) {
	switch {
	case n.isArray():
		for _, part := range arrayParts(n) {
			if part.bits == 8 {
				d.line("%s[%d] = byte(%s)", v, part.at, d.take(8))
			} else {
				d.line("binary.BigEndian.PutUint%d(%s[%d:], uint%[1]d(%[4]s))", part.bits, v, part.at, d.take(part.bits))
			}
		}
	case n.plainRange():
		d.call(v, "Octets(p, %s)", d.size(n))
	default:
		d.call(v, "SizedOctets(p, %s)", rangeLiteral(n.bounds))
	}
}

type arrayPart struct{ at, bits int }

// arrayParts splits an OCTET STRING held in place into words.
func arrayParts(n *node) (parts []arrayPart) {
	at := 0
	for _, octets := range []int{4, 2, 1} {
		for ; at+octets <= int(n.bounds.Max); at += octets {
			parts = append(parts, arrayPart{at, 8 * octets})
		}
	}
	return parts
}
