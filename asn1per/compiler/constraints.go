package compiler

import (
	"cmp"
	"slices"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

// constrain narrows n by the PER-visible parts of c.
func (r *resolver) constrain(m *module, n *node, c *constraint) {
	switch {
	case c.op == opInvisible || n.isDeclared():
	case n.kind == asn1per.KindInteger:
		n.narrow(r.valueRange(m, n, c), c.position)
	case c.op == opSize:
		n.narrow(r.valueRange(m, n, c.operands[0]), c.position)
	case c.op == opFrom && n.kind == asn1per.KindText:
		if c.operands[0].extensible {
			return // an extensible alphabet is not PER-visible
		}
		if n.alphabet = keepChars(n.alphabet, characters(c.operands[0])); len(n.alphabet) < 2 {
			c.failf("an alphabet needs at least two characters")
		}
	case c.op == opIntersection:
		for _, operand := range c.operands {
			r.constrain(m, n, operand)
		}
	case c.op == opUnion && len(c.operands) == 1 && c.operands[0].op == opSize: // (SIZE (a..b), ...)
		r.constrain(m, n, c.operands[0])
		n.bounds.Extensible = true
	default:
		c.failf("this constraint is not supported on this type")
	}
}

// narrow applies a later constraint, which alone decides extensibility.
func (n *node) narrow(by asn1per.Range, at position) {
	n.bounds = intersect(n.bounds, by)
	if b := n.bounds; !b.NoMin && !b.NoMax && b.Min > b.Max {
		at.failf("the range %d..%d is empty", b.Min, b.Max)
	}
}

func intersect(a, b asn1per.Range) asn1per.Range {
	if !b.NoMin && (a.NoMin || b.Min > a.Min) {
		a.Min, a.NoMin = b.Min, false
	}
	if !b.NoMax && (a.NoMax || b.Max < a.Max) {
		a.Max, a.NoMax = b.Max, false
	}
	a.Extensible = b.Extensible
	return a
}

func (r *resolver) valueRange(m *module, n *node, c *constraint) asn1per.Range {
	var parts []asn1per.Range
	for _, operand := range c.operands {
		parts = append(parts, r.valueRange(m, n, operand))
	}
	switch c.op {
	case opRange:
		out := asn1per.Range{NoMin: c.low.text == "MIN", NoMax: c.high.text == "MAX"}
		if !out.NoMin {
			out.Min = r.bound(m, n, c.low)
		}
		if !out.NoMax {
			out.Max = r.bound(m, n, c.high)
		}
		return out
	case opIntersection:
		out := parts[0]
		for _, part := range parts[1:] {
			part.Extensible = part.Extensible && out.Extensible
			out = intersect(out, part)
		}
		return out
	case opUnion:
		return unite(parts, c)
	}
	c.failf("expected a value or a range")
	return asn1per.Range{}
}

func (r *resolver) bound(m *module, n *node, t lexeme) int64 {
	for _, it := range n.items {
		if it.name == t.text && n.kind == asn1per.KindInteger {
			return it.value
		}
	}
	return r.integer(m, t)
}

// unite refuses gaps, since an encoder that knew only the outer bounds would
// send the values in them.
func unite(parts []asn1per.Range, c *constraint) asn1per.Range {
	slices.SortFunc(parts, func(a, b asn1per.Range) int {
		return cmp.Or(cmp.Compare(asn1per.Bit(b.NoMin), asn1per.Bit(a.NoMin)), cmp.Compare(a.Min, b.Min))
	})
	out := parts[0]
	for _, part := range parts[1:] {
		if !out.NoMax && !part.NoMin && part.Min > out.Max && part.Min-1 != out.Max {
			c.failf("a set of values with gaps is not supported")
		}
		out.Max, out.NoMax = max(out.Max, part.Max), out.NoMax || part.NoMax
		out.Extensible = out.Extensible || part.Extensible
	}
	out.Extensible = out.Extensible || c.extensible
	return out
}

// characters returns those that the inside of a FROM permits, in any order.
func characters(c *constraint) string {
	switch {
	case c.op == opUnion:
		var all strings.Builder
		for _, operand := range c.operands {
			all.WriteString(characters(operand))
		}
		return all.String()
	case c.op == opIntersection:
		common := characters(c.operands[0])
		for _, operand := range c.operands[1:] {
			common = keepChars(common, characters(operand))
		}
		return common
	case c.op != opRange || c.low.kind != tokenString || c.high.kind != tokenString:
		c.failf("FROM needs quoted characters")
	case c.low == c.high:
		return c.low.text
	case len(c.low.text) != 1 || len(c.high.text) != 1:
		c.failf("a range of characters needs one at each end")
	}
	return charRange(c.low.text[0], c.high.text[0])
}

func charRange(low, high byte) string {
	var chars []byte
	for c := int(low); c <= int(high); c++ {
		chars = append(chars, byte(c))
	}
	return string(chars)
}

func keepChars(chars, permitted string) string {
	return strings.Map(func(c rune) rune {
		if strings.ContainsRune(permitted, c) {
			return c
		}
		return -1
	}, chars)
}
