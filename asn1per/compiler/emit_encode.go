package compiler

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

// encoder writes one encoding function. The code shifts fields into the
// accumulator a and counts them in p; q is the position up to which they have
// been stored. Neighbouring fields become one expression, and a store is written
// only where the accumulator might otherwise overflow.
type encoder struct {
	function
	terms    []term // fields not yet in a
	unstored int    // the most bits that can lie beyond q, the terms included
}

// term is a field: an expression of type uint64, or a constant.
type term struct {
	expr     string
	constant uint64
	bits     int
}

func emitEncoders(g *goPackage) *source {
	var out source
	var calls worklist
	calls.each(g.roots, func(n *node) {
		e := &encoder{function: newFunction(g, &calls, n)}
		e.structure(n, "v")
		e.store()
		signature := fmt.Sprintf("%s(e *asn1per.Encoder, a uint64, p uint, v *%s) (uint64, uint)", n.symbol("encode"), n.goType())
		e.finish(&out, signature, "q := p\n_ = q", "a, p", "0, asn1per.Failed")
	})
	for _, n := range g.reached {
		if n.kind == asn1per.KindEnum && !n.numberedByIndex() {
			emitEnumIndex(&out, n)
		}
	}
	return &out
}

func emitEnumIndex(out *source, n *node) {
	out.line("func %s(v %s) uint64 {\nswitch v {", n.symbol("index"), n.goType())
	for i, it := range n.items {
		out.line("case %d:\nreturn %d", it.value, i)
	}
	out.line("}")
	if n.extensible {
		out.line("if v >= asn1per.UnknownEnum {\nreturn uint64(v)\n}")
	}
	out.line("return %d\n}\n", len(n.items))
}

func (e *encoder) room(bits int) {
	if e.unstored+bits > maxField {
		e.store()
	}
}

func (e *encoder) add(t term) {
	if t.bits > 0 {
		e.room(t.bits)
		e.terms, e.unstored = append(e.terms, t), e.unstored+t.bits
	}
}

func (e *encoder) field(expr string, bits int)     { e.add(term{expr: expr, bits: bits}) }
func (e *encoder) constant(value uint64, bits int) { e.add(term{constant: value, bits: bits}) }
func (e *encoder) flag(condition string)           { e.field("asn1per.Bit("+condition+")", 1) }

// merge shifts the terms into a. Variables they name must still be in scope.
func (e *encoder) merge() {
	total := 0
	for _, t := range e.terms {
		total += t.bits
	}
	if total == 0 {
		return
	}
	var parts []string
	var constant uint64
	shift := total
	for _, t := range e.terms {
		shift -= t.bits
		if constant |= t.constant << shift; t.expr != "" {
			parts = append(parts, shifted(t.expr, shift))
		}
	}
	if constant != 0 {
		parts = append(parts, fmt.Sprintf("%#x", constant))
	}
	e.line("a = a<<%d%s\np += %[1]d", total, prefixed(" | ", strings.Join(parts, " | ")))
	e.terms = nil
}

func shifted(expr string, shift int) string {
	if shift == 0 {
		return expr
	}
	return expr + "<<" + strconv.Itoa(shift)
}

func (e *encoder) store() {
	if e.merge(); e.unstored > 0 {
		e.line("e.Store(a, q, p)\nq = p")
	}
	e.unstored = 0
}

// call writes a call that takes and returns the accumulator and the position.
func (e *encoder) call(format string, args ...any) {
	e.store()
	e.line("a, p = %s\nq = p", fmt.Sprintf(format, args...))
}

// arms writes the arms of a conditional, each of which starts from the same state.
type arms struct {
	e             *encoder
	before, after int
}

func (e *encoder) branch() *arms {
	e.merge()
	return &arms{e: e, before: e.unstored}
}

func (b *arms) arm(header string, body func()) {
	b.e.line("%s", header)
	b.e.unstored = b.before
	body()
	b.e.merge()
	b.after = max(b.after, b.e.unstored)
}

func (b *arms) end() {
	b.e.line("}")
	b.e.unstored = b.after
}

func (e *encoder) when(condition string, body func()) {
	b := e.branch()
	b.after = b.before
	b.arm("if "+condition+" {", body)
	b.end()
}

func (e *encoder) value(n *node, v string, inLoop bool) {
	switch n.kind {
	case asn1per.KindNull:
	case asn1per.KindBool:
		e.flag(v)
	case asn1per.KindInteger:
		e.integer(n, v)
	case asn1per.KindEnum:
		e.enum(n, v)
	case asn1per.KindFixedBits:
		e.fixedBits(n, v)
	case asn1per.KindBits:
		e.bits(n, v)
	case asn1per.KindBitString:
		e.call("e.BitString(a, p, %s, %s)", v, rangeLiteral(n.bounds))
	case asn1per.KindOctets:
		e.octets(n, v)
	case asn1per.KindText:
		if n.plainRange() {
			e.size(n, "len("+v+")")
			e.call("e.Text(a, p, %s, %s)", v, e.pkg.alphabetVar(n))
		} else {
			e.call("e.SizedText(a, p, %s, %s, %s)", v, rangeLiteral(n.bounds), e.pkg.alphabetVar(n))
		}
	case asn1per.KindUTCTime, asn1per.KindOID:
		e.call("e.%s(a, p, %s)", kindNames[n.kind], v)
	case asn1per.KindList:
		e.list(n, v)
	default:
		if e.budget.inlines(n, inLoop) {
			e.structure(n, v)
			return
		}
		e.calls.add(n)
		e.call("%s(e, a, p, %s)", n.symbol("encode"), e.address(v))
	}
}

// upTo writes a field after checking it against span, unless the Go type can
// hold no more than limit.
func (e *encoder) upTo(expr string, span, limit uint64) {
	if span >= limit {
		e.field(expr, widthOf(span))
		return
	}
	e.room(widthOf(span)) // first, so that x lives no longer than it must
	x := e.variable("x")
	e.line("%s := %s", x, expr)
	e.failIf(fmt.Sprintf("%s > %d", x, span))
	e.field(x, widthOf(span))
}

func offsetFrom(expr string, low int64) string {
	if low == 0 {
		return "uint64(" + expr + ")"
	}
	return "(" + plus("uint64("+expr+")", -low) + ")"
}

func (e *encoder) integer(n *node, v string) {
	if !n.plainRange() {
		e.call("e.Integer(a, p, %s, %s)", v, rangeLiteral(n.bounds))
		return
	}
	limit, size := uint64(math.MaxUint64), n.integerBits()
	if size < 64 && (n.bounds.Min == 0 || n.bounds.Min == -1<<(size-1)) {
		limit = 1<<size - 1
	}
	e.upTo(offsetFrom(v, n.bounds.Min), n.span(), limit)
}

func (e *encoder) size(n *node, length string) {
	e.upTo(offsetFrom(length, n.bounds.Min), n.span(), math.MaxUint64)
}

func (e *encoder) enum(n *node, v string) {
	index := "uint64(" + v + ")"
	if !n.numberedByIndex() {
		index = n.symbol("index") + "(" + v + ")"
	}
	if !n.extensible {
		e.upTo(index, uint64(n.root-1), math.MaxUint64)
		return
	}
	e.room(n.indexWidth() + 1)
	x := e.variable("x")
	b := e.branch()
	b.arm(fmt.Sprintf("if %s := %s; %[1]s < %[3]d {", x, index, n.root), func() { e.field(x, n.indexWidth()+1) })
	b.arm("} else {", func() { e.call("e.Enum(a, p, %s, %d, %d)", x, n.root, len(n.items)) })
	b.end()
}

func (e *encoder) fixedBits(n *node, v string) {
	size := int(n.bounds.Max)
	if size <= maxField {
		e.upTo("uint64("+v+")", 1<<size-1, math.MaxUint64>>(64-n.integerBits()))
		return
	}
	e.upTo("("+v+" >> 32)", 1<<(size-32)-1, math.MaxUint32)
	e.field("uint64(uint32("+v+"))", 32)
}

func (e *encoder) bits(n *node, v string) {
	b := e.variable("b")
	e.line("%s := %s", b, v)
	if n.maxBits > maxField {
		e.size(n, b+".Len")
		e.failIf(fmt.Sprintf("%s.Value>>%[1]s.Len != 0", b))
		e.call("e.Put(a, p, %s.Value, uint(%[1]s.Len))", b)
		return
	}
	e.room(n.maxBits)
	e.size(n, b+".Len")
	e.failIf(fmt.Sprintf("%s.Value>>(%[1]s.Len&63) != 0", b))
	e.merge()
	e.line("a = a<<(%s.Len&63) | %[1]s.Value\np += uint(%[1]s.Len)", b)
	e.unstored += int(n.bounds.Max)
}

func (e *encoder) octets(n *node, v string) {
	switch {
	case n.isArray():
		for _, part := range arrayParts(n) {
			if part.bits == 8 {
				e.field(fmt.Sprintf("uint64(%s[%d])", v, part.at), 8)
			} else {
				e.field(fmt.Sprintf("uint64(binary.BigEndian.Uint%d(%s[%d:]))", part.bits, v, part.at), part.bits)
			}
		}
	case n.plainRange():
		e.size(n, "len("+v+")")
		e.call("e.Octets(a, p, %s)", v)
	default:
		e.call("e.SizedOctets(a, p, %s, %s)", v, rangeLiteral(n.bounds))
	}
}
