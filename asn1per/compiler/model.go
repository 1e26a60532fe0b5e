package compiler

import (
	"math/bits"

	"github.com/eslp/eslp/asn1per"
)

// node is a resolved type. References to one definition share its node, unless
// they constrain it further.
type node struct {
	kind asn1per.Kind
	position
	path       string // Type, or Type.member for one written in place
	module     *module
	bounds     asn1per.Range // of the value or size
	alphabet   string
	extensible bool
	root       int // members or items before the extension marker
	members    []*member
	items      []constant // enumerations in index order, named numbers or named bits
	elem       *node
	universal  int // its universal tag

	goName string // of a SEQUENCE, CHOICE or ENUMERATED
	prefix string // of its constants
	isRoot bool
	uses   int
	layout
}

type member struct {
	name         string
	goName       string
	typ          *node
	via          *definition // the name it is referred to by, if any
	optional     bool        // marked OPTIONAL or DEFAULT
	mayBeAbsent  bool
	addition     int
	grouped      bool
	defaultValue asn1per.Opt[int64]
	tag          *tag
	index        int
}

type constant struct {
	name, goName string
	value        int64
}

// definition is a resolved type assignment.
type definition struct {
	*assignment
	typ    *node
	goName string
	used   bool
}

func (n *node) isStruct() bool {
	return n.kind == asn1per.KindSequence || n.kind == asn1per.KindChoice
}

// isDeclared reports whether n is a Go type of its own rather than an alias.
func (n *node) isDeclared() bool { return n.isStruct() || n.kind == asn1per.KindEnum }

func (n *node) hasUnrecognized() bool { return n.kind == asn1per.KindChoice && n.extensible }

func (n *node) namedBits() bool {
	return len(n.items) > 0 && n.universal == builtIn["BIT"].universal
}

// additions returns a SEQUENCE's members after the root, by extension addition.
func (n *node) additions() (groups [][]*member) {
	for _, m := range n.members[n.root:] {
		if len(groups) < m.addition {
			groups = append(groups, nil)
		}
		groups[m.addition-1] = append(groups[m.addition-1], m)
	}
	return groups
}

// numberedByIndex reports whether each enumeration's number is its PER index.
func (n *node) numberedByIndex() bool {
	for i, it := range n.items {
		if it.value != int64(i) {
			return false
		}
	}
	return true
}

// maxField is the widest field that generated code handles in line.
const maxField = 56

func widthOf(span uint64) int { return bits.Len64(span) }

func (n *node) span() uint64 { return uint64(n.bounds.Max - n.bounds.Min) }

func (n *node) indexWidth() int { return widthOf(uint64(n.root - 1)) }

// plainRange reports whether the value or size is sent as a plain bit field.
func (n *node) plainRange() bool {
	r := n.bounds
	if r.NoMin || r.NoMax || r.Extensible {
		return false
	}
	if n.kind == asn1per.KindInteger {
		return widthOf(n.span()) <= maxField
	}
	return r.Max < 1<<16
}

// isArray reports whether an OCTET STRING is held in place.
func (n *node) isArray() bool {
	return n.kind == asn1per.KindOctets && n.plainRange() && n.span() == 0 && n.bounds.Max > 0 && n.bounds.Max <= 32
}

// form is how a member that may be absent is held.
type form int

const (
	formPlain   form = iota // always present
	formFlag                // a NULL, as bool
	formPointer             // a SEQUENCE or CHOICE
	formSlice               // nil when absent
	formOpt
)

func (m *member) form() form {
	switch kind := m.typ.kind; {
	case !m.mayBeAbsent:
		return formPlain
	case kind == asn1per.KindNull:
		return formFlag
	case m.typ.isStruct():
		return formPointer
	case kind == asn1per.KindOctets && !m.typ.isArray(), kind == asn1per.KindText,
		kind == asn1per.KindUTCTime, kind == asn1per.KindOID, kind == asn1per.KindList:
		return formSlice
	}
	return formOpt
}

func countOptional(members []*member) (n int) {
	for _, m := range members {
		if m.optional {
			n++
		}
	}
	return n
}
