package compiler

import "strconv"

// maxNesting bounds the depth of types and constraints, written or referred to.
const maxNesting = 100

type parser struct {
	tokens []lexeme
	depth  int
}

func parse(file File) (modules []*module) {
	p := parser{tokens: lex(file)}
	for len(modules) == 0 || p.peek().kind != tokenEOF {
		modules = append(modules, p.module())
	}
	return modules
}

func (p *parser) peek() lexeme { return p.tokens[0] }

func (p *parser) next() lexeme {
	t := p.peek()
	if t.kind == tokenEOF {
		t.failf("unexpected end of file")
	}
	p.tokens = p.tokens[1:]
	return t
}

func (p *parser) at(text string) bool { return p.peek().text == text && p.peek().kind != tokenString }

func (p *parser) accept(text string) bool {
	found := p.at(text)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(strconv.Quote(text))
	}
}

func (p *parser) unexpected(want string) {
	p.peek().failf("expected %s, found %q", want, p.peek().text)
}

func (p *parser) word(what string) lexeme {
	if p.peek().kind != tokenWord {
		p.unexpected(what)
	}
	return p.next()
}

func (p *parser) identifier() lexeme {
	if !p.peek().isLower() {
		p.unexpected("an identifier")
	}
	return p.next()
}

func (p *parser) descend() (ascend func()) {
	if p.depth++; p.depth > maxNesting {
		p.peek().failf("nested more than %d deep", maxNesting)
	}
	return func() { p.depth-- }
}

// skipBraces passes over a { } block, if one is next.
func (p *parser) skipBraces() {
	for depth := 0; depth > 0 || p.at("{"); {
		if p.at("{") {
			depth++
		} else if p.at("}") {
			depth--
		}
		if p.next(); depth == 0 {
			return
		}
	}
}

func (p *parser) module() *module {
	name := p.word("a module name")
	m := &module{
		name: name.text, position: name.position,
		imports: map[string]lexeme{}, types: map[string]*assignment{},
		values: map[string]lexeme{}, classes: map[string]map[string]*typeSyntax{},
	}
	p.skipBraces()
	p.expect("DEFINITIONS")
	if m.automaticTags = p.accept("AUTOMATIC"); m.automaticTags || p.accept("IMPLICIT") || p.accept("EXPLICIT") {
		p.expect("TAGS")
	}
	if m.extensible = p.accept("EXTENSIBILITY"); m.extensible {
		p.expect("IMPLIED")
	}
	p.expect("::=")
	p.expect("BEGIN")
	if p.accept("EXPORTS") {
		for !p.accept(";") {
			p.next()
		}
	}
	if p.accept("IMPORTS") {
		p.imports(m)
	}
	for !p.accept("END") {
		p.assignment(m)
	}
	return m
}

func (p *parser) imports(m *module) {
	for !p.accept(";") {
		var symbols []string
		for ok := true; ok; ok = p.accept(",") {
			symbols = append(symbols, p.word("a name to import").text)
			p.skipBraces()
		}
		p.expect("FROM")
		from := p.word("a module name")
		p.skipBraces()
		for _, symbol := range symbols {
			m.imports[symbol] = from
		}
	}
}

func (p *parser) assignment(m *module) {
	name := p.word("a definition or END")
	if _, isValue := m.values[name.text]; isValue || m.types[name.text] != nil {
		name.failf("%s is defined twice", name.text)
	}
	switch {
	case p.at("{"):
		name.failf("parameterised definitions are not supported")
	case name.isUpper() && p.accept("::="):
		if p.accept("CLASS") {
			m.classes[name.text] = p.class()
			return
		}
		a := &assignment{name: name.text, module: m, syntax: p.typ()}
		m.types[a.name], m.order = a, append(m.order, a)
	default: // a value, a value set or an object set
		p.typ()
		p.expect("::=")
		m.values[name.text] = p.value()
	}
}

// value returns a value's first token; only simple values are ever needed.
func (p *parser) value() lexeme {
	first := p.peek()
	if p.at("{") {
		p.skipBraces()
		return first
	}
	for p.next(); p.accept(":"); p.next() {
		if p.at("{") {
			p.skipBraces()
			break
		}
	}
	return first
}

func (p *parser) class() map[string]*typeSyntax {
	fields := map[string]*typeSyntax{}
	p.expect("{")
	for ok := true; ok; ok = p.accept(",") {
		p.expect("&")
		name := p.word("a field name")
		if fields[name.text] = nil; name.isLower() {
			fields[name.text] = p.typ()
		}
		for !p.at(",") && !p.at("}") {
			p.value()
		}
	}
	p.expect("}")
	if p.accept("WITH") {
		p.expect("SYNTAX")
		p.skipBraces()
	}
	return fields
}
