package csk

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// Protection is a set of the two protections.
type Protection uint8

// The protections.
const (
	Confidentiality Protection = 1 << iota
	Integrity

	None Protection = 0
	Both            = Confidentiality | Integrity
)

func (p Protection) String() string {
	return [...]string{"none", "confidentiality", "integrity", "both"}[p&Both]
}

// UnmarshalText reads the name that String gives.
func (p *Protection) UnmarshalText(name []byte) error {
	for candidate := range Both + 1 {
		if strings.EqualFold(string(name), candidate.String()) {
			*p = candidate
			return nil
		}
	}
	return fmt.Errorf("%q is not none, confidentiality, integrity or both", name)
}

// ErrUnprotected reports a document that lacks a required protection.
var ErrUnprotected = errors.New("protection is required")

// sensitive reports whether an element's content identifies or locates someone.
// These elements have no attributes, which content encryption would leave clear.
func sensitive(el *etree.Element) bool {
	switch el.Tag {
	case "mcloc-id", "notify", "location":
		return true
	}
	return false
}

// Suite is a key and the protections to apply with it. The zero Suite applies none.
type Suite struct {
	Key        *Key
	Protection Protection
}

// Protect encrypts and signs the document in place.
func (s Suite) Protect(root *etree.Element) error {
	if s.Protection != None && s.Key == nil {
		return errors.New("there is no CSK to protect the document with")
	}
	if s.Protection&Confidentiality != 0 {
		for _, el := range outermost(root, sensitive) {
			if err := s.Key.encrypt(el); err != nil {
				return err
			}
		}
	}
	if s.Protection&Integrity != 0 {
		return s.Key.sign(root)
	}
	return nil
}

// Seal returns a body as a protected document.
func (s Suite) Seal(body mcxml.Body) ([]byte, error) {
	root := mcxml.Encode(body)
	if err := s.Protect(root); err != nil {
		return nil, err
	}
	return mcxml.Bytes(root), nil
}

// Keyring holds the keys of one user. The first is the current one.
type Keyring []*Key

// Suite returns the current key with the given protections.
func (r Keyring) Suite(p Protection) Suite {
	if len(r) == 0 {
		return Suite{Protection: p}
	}
	return Suite{Key: r[0], Protection: p}
}

// Open verifies and decrypts the document in place, and returns the suite its
// sender used. After an error the document must be discarded.
func (r Keyring) Open(root *etree.Element, required Protection) (Suite, error) {
	var used Suite
	switch signatures := outermost(root, isSignature); {
	case len(signatures) > 1:
		return Suite{}, errors.New("the document has more than one signature")
	case len(signatures) == 1:
		key, err := r.verify(root, signatures[0])
		if err != nil {
			return Suite{}, fmt.Errorf("integrity check failed: %w", err)
		}
		used = Suite{Key: key, Protection: Integrity}
	case required&Integrity != 0:
		return Suite{}, fmt.Errorf("%w: the document is not signed", ErrUnprotected)
	}
	if required&Confidentiality != 0 {
		for _, el := range outermost(root, sensitive) {
			if !onlyCiphertext(el) {
				return Suite{}, fmt.Errorf("%w: <%s> is not encrypted", ErrUnprotected, el.Tag)
			}
		}
	}
	for _, data := range outermost(root, isEncryptedData) {
		key, err := r.decrypt(data)
		if err != nil {
			return Suite{}, fmt.Errorf("decryption failed: %w", err)
		}
		if used.Key != nil && used.Key != key {
			return Suite{}, errors.New("the document uses more than one CSK")
		}
		used = Suite{Key: key, Protection: used.Protection | Confidentiality}
	}
	return used, nil
}

// named returns the key that the KeyInfo of a signature or ciphertext names.
func (r Keyring) named(owner *etree.Element) (*Key, error) {
	name := descend(owner, nsSignature, "KeyInfo", "KeyName")
	if name == nil {
		return nil, errors.New("KeyInfo/KeyName is missing")
	}
	for _, key := range r {
		if key.Name() == strings.TrimSpace(name.Text()) {
			return key, nil
		}
	}
	return nil, errors.New("KeyName is not the base64 CSK-ID of one of the user's keys")
}

// outermost returns the descendants of el that match, without looking inside them.
func outermost(el *etree.Element, match func(*etree.Element) bool) []*etree.Element {
	var found []*etree.Element
	for _, child := range el.ChildElements() {
		if match(child) {
			found = append(found, child)
		} else {
			found = append(found, outermost(child, match)...)
		}
	}
	return found
}

func is(el *etree.Element, namespace, tag string) bool {
	return el.Tag == tag && el.NamespaceURI() == namespace
}

// descend follows a path of children, and returns nil unless each is the only one of its name.
func descend(el *etree.Element, namespace string, path ...string) *etree.Element {
	for _, tag := range path {
		var next *etree.Element
		for _, child := range el.ChildElements() {
			if is(child, namespace, tag) {
				if next != nil {
					return nil
				}
				next = child
			}
		}
		if next == nil {
			return nil
		}
		el = next
	}
	return el
}

func algorithm(el *etree.Element) string {
	if el == nil {
		return ""
	}
	return el.SelectAttrValue("Algorithm", "")
}

func addAlgorithm(parent *etree.Element, tag, algorithm string) {
	parent.CreateElement(tag).CreateAttr("Algorithm", algorithm)
}

// octets reads base64 content, which may be broken into lines.
func octets(el *etree.Element) ([]byte, bool) {
	if el == nil {
		return nil, false
	}
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(el.Text()), ""))
	return data, err == nil
}
