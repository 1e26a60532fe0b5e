package compiler

import (
	"slices"
	"strconv"
)

func (p *parser) typ() *typeSyntax {
	defer p.descend()()
	t := &typeSyntax{tag: p.tag()}
	if !p.peek().isUpper() {
		p.unexpected("a type")
	}
	first := p.next()
	t.keyword, t.position = first.text, first.position
	switch first.text {
	case "BOOLEAN", "NULL", "REAL", "UTCTime", "GeneralizedTime", "UTF8String", "BMPString":
	case "IA5String", "VisibleString", "ISO646String", "PrintableString", "NumericString":
	case "OCTET":
		p.expect("STRING")
	case "OBJECT":
		p.expect("IDENTIFIER")
	case "BIT", "INTEGER":
		if first.text == "BIT" {
			p.expect("STRING")
		}
		if p.at("{") {
			p.items(t)
		}
	case "ENUMERATED":
		p.items(t)
	case "CHOICE":
		p.components(t)
	case "SEQUENCE", "SET":
		if !p.at("{") {
			return p.list(t)
		}
		p.components(t)
	default:
		t.keyword, t.name = "reference", first.text
		if p.accept(".") {
			p.expect("&")
			t.keyword, t.field = "field", p.word("a field name").text
		} else if p.at("{") {
			first.failf("parameterised types are not supported")
		}
	}
	for p.at("(") {
		t.constraints = append(t.constraints, p.constraint())
	}
	return t
}

var tagClasses = []string{"UNIVERSAL", "APPLICATION", "", "PRIVATE"} // in canonical order

func (p *parser) tag() *tag {
	if !p.accept("[") {
		return nil
	}
	t := &tag{class: slices.Index(tagClasses, "")}
	if p.peek().isUpper() {
		if t.class = slices.Index(tagClasses, p.peek().text); t.class < 0 {
			p.unexpected("a tag class")
		}
		p.next()
	}
	var err error
	if t.number, err = strconv.Atoi(p.peek().text); err != nil {
		p.unexpected("a tag number")
	}
	p.next()
	p.expect("]")
	_ = p.accept("IMPLICIT") || p.accept("EXPLICIT")
	return t
}

// list reads SEQUENCE OF or SET OF, which basic PER encodes alike.
func (p *parser) list(t *typeSyntax) *typeSyntax {
	t.keyword = "OF"
	if p.at("SIZE") {
		t.constraints = []*constraint{p.element()}
	} else if p.at("(") {
		t.constraints = []*constraint{p.constraint()}
	}
	p.expect("OF")
	if p.peek().isLower() {
		p.next()
	}
	t.elem = p.typ()
	return t
}

func (p *parser) items(t *typeSyntax) {
	p.expect("{")
	for ok := true; ok; ok = p.accept(",") {
		if p.accept("...") {
			t.extensible = true
			continue
		}
		it := item{name: p.identifier(), extended: t.extensible}
		if p.accept("(") {
			it.value = new(p.next())
			p.expect(")")
		}
		t.items = append(t.items, it)
	}
	p.expect("}")
}

func (p *parser) components(t *typeSyntax) {
	p.expect("{")
	markers, additions := 0, 0
	for ok := !p.at("}"); ok; ok = p.accept(",") {
		switch at := p.peek(); {
		case p.accept("..."):
			if markers++; markers > 2 {
				at.failf("more than two extension markers")
			}
			t.extensible = true
		case p.accept("[["):
			if markers != 1 {
				at.failf("a [[ ]] group must follow the extension marker")
			}
			additions++
			p.group(t, additions)
		default:
			c := p.component()
			if markers == 1 {
				additions++
				c.addition = additions
			}
			t.components = append(t.components, c)
		}
	}
	if !p.accept("}") {
		p.unexpected(`"," or "}"`)
	}
}

func (p *parser) group(t *typeSyntax, addition int) {
	if p.peek().kind == tokenNumber {
		p.next()
		p.expect(":")
	}
	for ok := true; ok; ok = p.accept(",") {
		c := p.component()
		c.addition, c.grouped = addition, true
		t.components = append(t.components, c)
	}
	p.expect("]]")
}

func (p *parser) component() (c component) {
	if p.accept("COMPONENTS") {
		p.expect("OF")
		return component{syntax: p.typ()}
	}
	c.name = p.identifier()
	c.syntax = p.typ()
	if c.optional = p.accept("OPTIONAL"); !c.optional && p.accept("DEFAULT") {
		c.optional, c.defaultValue = true, new(p.value())
	}
	return c
}

func (p *parser) constraint() *constraint {
	defer p.descend()()
	p.expect("(")
	c := p.union()
	if p.accept(",") {
		p.expect("...")
		c = &constraint{op: opUnion, position: c.position, operands: []*constraint{c}, extensible: true}
		if p.accept(",") {
			p.union() // additions are not PER-visible
		}
	}
	p.expect(")")
	return c
}

func (p *parser) union() *constraint { return p.chain(opUnion, "|", "UNION", p.intersection) }

func (p *parser) intersection() *constraint {
	return p.chain(opIntersection, "^", "INTERSECTION", p.element)
}

func (p *parser) chain(op constraintOp, symbol, keyword string, operand func() *constraint) *constraint {
	c := &constraint{op: op, position: p.peek().position}
	for ok := true; ok; ok = p.accept(symbol) || p.accept(keyword) {
		c.operands = append(c.operands, operand())
	}
	if len(c.operands) == 1 {
		return c.operands[0]
	}
	return c
}

func (p *parser) element() *constraint {
	c := &constraint{position: p.peek().position}
	switch {
	case p.at("("):
		return p.constraint()
	case p.accept("SIZE"):
		c.op, c.operands = opSize, []*constraint{p.constraint()}
	case p.accept("FROM"):
		c.op, c.operands = opFrom, []*constraint{p.constraint()}
	case p.accept("CONTAINING"):
		p.typ()
	case p.accept("WITH"):
		p.expect("COMPONENTS")
		p.skipBraces()
	case p.at("{"): // a table constraint, perhaps with its relation
		p.skipBraces()
		p.skipBraces()
	case p.peek().kind == tokenSymbol:
		p.unexpected("a constraint")
	default:
		c.op, c.low = opRange, p.next()
		if c.high = c.low; p.accept("..") {
			c.high = p.next()
		}
	}
	return c
}
