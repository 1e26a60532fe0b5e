package xmlio

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Limits on a document. The caller bounds its size in bytes.
const (
	MaxDepth      = 32
	MaxElements   = 20000
	MaxAttributes = 32 // of one element
)

// SyntaxError says why a document cannot be read, and where.
type SyntaxError struct {
	Line    int
	Element string // the innermost open element, if any
	Reason  string
}

func (e *SyntaxError) Error() string {
	if e.Element == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Reason)
	}
	return fmt.Sprintf("line %d, in %s: %s", e.Line, Clip(e.Element), e.Reason)
}

// Parse reads a document and returns its root. contentType is the HTTP header
// that came with it, or "". The result does not refer to data.
//
// With an error it also returns as much of the tree as it read, possibly nil,
// so that the complaint can be made in the sender's dialect.
func Parse(data []byte, contentType string) (*Element, error) {
	doc, err := Decode(data, contentType)
	if err != nil {
		return nil, &SyntaxError{Line: 1, Reason: err.Error()}
	}
	// Some clients send a C string's terminator, and some editors end a file with Ctrl-Z.
	doc = strings.TrimRight(doc, "\x00\x1a")
	p := parser{
		doc:      doc,
		elements: make([]Element, 0, min(strings.Count(doc, "<")-strings.Count(doc, "</"), MaxElements)),
		attrs:    make([]attr, 0, min(strings.Count(doc, "="), 256)),
	}
	err = p.document()
	if len(p.elements) == 0 {
		return nil, err
	}
	p.elements[0].doctype = p.doctype
	return &p.elements[0], err
}

type parser struct {
	doc      string
	pos      int
	doctype  string
	elements []Element // never regrown: the tree points into it
	attrs    []attr
	open     [MaxDepth]openElement
	depth    int
}

type openElement struct {
	element, lastChild *Element
	pieces             []byte // text so far, once it has come in several pieces
}

func (p *parser) errorf(format string, args ...any) error {
	err := &SyntaxError{Line: 1 + strings.Count(p.doc[:p.pos], "\n"), Reason: fmt.Sprintf(format, args...)}
	if p.depth > 0 {
		err.Element = p.open[p.depth-1].element.Name
	}
	return err
}

func (p *parser) document() error {
	for p.pos < len(p.doc) {
		if err := p.item(); err != nil {
			return err
		}
	}
	switch {
	case p.depth > 0:
		return p.errorf("the document ends before the element is closed")
	case len(p.elements) == 0:
		return p.errorf("the document has no element")
	}
	return nil
}

func (p *parser) item() error {
	rest := p.doc[p.pos:]
	switch {
	case rest[0] != '<':
		return p.characters()
	case len(rest) > 1 && rest[1] == '/':
		return p.endTag()
	case len(rest) > 1 && rest[1] != '!' && rest[1] != '?':
		return p.startTag()
	case strings.HasPrefix(rest, "<?"):
		_, err := p.between("<?", "?>")
		return err
	case strings.HasPrefix(rest, "<!--"):
		_, err := p.between("<!--", "-->")
		return err
	case strings.HasPrefix(rest, "<![CDATA[") && p.depth > 0:
		text, err := p.between("<![CDATA[", "]]>")
		p.addText(text)
		return err
	case len(rest) > 9 && strings.EqualFold(rest[:9], "<!DOCTYPE") && len(p.elements) == 0:
		return p.skipDoctype()
	}
	return p.errorf("unexpected %q", Clip(rest))
}

func (p *parser) between(opening, closing string) (string, error) {
	inside, _, ok := strings.Cut(p.doc[p.pos+len(opening):], closing)
	if !ok {
		return "", p.errorf("%s has no closing %s", opening, closing)
	}
	p.pos += len(opening) + len(inside) + len(closing)
	return inside, nil
}

// skipDoctype passes over the declaration and its internal subset.
func (p *parser) skipDoctype() (err error) {
	for start, inSubset := p.pos, false; p.pos < len(p.doc) && err == nil; {
		switch rest := p.doc[p.pos:]; {
		case rest[0] == '"' || rest[0] == '\'':
			_, err = p.between(rest[:1], rest[:1])
		case strings.HasPrefix(rest, "<!--"):
			_, err = p.between("<!--", "-->")
		case strings.HasPrefix(rest, "<?"):
			_, err = p.between("<?", "?>")
		case rest[0] == '>' && !inSubset:
			p.pos++
			p.doctype = p.doc[start:p.pos]
			return nil
		default:
			inSubset = rest[0] == '[' || inSubset && rest[0] != ']'
			p.pos++
		}
	}
	return p.errorf("the DOCTYPE is not closed")
}

func (p *parser) characters() error {
	raw := p.doc[p.pos:]
	if end := strings.IndexByte(raw, '<'); end >= 0 {
		raw = raw[:end]
	}
	if p.depth == 0 {
		if text := trim(raw); text != "" {
			return p.errorf("not XML: text %q outside any element", Clip(text))
		}
	} else {
		text, err := p.unescape(raw)
		if err != nil {
			return err
		}
		p.addText(text)
	}
	p.pos += len(raw)
	return nil
}

func (p *parser) addText(text string) {
	switch top := &p.open[p.depth-1]; {
	case top.pieces != nil:
		top.pieces = append(top.pieces, text...)
	case top.element.text != "":
		top.pieces = append([]byte(top.element.text), text...)
	case !isBlank(text):
		top.element.text = text
	}
}

func (p *parser) startTag() error {
	p.pos++
	name := p.name()
	switch {
	case name == "":
		return p.errorf("a < that starts no element must be written &lt;")
	case p.depth == 0 && len(p.elements) > 0:
		return p.errorf("a second root element, %s", Clip(name))
	case p.depth == MaxDepth:
		return p.errorf("elements are nested more than %d deep", MaxDepth)
	case len(p.elements) == cap(p.elements):
		return p.errorf("more than %d elements", MaxElements)
	}
	p.elements = append(p.elements, Element{Name: name[strings.IndexByte(name, ':')+1:], qualified: name})
	e := &p.elements[len(p.elements)-1]
	if p.depth > 0 {
		parent := &p.open[p.depth-1]
		if parent.lastChild == nil {
			parent.element.first = e
		} else {
			parent.lastChild.next = e
		}
		parent.lastChild = e
	}
	p.open[p.depth] = openElement{element: e}
	p.depth++
	return p.attributes(e)
}

func (p *parser) attributes(e *Element) error {
	for start := len(p.attrs); ; e.attrs = p.attrs[start:] {
		p.skipSpace()
		switch {
		case p.accept(">"):
			return nil
		case p.accept("/>"):
			p.depth--
			return nil
		case len(e.attrs) == MaxAttributes:
			return p.errorf("more than %d attributes", MaxAttributes)
		}
		a, err := p.attribute()
		if err != nil {
			return err
		}
		for _, earlier := range e.attrs {
			if earlier.name == a.name {
				return p.errorf("attribute %s is given twice", Clip(a.name))
			}
		}
		p.attrs = append(p.attrs, a)
	}
}

func (p *parser) attribute() (attr, error) {
	name := p.name()
	if name == "" {
		return attr{}, p.errorf("the tag is not closed")
	}
	p.skipSpace()
	hasValue := p.accept("=")
	p.skipSpace()
	rest := p.doc[p.pos:]
	if !hasValue || rest == "" || rest[0] != '"' && rest[0] != '\'' {
		return attr{}, p.errorf("attribute %s needs a value in straight quotes", Clip(name))
	}
	raw, _, ok := strings.Cut(rest[1:], rest[:1])
	if !ok || strings.IndexByte(raw, '<') >= 0 {
		return attr{}, p.errorf("the value of attribute %s has no closing quote", Clip(name))
	}
	value, err := p.unescape(raw)
	p.pos += len(raw) + 2
	return attr{name, value}, err
}

func (p *parser) endTag() error {
	p.pos += len("</")
	name := p.name()
	p.skipSpace()
	if p.depth == 0 || name != p.open[p.depth-1].element.qualified || !p.accept(">") {
		return p.errorf("unexpected end tag </%s>", Clip(name))
	}
	p.depth--
	if closed := &p.open[p.depth]; closed.pieces != nil {
		closed.element.text = string(closed.pieces)
	}
	return nil
}

func (p *parser) name() string {
	end := p.pos
	for end < len(p.doc) && isNameByte(p.doc[end]) {
		end++
	}
	name := p.doc[p.pos:end]
	p.pos = end
	return name
}

func (p *parser) accept(s string) bool {
	ok := strings.HasPrefix(p.doc[p.pos:], s)
	if ok {
		p.pos += len(s)
	}
	return ok
}

func (p *parser) skipSpace() {
	for p.pos < len(p.doc) && isSpace(p.doc[p.pos]) {
		p.pos++
	}
}

func (p *parser) unescape(raw string) (string, error) {
	if strings.IndexByte(raw, '&') < 0 {
		return raw, nil
	}
	out := make([]byte, 0, len(raw))
	for {
		before, after, found := strings.Cut(raw, "&")
		out = append(out, before...)
		if !found {
			return string(out), nil
		}
		name, rest, closed := strings.Cut(after, ";")
		r, known := reference(name)
		if !closed || !known {
			// The text is not quoted back: it may be part of a password.
			return "", p.errorf("& must be written &amp; (entities are never expanded)")
		}
		out, raw = utf8.AppendRune(out, r), rest
	}
}

func reference(name string) (rune, bool) {
	switch name {
	case "lt":
		return '<', true
	case "gt":
		return '>', true
	case "amp":
		return '&', true
	case "quot":
		return '"', true
	case "apos":
		return '\'', true
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 21)
	return rune(n), numeric && err == nil && isXMLChar(rune(n))
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func isBlank(s string) bool {
	for i := range len(s) {
		if !isSpace(s[i]) {
			return false
		}
	}
	return true
}

func isNameByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' || c >= '0' && c <= ':' || c == '-' || c == '.' || c >= utf8.RuneSelf
}
