package compiler

import (
	"strconv"

	"github.com/eslp/eslp/asn1per"
)

// The pointers and lists of a decoded value lead into a shadow tree that its
// root keeps between decodes. For a type T, memT has a field vN for what member
// N points to and a field mN for that member's own storage. A large pair moves
// into a boxT, allocated when first needed. A list's storage is its elements v
// and their storage m.

func emitStorage(out *source, g *goPackage) {
	boxes := map[*node]bool{}
	for _, n := range g.reached {
		if !n.isStruct() || n.storage == 0 {
			continue
		}
		out.line("type %s struct {", n.symbol("mem"))
		for _, m := range n.members {
			switch t := m.typ; {
			case m.form() == formPointer && t.boxed():
				out.line("v%d *%s", m.index, t.symbol("box"))
				boxes[t] = true
				continue
			case m.form() == formPointer:
				out.line("v%d %s", m.index, t.goType())
			}
			if m.typ.storage > 0 {
				out.line("m%d %s", m.index, m.typ.storageType())
			}
		}
		out.line("}\n")
	}
	for _, n := range g.reached {
		if boxes[n] {
			out.line("type %s %s\n", n.symbol("box"), pairType(n, ""))
		}
	}
}

func pairType(n *node, modifier string) string {
	text := "struct {\nv " + modifier + n.goType()
	if n.storage > 0 {
		text += "\nm " + modifier + n.storageType()
	}
	return text + "\n}"
}

func (n *node) storageType() string {
	if n.kind == asn1per.KindList {
		return pairType(n.elem, "[]")
	}
	return n.symbol("mem")
}

// place is a value and its storage, as Go expressions. Either may be a variable
// that points to the struct, which selectors treat alike.
type place struct {
	value, storage string
}

func (p place) member(m *member) place {
	return place{value: p.value + "." + m.goName, storage: p.storage + ".m" + strconv.Itoa(m.index)}
}

// function is the state that the decoder and encoder emitters share.
type function struct {
	source
	pkg       *goPackage
	calls     *worklist
	budget    budget
	variables int
	pointers  map[string]bool // the expressions that are pointers
	fails     bool
}

func newFunction(g *goPackage, calls *worklist, n *node) function {
	return function{pkg: g, calls: calls, budget: budget(functionBudget - n.cost), pointers: map[string]bool{"v": true, "m": true}}
}

func (f *function) variable(prefix string) string {
	f.variables++
	return prefix + strconv.Itoa(f.variables)
}

// pointTo declares a pointer to the expression.
func (f *function) pointTo(expr string) string {
	name := f.variable("s")
	f.line("%s := &%s", name, expr)
	f.pointers[name] = true
	return name
}

func (f *function) address(expr string) string {
	if f.pointers[expr] {
		return expr
	}
	return "&" + expr
}

func (f *function) failIf(condition string) {
	f.line("if %s {\ngoto fail\n}", condition)
	f.fails = true
}

// finish writes the function. Its body is a block, since goto may not jump over
// declarations.
func (f *function) finish(out *source, signature, locals, success, failure string) {
	out.line("func %s {%s", signature, prefixed("\n", locals))
	if f.fails {
		out.line("{\n%sreturn %s\n}\nfail:\nreturn %s\n}\n", f.Bytes(), success, failure)
	} else {
		out.line("%sreturn %s\n}\n", f.Bytes(), success)
	}
}
