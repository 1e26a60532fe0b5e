package compiler

import (
	"fmt"

	"github.com/eslp/eslp/asn1per"
)

func (d *decoder) structure(n *node, at place) {
	if n.kind == asn1per.KindChoice {
		d.choice(n, at)
		return
	}
	extensible := int(asn1per.Bit(n.extensible))
	flags := d.takeFlags(extensible + countOptional(n.members[:n.root]))
	d.members(n.members[:n.root], flags[extensible:], at)
	if n.extensible {
		d.additions(n, flags[0], at)
	}
}

// members reads members whose presence bits have been taken as flags.
func (d *decoder) members(members []*member, flags []string, at place) {
	for _, m := range members {
		if !m.optional {
			d.member(m, at)
			continue
		}
		if m.form() == formFlag {
			d.line("%s = %s", at.member(m).value, flags[0])
		} else {
			if m.typ.maxBits <= windowBits/2 {
				d.need(m.typ.maxBits) // one load here serves the members after it too
			}
			d.when(flags[0], func() { d.member(m, at) })
		}
		flags = flags[1:]
	}
}

// member reads a member that is present.
func (d *decoder) member(m *member, parent place) {
	at, t := parent.member(m), m.typ
	switch m.form() {
	case formFlag:
		d.line("%s = true", at.value)
		return
	case formOpt:
		d.line("%s.Present = true", at.value)
		at.value += ".Value"
	case formPointer:
		field, kept := at.value, fmt.Sprintf("%s.v%d", parent.storage, m.index)
		if t.boxed() {
			box := d.variable("k")
			d.line("%s := %s\nif %[1]s == nil {\n%[1]s = new(%[3]s)\n%[2]s = %[1]s\n}", box, kept, t.symbol("box"))
			kept, at.storage = box+".v", box+".m"
		}
		at.value = d.pointTo(kept)
		if t.sparse {
			d.line("*%s = %s{}", at.value, t.goType())
		}
		d.line("%s = %s", field, at.value)
	}
	d.value(t, at, false)
}

func (d *decoder) additions(n *node, extended string, at place) {
	groups := n.additions()
	if len(groups) == 0 {
		// Rare, so it restores the window rather than cost the usual path a load.
		d.settle()
		d.line("if %s {\np = d.SkipAdditions(p)", extended)
		if d.valid > 0 {
			d.line("w = d.Peek(p)")
		}
		d.line("}")
		return
	}
	d.when(extended, func() {
		present, unknown := d.variable("x"), d.variable("u")
		d.line("var %s uint64\nvar %s int", present, unknown)
		d.call(present+", "+unknown, "Additions(p, %d)", len(groups))
		for i, group := range groups {
			d.when(fmt.Sprintf("%s&(1<<%d) != 0", present, 63-i), func() { d.addition(group, at) })
		}
		d.line("if %s != 0 {\np = d.Skip(p, %[1]s)\n}", unknown)
	})
}

// addition reads an open type that holds one member, or a [[ ]] group.
func (d *decoder) addition(group []*member, at place) {
	length, end := d.variable("n"), d.variable("end")
	d.line("%s := uint(%s)", length, d.take(8))
	d.settle()
	d.line("%s := p + 8*%s\nif %[2]s >= 0x80 {\np, %[1]s = d.Open(p - 8)\nw = d.Peek(p)\n}", end, length)
	if group[0].grouped {
		d.members(group, d.takeFlags(countOptional(group)), at)
	} else {
		d.member(group[0], at)
	}
	d.leave()
	d.line("p = d.Close(p, %s)", end)
}

func (d *decoder) choice(n *node, at place) {
	if n.root == 1 && !n.extensible {
		d.member(n.members[0], at)
		return
	}
	if n.maxBits <= windowBits {
		d.need(n.maxBits)
	}
	width := n.indexWidth() + int(asn1per.Bit(n.extensible))
	index := d.variable("x")
	d.line("%s := %s", index, d.take(width))
	b := d.branch()
	d.line("switch %s {", index)
	for i, m := range n.members[:n.root] {
		b.arm(fmt.Sprintf("case %d:", i), func() { d.member(m, at) })
	}
	if n.root < 1<<width {
		b.arm("default:", func() { d.otherAlternative(n, at, index, width, b.after) })
	}
	b.end()
}

// otherAlternative handles an index beyond the root. It leaves a window if the
// other arms do.
func (d *decoder) otherAlternative(n *node, at place, index string, width, wanted int) {
	if !n.extensible {
		d.line("goto fail")
		d.fails = true
		return
	}
	if n.root < 1<<(width-1) {
		d.failIf(fmt.Sprintf("%s < %d", index, 1<<(width-1)))
	}
	d.call(index, "ExtensionIndex(%s)", plus("p", int64(1-width)))
	b := d.branch()
	d.line("switch %s {", index)
	for i, m := range n.members[n.root:] {
		b.arm(fmt.Sprintf("case %d:", i), func() { d.addition([]*member{m}, at) })
	}
	b.arm("default:", func() { d.call(at.value+".Unrecognized", "Unrecognized(p, %s)", index) })
	b.end()
	d.need(wanted)
}

func (d *decoder) list(n *node, at place) {
	if !n.plainRange() {
		d.longList(n, at)
		return
	}
	size := d.size(n)
	d.leave()
	d.failIf(fmt.Sprintf("!d.Has(p, %s*%d)", size, min(n.elem.minBits, maxElementBits)))
	d.reserve(n, at, "int("+size+")")
	list := d.variable("l")
	d.line("%s := %s.v[:%s:%[3]s]\n%s = %[1]s", list, at.storage, size, at.value)
	i := d.variable("i")
	d.line("for %s := range %s {", i, list)
	d.element(n, list, at, i)
}

// maxElementBits keeps a list's least size within 32 bits.
const maxElementBits = 1 << 13

// longList reads a list whose size may come in fragments.
func (d *decoder) longList(n *node, at place) {
	d.leave()
	run, i := d.variable("r"), d.variable("i")
	d.line("for %s := (asn1per.Run{Size: %s}); ; {\nvar ok bool", run, rangeLiteral(n.bounds))
	d.line("if p, ok = d.Next(p, &%s, %d); !ok {\nbreak\n}", run, min(n.elem.minBits, maxElementBits))
	d.reserve(n, at, run+".To")
	d.line("%s = %s.v[:%s.To:%[3]s.To]", at.value, at.storage, run)
	d.line("for %s := %s.From; %[1]s < %[2]s.To; %[1]s++ {", i, run)
	d.element(n, at.value, at, i)
	d.line("}")
}

// reserve makes room for size elements, keeping what the earlier ones hold. A
// list that is present is never nil.
func (d *decoder) reserve(n *node, at place, size string) {
	condition := fmt.Sprintf("len(%s.v) < %s", at.storage, size)
	if n.bounds.Min == 0 || n.bounds.Extensible {
		condition += fmt.Sprintf(" || %s.v == nil", at.storage)
	}
	d.line("if %s {\n%s.v = asn1per.Grow(%[2]s.v, %s)", condition, at.storage, size)
	if n.elem.storage > 0 {
		d.line("%s.m = asn1per.Grow(%[1]s.m, len(%[1]s.v))", at.storage)
	}
	d.line("}")
}

// element writes the body of a list's loop, and closes it.
func (d *decoder) element(n *node, list string, at place, i string) {
	elem := place{value: list + "[" + i + "]", storage: at.storage + ".m[" + i + "]"}
	switch t := n.elem; {
	case t.isStruct() && len(t.members) > 0:
		elem.value = d.pointTo(elem.value)
		if d.line("_ = %s", elem.value); t.sparse {
			d.line("*%s = %s{}", elem.value, t.goType())
		}
	case t.isStruct() || t.kind == asn1per.KindNull:
		d.line("_ = %s", i)
	}
	if n.elem.storage > 0 {
		elem.storage = d.pointTo(elem.storage)
	}
	d.value(n.elem, elem, true)
	d.leave()
	d.line("}")
}
