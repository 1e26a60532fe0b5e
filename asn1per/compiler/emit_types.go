package compiler

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

func emitTypes(g *goPackage) *source {
	var out source
	for _, d := range g.definitions {
		if d.typ.isDeclared() && d.declares() {
			continue
		}
		out.line("// %s is %s%s.\ntype %s = %s\n", d.goName, d.name, prefixed(": ", d.typ.describe()), d.goName, d.typ.goType())
	}
	for _, n := range g.reached {
		switch {
		case n.module.goPath != "":
		case n.isStruct():
			emitStruct(&out, n)
		case n.kind != asn1per.KindEnum && len(n.items) > 0 && n.prefix != "":
			emitNamedNumbers(&out, n)
		}
	}
	return &out
}

func prefixed(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + text
}

// describe gives the bounds that the Go type does not show.
func (n *node) describe() string {
	b := n.bounds
	low, high := strconv.FormatInt(b.Min, 10), strconv.FormatInt(b.Max, 10)
	if b.NoMin {
		low = "MIN"
	}
	if b.NoMax {
		high = "MAX"
	}
	if low != high {
		low += ".." + high
	}
	if b.Extensible {
		low += " (extensible)"
	}
	switch {
	case n.kind == asn1per.KindInteger:
		return low
	case n.isArray() || b.NoMax && b.Min == 0:
		return ""
	case n.kind == asn1per.KindList:
		return low + " elements" + prefixed(" of ", n.elem.describe())
	case n.kind == asn1per.KindOctets:
		return low + " octets"
	case n.kind == asn1per.KindText:
		return low + " characters"
	case n.namedBits():
		return low + " bits, named " + n.prefix + "*"
	}
	return low + " bits"
}

func emitStruct(out *source, n *node) {
	if n.kind == asn1per.KindChoice {
		out.line("// %s is the CHOICE %s. Exactly one field is set.", n.goName, n.path)
	} else {
		out.line("// %s is the SEQUENCE %s.", n.goName, n.path)
	}
	out.line("type %s struct {", n.goName)
	for _, m := range n.members {
		var notes []string
		if text := m.typ.describe(); text != "" {
			notes = append(notes, text)
		}
		if m.form() == formSlice && n.kind == asn1per.KindSequence {
			notes = append(notes, "nil if absent")
		}
		if m.grouped && !m.optional {
			notes = append(notes, fmt.Sprintf("required in extension group %d", m.addition))
		} else if m.grouped {
			notes = append(notes, fmt.Sprintf("extension group %d", m.addition))
		}
		if m.defaultValue.Present {
			notes = append(notes, "absent means "+m.defaultLiteral())
		}
		out.line("%s %s%s", m.goName, m.fieldType(), prefixed(" // ", strings.Join(notes, "; ")))
	}
	if n.hasUnrecognized() {
		out.line("Unrecognized *asn1per.Extension // from a later release")
	}
	if n.isRoot {
		out.line("\nstorage *%s", n.symbol("root"))
	}
	out.line("}\n")
}

func (m *member) fieldType() string {
	name := m.typ.goType()
	if m.via != nil {
		name = qualified(m.via.module, m.via.goName)
	}
	switch m.form() {
	case formFlag:
		return "bool"
	case formPointer:
		return "*" + name
	case formOpt:
		return "asn1per.Opt[" + name + "]"
	}
	return name
}

func (m *member) defaultLiteral() string {
	value := m.defaultValue.Value
	if m.typ.kind == asn1per.KindBool {
		return strconv.FormatBool(value != 0)
	}
	for _, it := range m.typ.items {
		if it.value == value {
			return qualified(m.typ.module, it.goName)
		}
	}
	return strconv.FormatInt(value, 10)
}

func emitNamedNumbers(out *source, n *node) {
	if n.kind == asn1per.KindInteger {
		out.line("// The named numbers of %s.", n.path)
	} else {
		out.line("// The named bits of %s, counted from the first.", n.path)
	}
	out.line("const (")
	for _, it := range n.items {
		out.line("%s = %d", it.goName, it.value)
	}
	out.line(")\n")
}

func emitEnums(g *goPackage) *source {
	var out source
	for _, n := range g.reached {
		if n.kind != asn1per.KindEnum || n.module.goPath != "" {
			continue
		}
		base := "uint8"
		if n.extensible || n.items[n.root-1].value > 255 {
			base = "uint16"
		}
		out.line("// %s is the ENUMERATED %s.\ntype %s %s\n", n.goName, n.path, n.goName, base)
		out.line("// The values of %s.\nconst (", n.goName)
		for _, it := range n.items {
			out.line("%s %s = %d", it.goName, n.goName, it.value)
		}
		out.line(")\n\n// String returns the ASN.1 identifier.")
		out.line("func (v %s) String() string { return %s.EnumName(uint16(v)) }\n", n.goName, n.symbol("type"))
	}
	return &out
}
