package compiler

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

// schemaEmitter writes an asn1per.Type for each node; equal ones that have no
// Go name are written once.
type schemaEmitter struct {
	source
	variables map[*node]string
	shared    map[string]string
}

func emitSchema(g *goPackage) *source {
	e := &schemaEmitter{variables: map[*node]string{}, shared: map[string]string{}}
	for i, alphabet := range g.alphabets {
		e.line("var alphabet%d = asn1per.NewAlphabet(%q)\n", i, alphabet)
	}
	for _, n := range g.reached {
		literal := "asn1per.Type{" + strings.Join(e.fields(n), ", ") + "}"
		name, known := e.shared[literal]
		if n.isDeclared() {
			name, known = n.symbol("type"), false
		} else if !known {
			name = "type" + strconv.Itoa(len(e.shared))
			e.shared[literal] = name
		}
		if e.variables[n] = name; !known {
			e.line("var %s = %s", name, literal)
		}
	}
	return &e.source
}

func (e *schemaEmitter) fields(n *node) []string {
	fields := []string{"Kind: asn1per.Kind" + kindNames[n.kind]}
	add := func(wanted bool, format string, args ...any) {
		if wanted {
			fields = append(fields, fmt.Sprintf(format, args...))
		}
	}
	add(n.extensible, "Extensible: true")
	add(!n.isDeclared(), "Range: %s", rangeLiteral(n.bounds))
	add(n.root > 0, "Root: %d", n.root)
	add(n.elem != nil, "Elem: &%s", e.variables[n.elem])
	add(n.alphabet != "", "Alphabet: %q", n.alphabet)
	if n.kind == asn1per.KindEnum {
		var names, values []string
		for _, it := range n.items {
			names, values = append(names, strconv.Quote(it.name)), append(values, strconv.FormatInt(it.value, 10))
		}
		add(true, "Names: []string{%s}", strings.Join(names, ", "))
		add(!n.numberedByIndex(), "Values: []uint16{%s}", strings.Join(values, ", "))
	}
	add(len(n.members) > 0, "Members: []asn1per.Member{\n%s}", e.members(n))
	return fields
}

func (e *schemaEmitter) members(n *node) string {
	var out strings.Builder
	for _, m := range n.members {
		fmt.Fprintf(&out, "{Name: %q, Type: &%s", m.name, e.variables[m.typ])
		if m.optional {
			out.WriteString(", Optional: true")
		}
		if m.grouped {
			out.WriteString(", Grouped: true")
		}
		if m.addition > 0 && n.kind == asn1per.KindSequence {
			fmt.Fprintf(&out, ", Addition: %d", m.addition)
		}
		if m.defaultValue.Present {
			fmt.Fprintf(&out, ", Default: asn1per.Opt[int64]{Value: %d, Present: true}", m.defaultValue.Value)
		}
		out.WriteString("},\n")
	}
	return out.String()
}
