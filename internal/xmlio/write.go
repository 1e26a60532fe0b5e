package xmlio

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Declaration starts every document we write.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// Writer appends an indented document to Buf. It does not check nesting.
// Names and attribute lists are written as they are; text is escaped.
type Writer struct {
	Buf   []byte
	depth int
}

const indentation = "                                "

// Attr is an attribute to write. One with an empty value is left out.
type Attr struct{ Name, Value string }

// Raw appends markup.
func (w *Writer) Raw(markup string) { w.Buf = append(w.Buf, markup...) }

// Open starts an element that holds other elements.
func (w *Writer) Open(name string, attrs ...Attr) {
	w.tag(name, attrs)
	w.Buf = append(w.Buf, '>', '\n')
	w.depth++
}

// Close ends the element that Open started.
func (w *Writer) Close(name string) {
	w.depth--
	w.indent()
	w.End(name)
}

// Empty writes an element with no content.
func (w *Writer) Empty(name string, attrs ...Attr) {
	w.tag(name, attrs)
	w.Buf = append(w.Buf, '/', '>', '\n')
}

// Text writes an element that holds text.
func (w *Writer) Text(name, text string, attrs ...Attr) {
	w.Start(name, attrs...)
	w.Buf = appendEscaped(w.Buf, text)
	w.End(name)
}

// OptionalText writes an element that holds text, unless there is none.
func (w *Writer) OptionalText(name, text string, attrs ...Attr) {
	if text != "" {
		w.Text(name, text, attrs...)
	}
}

// Int writes an element that holds a whole number.
func (w *Writer) Int(name string, n int64, attrs ...Attr) {
	w.Start(name, attrs...)
	w.Buf = strconv.AppendInt(w.Buf, n, 10)
	w.End(name)
}

// Start begins an element whose text the caller appends to Buf.
func (w *Writer) Start(name string, attrs ...Attr) {
	w.tag(name, attrs)
	w.Buf = append(w.Buf, '>')
}

// End ends the element that Start began.
func (w *Writer) End(name string) {
	w.Buf = append(append(append(w.Buf, '<', '/'), name...), '>', '\n')
}

func (w *Writer) indent() {
	w.Buf = append(w.Buf, indentation[:min(w.depth, len(indentation))]...)
}

func (w *Writer) tag(name string, attrs []Attr) {
	w.indent()
	b := append(append(w.Buf, '<'), name...)
	for _, a := range attrs {
		if a.Value != "" {
			b = append(append(append(b, ' '), a.Name...), '=', '"')
			b = append(appendEscaped(b, a.Value), '"')
		}
	}
	w.Buf = b
}

// appendEscaped replaces what XML cannot carry with U+FFFD.
func appendEscaped(b []byte, text string) []byte {
	for _, r := range text {
		switch {
		case r > '>' && r < utf8.RuneSelf || r > '&' && r < '<':
			b = append(b, byte(r))
		case r == '<':
			b = append(b, "&lt;"...)
		case r == '>':
			b = append(b, "&gt;"...)
		case r == '&':
			b = append(b, "&amp;"...)
		case r == '"':
			b = append(b, "&quot;"...)
		case !isXMLChar(r):
			b = utf8.AppendRune(b, utf8.RuneError)
		case r < ' ':
			b = append(strconv.AppendInt(append(b, "&#"...), int64(r), 10), ';')
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return b
}

func isXMLChar(r rune) bool {
	return r == '\t' || r == '\n' || r == '\r' ||
		r >= ' ' && r <= 0xD7FF || r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// Clip shortens a sender's text to what an error message should quote.
func Clip(s string) string {
	const limit = 48
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "…"
}
