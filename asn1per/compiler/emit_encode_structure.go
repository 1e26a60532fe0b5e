package compiler

import (
	"fmt"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

// sent is the condition under which a member that may be absent is encoded.
func (m *member) sent(parent string) string {
	v := parent + "." + m.goName
	switch {
	case m.form() == formFlag:
		return v
	case m.form() != formOpt:
		return v + " != nil"
	case m.defaultValue.Present:
		return fmt.Sprintf("(%s.Present && %[1]s.Value != %s)", v, m.defaultLiteral())
	}
	return v + ".Present"
}

func (e *encoder) structure(n *node, v string) {
	if n.kind == asn1per.KindChoice {
		e.choice(n, v)
		return
	}
	groups := n.additions()
	if len(groups) == 0 {
		e.constant(0, int(asn1per.Bit(n.extensible)))
		e.members(n.members, v)
		return
	}
	var bitmap []string
	for i, group := range groups {
		var conditions []string
		for _, m := range group {
			conditions = append(conditions, m.sent(v))
		}
		bitmap = append(bitmap, shifted("asn1per.Bit("+strings.Join(conditions, " || ")+")", len(groups)-1-i))
	}
	present := e.variable("x")
	e.line("%s := %s", present, strings.Join(bitmap, " | "))
	e.flag(present + " != 0")
	e.members(n.members[:n.root], v)
	e.when(present+" != 0", func() {
		e.constant(uint64(len(groups)-1), 7)
		e.field(present, len(groups))
		if len(groups) == 1 {
			e.addition(groups[0], v)
			return
		}
		for i, group := range groups {
			e.when(fmt.Sprintf("%s&%#x != 0", present, uint64(1)<<(len(groups)-1-i)), func() { e.addition(group, v) })
		}
	})
}

func (e *encoder) members(members []*member, v string) {
	for _, m := range members {
		if m.optional {
			e.flag(m.sent(v))
		}
	}
	for _, m := range members {
		switch {
		case !m.optional:
			if m.mayBeAbsent {
				e.failIf("!(" + m.sent(v) + ")")
			}
			e.member(m, v)
		case m.form() != formFlag:
			if m.typ.maxBits <= maxField/2 {
				e.room(m.typ.maxBits) // one store here serves the members after it too
			}
			e.when(m.sent(v), func() { e.member(m, v) })
		}
	}
}

// member writes a member that is present.
func (e *encoder) member(m *member, parent string) {
	v := parent + "." + m.goName
	switch m.form() {
	case formOpt:
		v += ".Value"
	case formPointer:
		// Stores to the buffer might alias the field, so it is loaded just once.
		pointer := e.variable("s")
		e.line("%s := %s\n_ = %[1]s", pointer, v)
		v, e.pointers[pointer] = pointer, true
	}
	e.value(m.typ, v, false)
}

// addition writes an open type that holds one member, or a [[ ]] group.
func (e *encoder) addition(group []*member, v string) {
	contents := func() { e.member(group[0], v) }
	if group[0].grouped {
		contents = func() { e.members(group, v) }
	}
	if bits, known := fixedBits(group); known {
		octets := max((bits+7)/8, 1)
		e.constant(uint64(octets), 8)
		contents()
		e.constant(0, 8*octets-bits)
		return
	}
	e.constant(0, 8)
	e.merge()
	start := e.variable("start")
	e.line("%s := p", start)
	contents()
	e.call("e.Close(a, p, %s)", start)
}

// fixedBits returns the size of an addition whose length can be written at once.
func fixedBits(group []*member) (bits int, known bool) {
	for _, m := range group {
		optional := m.grouped && m.optional
		if !m.typ.fixed || optional && m.typ.minBits > 0 {
			return 0, false
		}
		bits += m.typ.minBits + int(asn1per.Bit(optional))
	}
	return bits, bits <= 8*127
}

func (e *encoder) choice(n *node, v string) {
	var count []string
	for _, m := range n.members {
		count = append(count, "asn1per.Bit("+m.sent(v)+")")
	}
	if n.extensible {
		count = append(count, "asn1per.Bit("+v+".Unrecognized != nil)")
	}
	e.failIf(strings.Join(count, "+") + " != 1")
	if n.maxBits <= maxField/2 {
		e.room(n.maxBits)
	}
	b := e.branch()
	e.line("switch {")
	for i, m := range n.members {
		b.arm("case "+m.sent(v)+":", func() { e.alternative(n, i, v) })
	}
	if n.extensible {
		b.arm("default:", func() { e.call("e.Unrecognized(a, p, %s.Unrecognized, %d)", v, len(n.members)-n.root) })
	}
	b.end()
}

func (e *encoder) alternative(n *node, i int, v string) {
	if i < n.root {
		e.constant(uint64(i), n.indexWidth()+int(asn1per.Bit(n.extensible)))
		e.member(n.members[i], v)
		return
	}
	switch index := uint64(i - n.root); {
	case index < 64:
		e.constant(0x80|index, 8)
	case index < 256:
		e.constant(3<<16|1<<8|index, 18)
	default:
		n.failf("more than 256 alternatives after the extension marker are not supported")
	}
	e.addition(n.members[i:i+1], v)
}

func (e *encoder) list(n *node, v string) {
	list, i := e.variable("l"), e.variable("i")
	e.line("%s := %s", list, v)
	if n.plainRange() {
		e.size(n, "len("+list+")")
		e.store()
		e.line("for %s := range %s {", i, list)
		e.element(n, list, i)
		return
	}
	e.store()
	run := e.variable("r")
	e.line("for %s := (asn1per.Run{Size: %s}); ; {\nvar ok bool", run, rangeLiteral(n.bounds))
	e.line("a, p, ok = e.Next(a, p, &%s, len(%s))\nif q = p; !ok {\nbreak\n}", run, list)
	e.line("for %s := %s.From; %[1]s < %[2]s.To; %[1]s++ {", i, run)
	e.element(n, list, i)
	e.line("}")
}

// element writes the body of a list's loop, and closes it.
func (e *encoder) element(n *node, list, i string) {
	v := list + "[" + i + "]"
	if n.elem.isStruct() || n.elem.kind == asn1per.KindNull {
		v = e.pointTo(v)
		e.line("_ = %s", v)
	}
	e.value(n.elem, v, true)
	e.store()
	e.line("}")
}
