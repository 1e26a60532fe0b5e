// Package pdujson converts PDUs between PER and JSON by the protocol's name,
// and can open the positioning payloads that they carry.
package pdujson

import (
	"fmt"
	"strings"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/lpp/lppe"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

// Protocols returns the names that New knows.
func Protocols() []string { return []string{"ulp", "lpp", "rrlp", "lppe"} }

// NewValue returns an empty message of the named protocol, or nil.
func NewValue(proto string) asn1per.Value {
	switch proto {
	case "ulp":
		return new(ulp.PDU)
	case "lpp":
		return new(lpp.Message)
	case "rrlp":
		return new(rrlp.PDU)
	case "lppe":
		return new(lppe.MessageExtension)
	}
	return nil
}

// Codec converts one protocol's PDUs. It reuses its storage, so it is not for
// concurrent use.
type Codec struct {
	value asn1per.Value
	inner map[string]*Codec
}

// New returns the Codec of one of Protocols.
func New(proto string) (*Codec, error) {
	value := NewValue(proto)
	if value == nil {
		return nil, fmt.Errorf("unknown protocol %q: want one of %s", proto, strings.Join(Protocols(), ", "))
	}
	return &Codec{value: value, inner: map[string]*Codec{}}, nil
}

// AppendJSON appends the JSON form of an encoded PDU to dst. With nested, a
// payload's value stands in place of its hex, unless it does not decode.
func (c *Codec) AppendJSON(dst, per []byte, nested bool) ([]byte, error) {
	more, err := c.decode(per)
	if err != nil {
		return dst, err
	}
	if !nested {
		return c.appendValue(dst, more)
	}
	flat, err := c.appendValue(nil, more)
	if err != nil {
		return dst, err
	}
	return c.replacePayloads(dst, flat, openable, (*Codec).open)
}

// AppendPER appends the encoding of a JSON value to dst. Payloads may be hex or
// opened. A ULP PDU gets its true length, which the JSON may leave out.
func (c *Codec) AppendPER(dst, value []byte) ([]byte, error) {
	flat, err := c.replacePayloads(nil, value, closable, (*Codec).close)
	if err != nil {
		return dst, err
	}
	pdu, isULP := c.value.(*ulp.PDU)
	var more *supl3.Additions
	if isULP {
		if flat, more, err = cutAdditions(withLength(flat)); err != nil {
			return dst, err
		}
	}
	if err := c.value.UnmarshalJSON(flat); err != nil {
		return dst, err
	}
	if isULP {
		return supl3.AppendFrame(dst, pdu, more)
	}
	return c.value.AppendPER(dst)
}
