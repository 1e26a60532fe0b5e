// Package xmlio reads and writes the small XML documents of MLP, RLP and HELD.
//
// The reader is safe on hostile input: it bounds depth and element count,
// skips a DOCTYPE without fetching or interpreting it, and knows only XML's
// five predefined entities. It is tolerant of how people save files: any
// byte-order mark, UTF-16, legacy code pages and padded values.
package xmlio

import (
	"iter"
	"strings"
	"unicode"
)

// Element is a node of a parsed document. The methods of a nil Element find
// nothing, so that look-ups can be chained.
type Element struct {
	// Name has no namespace prefix.
	Name string

	qualified   string
	doctype     string
	text        string
	attrs       []attr
	first, next *Element
}

type attr struct{ name, value string }

// Text returns the element's own character data, without padding.
func (e *Element) Text() string {
	if e == nil {
		return ""
	}
	return trim(e.text)
}

// Attr returns an attribute's value without padding, or "" if it is absent.
func (e *Element) Attr(name string) string {
	if e == nil {
		return ""
	}
	for _, a := range e.attrs {
		if a.name == name {
			return trim(a.value)
		}
	}
	return ""
}

// Attrs yields each attribute's name and its value without padding.
func (e *Element) Attrs() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		if e == nil {
			return
		}
		for _, a := range e.attrs {
			if !yield(a.name, trim(a.value)) {
				return
			}
		}
	}
}

// Namespace returns the namespace that the element declares for its own name.
// That is its namespace if it is the root.
func (e *Element) Namespace() string {
	if prefix, _, ok := strings.Cut(e.qualified, ":"); ok {
		return e.Attr("xmlns:" + prefix)
	}
	return e.Attr("xmlns")
}

// Doctype returns the document type declaration that came before a root.
func (e *Element) Doctype() string {
	if e == nil {
		return ""
	}
	return e.doctype
}

// First returns the first child.
func (e *Element) First() *Element {
	if e == nil {
		return nil
	}
	return e.first
}

// Child returns the first child of that name.
func (e *Element) Child(name string) *Element {
	for c := e.First(); c != nil; c = c.next {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Children yields the child elements in order.
func (e *Element) Children() iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		for c := e.First(); c != nil && yield(c); c = c.next {
		}
	}
}

// trim also removes the invisible marks that come along with pasted numbers.
func trim(s string) string {
	if s == "" || isGraphicASCII(s[0]) && isGraphicASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func isGraphicASCII(c byte) bool { return c > ' ' && c < 0x7f }
