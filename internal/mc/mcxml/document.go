// Package mcxml reads and writes the XML bodies of the mission-critical
// services, whose schema is docs/schemas/mc.xsd, and holds the types they share.
//
// A body is a struct whose fields are child elements, named by `xml` tags.
// A field is required unless its tag says omitempty. Tags `range:"MIN MAX"` and
// `enum:"A B"` restrict a value. Reading is strict, so that a misspelt or
// repeated element is an error rather than a setting silently lost.
package mcxml

import (
	"errors"
	"io"
	"strings"

	"github.com/beevik/etree"

	"github.com/eslp/eslp/internal/xmlio"
)

// Namespace is that of every body. A body with no namespace is read too.
const Namespace = "urn:eslp:mc:1"

// Body is a struct that can be the root of a document.
type Body interface {
	// Root returns the name of the root element.
	Root() string
}

// Parse reads a document within the limits of package xmlio, into a tree that
// keeps all that a signature covers. contentType may be empty.
func Parse(data []byte, contentType string) (*etree.Element, error) {
	if _, err := xmlio.Parse(data, contentType); err != nil {
		return nil, err
	}
	text, err := xmlio.Decode(data, contentType)
	if err != nil {
		return nil, err
	}
	doc := etree.NewDocument()
	doc.ReadSettings.CharsetReader = func(_ string, utf8 io.Reader) (io.Reader, error) { return utf8, nil }
	if err := doc.ReadFromString(strings.TrimRight(text, "\x00\x1a")); err != nil {
		return nil, err
	}
	if doc.Root() == nil {
		return nil, errors.New("the document has no element")
	}
	return doc.Root(), nil
}

// Bytes returns the document whose root is given.
func Bytes(root *etree.Element) []byte {
	var out strings.Builder
	out.WriteString(xmlio.Declaration)
	root.WriteTo(&out, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	out.WriteByte('\n')
	return []byte(out.String())
}

// Marshal returns a body as a document.
func Marshal(body Body) []byte { return Bytes(Encode(body)) }

// Unmarshal reads a document into body, which must be a pointer.
func Unmarshal(data []byte, contentType string, body Body) error {
	root, err := Parse(data, contentType)
	if err != nil {
		return err
	}
	return Decode(root, body)
}
