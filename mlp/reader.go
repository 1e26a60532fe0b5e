package mlp

import (
	"slices"
	"strings"

	"github.com/eslp/eslp/internal/xmlio"
)

// reader reads the parts of a message, and keeps the first fault it finds.
type reader struct {
	xmlio.Values
	maxTargets int
}

func (r *reader) refuse(code Code, format string, args ...any) {
	if r.Err == nil {
		r.Err = Errorf(code, format, args...)
	}
}

// err returns the fault as an *Error, or nil.
func (r *reader) err() error {
	if r.Err == nil {
		return nil
	}
	return AsError(r.Err)
}

// choice returns an enumerated attribute, in upper case. The first of the
// allowed values is the default.
func (r *reader) choice(e *xmlio.Element, attribute string, allowed ...string) string {
	return choose(r, e, attribute, allowed...)
}

func choose[T ~string](r *reader, e *xmlio.Element, attribute string, allowed ...T) T {
	text := e.Attr(attribute)
	if text == "" {
		return allowed[0]
	}
	if i := slices.Index(allowed, T(strings.ToUpper(text))); i >= 0 {
		return allowed[i]
	}
	r.refuse(InvalidAttributeValue, "%s: %s %q is not one of %v", e.Name, attribute, xmlio.Clip(text), slices.Clone(allowed))
	return allowed[0]
}

// text returns the text of an element that may be absent.
func (r *reader) text(e *xmlio.Element) string {
	switch {
	case len(e.Text()) > maxText:
		r.refuse(FormatError, "%s is longer than %d bytes", e.Name, maxText)
	case e.First() != nil:
		r.refuse(SyntaxError, "%s holds an element, %s, where only text is allowed", e.Name, xmlio.Clip(e.First().Name))
	}
	return e.Text()
}

// once refuses a child that is repeated, since only one would be obeyed.
func (r *reader) once(parent *xmlio.Element, names ...string) {
	var seen uint32
	for child := range parent.Children() {
		if i := slices.Index(names, child.Name); i >= 0 {
			if seen&(1<<i) != 0 {
				r.refuse(SyntaxError, "%s has more than one %s", parent.Name, child.Name)
			}
			seen |= 1 << i
		}
	}
}

func (r *reader) credentials(e *xmlio.Element) Credentials {
	return Credentials{r.text(e.Child("id")), r.text(e.Child("pwd"))}
}

// message returns the part of a document that follows its header.
func message(root *xmlio.Element) *xmlio.Element {
	for part := range root.Children() {
		if part.Name != "hdr" {
			return part
		}
	}
	return nil
}
