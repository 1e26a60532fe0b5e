package compiler

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/eslp/eslp/asn1per"
)

// resolver turns syntax into nodes. It works on demand, so what no root uses
// need only parse.
type resolver struct {
	modules     map[string]*module
	definitions map[*assignment]*definition
	depth       int
}

// home returns the module that defines name, as seen from m.
func (r *resolver) home(m *module, name string, at position) *module {
	for range maxNesting {
		if _, isValue := m.values[name]; isValue || m.types[name] != nil || m.classes[name] != nil {
			return m
		}
		from, imported := m.imports[name]
		if !imported {
			at.failf("%s is not defined in module %s", name, m.name)
		}
		if m = r.modules[from.text]; m == nil {
			from.failf("module %s, which has %s, was not given", from.text, name)
		}
	}
	at.failf("%s is imported in a circle", name)
	return nil
}

func (r *resolver) definition(a *assignment, at position) *definition {
	if d, seen := r.definitions[a]; seen {
		if d.typ == nil {
			at.failf("%s is recursive, which is not supported", a.name)
		}
		return d
	}
	d := &definition{assignment: a}
	r.definitions[a] = d
	d.typ, _ = r.resolve(a.module, a.syntax, a.name)
	return d
}

// integer evaluates a number, or a reference to one.
func (r *resolver) integer(m *module, t lexeme) int64 {
	for at, hops := t.position, 0; t.isLower(); hops++ {
		if hops > maxNesting {
			at.failf("%s is defined in a circle", t.text)
		}
		m = r.home(m, t.text, t.position)
		t = m.values[t.text]
	}
	v, err := strconv.ParseInt(t.text, 10, 64)
	if err != nil || t.kind != tokenNumber {
		t.failf("expected a number of up to 64 bits, found %q", t.text)
	}
	return v
}

var builtIn = map[string]node{
	"BOOLEAN":         {kind: asn1per.KindBool, universal: 1},
	"INTEGER":         {kind: asn1per.KindInteger, universal: 2},
	"BIT":             {kind: asn1per.KindBitString, universal: 3},
	"OCTET":           {kind: asn1per.KindOctets, universal: 4},
	"NULL":            {kind: asn1per.KindNull, universal: 5},
	"OBJECT":          {kind: asn1per.KindOID, universal: 6},
	"ENUMERATED":      {kind: asn1per.KindEnum, universal: 10},
	"SEQUENCE":        {kind: asn1per.KindSequence, universal: 16},
	"OF":              {kind: asn1per.KindList, universal: 16},
	"NumericString":   {kind: asn1per.KindText, universal: 18, alphabet: " 0123456789"},
	"PrintableString": {kind: asn1per.KindText, universal: 19, alphabet: " '()+,-./0123456789:=?" + charRange('A', 'Z') + charRange('a', 'z')},
	"IA5String":       {kind: asn1per.KindText, universal: 22, alphabet: charRange(0, 127)},
	"UTCTime":         {kind: asn1per.KindUTCTime, universal: 23},
	"VisibleString":   {kind: asn1per.KindText, universal: 26, alphabet: charRange(' ', '~')},
	"ISO646String":    {kind: asn1per.KindText, universal: 26, alphabet: charRange(' ', '~')},
	"CHOICE":          {kind: asn1per.KindChoice},
}

// resolve returns the type, and the definition it merely refers to, if any.
func (r *resolver) resolve(m *module, s *typeSyntax, path string) (n *node, via *definition) {
	if r.depth++; r.depth > maxNesting {
		s.failf("types are nested more than %d deep", maxNesting)
	}
	defer func() { r.depth-- }()
	switch s.keyword {
	case "reference":
		a := r.home(m, s.name, s.position).types[s.name]
		if a == nil {
			s.failf("%s is not a type", s.name)
		}
		via = r.definition(a, s.position)
		via.used = true
		if len(s.constraints) == 0 || via.typ.isDeclared() {
			return via.typ, via
		}
		n = new(*via.typ)
	case "field":
		return r.classField(m, s, path), nil
	default:
		n = r.construct(m, s, path)
	}
	for _, c := range s.constraints {
		r.constrain(m, n, c)
	}
	n.chooseBitsForm()
	return n, nil
}

// classField resolves CLASS.&field. A type field is an open type, which PER
// sends exactly as it does an OCTET STRING.
func (r *resolver) classField(m *module, s *typeSyntax, path string) *node {
	m = r.home(m, s.name, s.position)
	field, ok := m.classes[s.name][s.field]
	if !ok {
		s.failf("%s is not a class with a field &%s", s.name, s.field)
	}
	if field == nil {
		field = &typeSyntax{keyword: "OCTET", position: s.position}
	}
	n, _ := r.resolve(m, field, path)
	return n
}

func (n *node) chooseBitsForm() {
	if n.universal != builtIn["BIT"].universal {
		return
	}
	switch {
	case !n.plainRange() || n.bounds.Max > 64:
		n.kind = asn1per.KindBitString
	case n.span() == 0:
		n.kind = asn1per.KindFixedBits
	default:
		n.kind = asn1per.KindBits
	}
}

func (r *resolver) construct(m *module, s *typeSyntax, path string) *node {
	template, ok := builtIn[s.keyword]
	if !ok {
		s.failf("%s is not supported", s.keyword)
	}
	n := &template
	n.position, n.path, n.module = s.position, path, m
	n.bounds = asn1per.Range{NoMin: n.kind == asn1per.KindInteger, NoMax: true}
	n.extensible = n.isDeclared() && (s.extensible || m.extensible)
	switch n.kind {
	case asn1per.KindEnum:
		r.enumerations(m, n, s.items)
	case asn1per.KindList:
		n.elem, _ = r.resolve(m, s.elem, path+".item")
	case asn1per.KindSequence, asn1per.KindChoice:
		r.members(m, n, s)
	default:
		for _, it := range s.items {
			if it.value == nil {
				it.name.failf("%s needs a number", it.name.text)
			}
			n.items = append(n.items, constant{name: it.name.text, value: r.integer(m, *it.value)})
		}
	}
	return n
}

// enumerations numbers the items as X.680 does, and puts them in index order.
func (r *resolver) enumerations(m *module, n *node, items []item) {
	taken, named := map[int64]bool{}, map[string]bool{}
	for _, it := range items {
		if it.value != nil && !it.extended {
			taken[r.integer(m, *it.value)] = true
		}
	}
	var next int64
	seen := map[int64]bool{}
	for i, it := range items {
		if !it.extended {
			n.root++
		} else if i == n.root {
			next = 0
		}
		for taken[next] {
			next++
		}
		value := next
		if it.value != nil {
			value = r.integer(m, *it.value)
		}
		if value < 0 || value >= asn1per.UnknownEnum {
			it.name.failf("%s: only enumeration numbers from 0 to %d are supported", it.name.text, asn1per.UnknownEnum-1)
		}
		if seen[value] || named[it.name.text] {
			it.name.failf("%s repeats a name or number", it.name.text)
		}
		if it.extended {
			next = value
		}
		taken[value], seen[value], named[it.name.text] = true, true, true
		n.items = append(n.items, constant{name: it.name.text, value: value})
	}
	if n.root == 0 {
		n.failf("an ENUMERATED needs a value before the extension marker")
	}
	slices.SortFunc(n.items[:n.root], func(a, b constant) int { return cmp.Compare(a.value, b.value) })
}

func (r *resolver) members(m *module, n *node, s *typeSyntax) {
	for _, c := range s.components {
		for _, mem := range r.component(m, n, c) {
			if slices.ContainsFunc(n.members, func(other *member) bool { return other.name == mem.name }) {
				c.syntax.failf("%s has two members called %s", n.path, mem.name)
			}
			n.members = append(n.members, mem)
		}
	}
	slices.SortStableFunc(n.members, func(a, b *member) int { return cmp.Compare(a.addition, b.addition) })
	for _, mem := range n.members {
		if mem.addition == 0 {
			n.root++
		}
		mem.mayBeAbsent = mem.optional || mem.addition > 0 || n.kind == asn1per.KindChoice
	}
	if n.kind == asn1per.KindChoice {
		orderAlternatives(m, n)
	} else if len(n.additions()) > maxField {
		n.failf("more than %d extension additions are not supported", maxField)
	}
	for i, mem := range n.members {
		mem.index = i
	}
}

func (r *resolver) component(m *module, n *node, c component) []*member {
	typ, via := r.resolve(m, c.syntax, n.path+"."+c.name.text)
	if c.name.text == "" {
		if typ.kind != asn1per.KindSequence || n.kind != asn1per.KindSequence || c.addition > 0 {
			c.syntax.failf("COMPONENTS OF needs a SEQUENCE, in the root of a SEQUENCE")
		}
		var copies []*member
		for _, mem := range typ.members[:typ.root] {
			copies = append(copies, new(*mem))
		}
		return copies
	}
	mem := &member{name: c.name.text, typ: typ, via: via, optional: c.optional, addition: c.addition, tag: c.syntax.tag}
	if mem.tag == nil && via != nil && !m.automaticTags {
		mem.tag = via.syntax.tag
	}
	mem.grouped = c.grouped && n.kind == asn1per.KindSequence
	if c.optional && n.kind == asn1per.KindChoice {
		c.name.failf("an alternative of a CHOICE cannot be optional")
	}
	if c.defaultValue != nil {
		mem.defaultValue = asn1per.Some(r.defaultValue(m, typ, *c.defaultValue))
	}
	return []*member{mem}
}

func (r *resolver) defaultValue(m *module, n *node, t lexeme) int64 {
	named := slices.IndexFunc(n.items, func(c constant) bool { return c.name == t.text })
	switch {
	case n.kind == asn1per.KindBool && (t.text == "TRUE" || t.text == "FALSE"):
		return int64(asn1per.Bit(t.text == "TRUE"))
	case named >= 0 && (n.kind == asn1per.KindEnum || n.kind == asn1per.KindInteger):
		return n.items[named].value
	case n.kind != asn1per.KindInteger:
		t.failf("DEFAULT %s: only values of an INTEGER, ENUMERATED or BOOLEAN are supported", t.text)
	}
	v := r.integer(m, t)
	if b := n.bounds; !b.Extensible && (!b.NoMin && v < b.Min || !b.NoMax && v > b.Max) {
		t.failf("DEFAULT %d is outside the type's range", v)
	}
	return v
}

// orderAlternatives puts a CHOICE's root in the order of its tags, which is the
// order of its PER indexes.
func orderAlternatives(m *module, n *node) {
	if n.root == 0 {
		n.failf("a CHOICE needs an alternative before the extension marker")
	}
	root := n.members[:n.root]
	if m.automaticTags && !slices.ContainsFunc(root, func(mem *member) bool { return mem.tag != nil }) {
		return
	}
	for _, mem := range root {
		if mem.tag == nil && mem.typ.kind == asn1per.KindChoice {
			n.failf("%s: an untagged CHOICE inside a CHOICE is not supported", mem.name)
		} else if mem.tag == nil {
			mem.tag = &tag{number: mem.typ.universal}
		}
	}
	slices.SortStableFunc(root, func(a, b *member) int {
		return cmp.Or(cmp.Compare(a.tag.class, b.tag.class), cmp.Compare(a.tag.number, b.tag.number))
	})
}
