package tlsopen

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"errors"
)

// opener13 decrypts TLS 1.3. It notices each change of keys by trying the next
// ones on a record that the present ones do not open.
type opener13 struct {
	suite    suite
	current  *keys13
	next     *keys13
	sequence uint64
}

type keys13 struct {
	secret, iv []byte
	aead       cipher.AEAD
}

func newOpener13(s suite, handshake, traffic []byte) (_ opener, err error) {
	if s.aead == nil {
		return nil, errors.New("its cipher suite is not one of TLS 1.3")
	}
	o := &opener13{suite: s}
	if o.current, err = s.keys(handshake); err == nil {
		o.next, err = s.keys(traffic)
	}
	return o, err
}

func (s suite) expandLabel(secret []byte, label string, size int) ([]byte, error) {
	label = "tls13 " + label
	return hkdf.Expand(s.hash, secret, string([]byte{0, byte(size), byte(len(label))})+label+"\x00", size)
}

func (s suite) keys(secret []byte) (*keys13, error) {
	const nonceSize = 12
	key, keyErr := s.expandLabel(secret, "key", s.keySize)
	iv, ivErr := s.expandLabel(secret, "iv", nonceSize)
	aead, err := s.aead(key)
	return &keys13{secret, iv, aead}, errors.Join(keyErr, ivErr, err)
}

func (o *opener13) open(record []byte, doubt int) (kind byte, text []byte, ok bool) {
	for skipped := range uint64(doubt) + 1 {
		if kind, text, ok = o.current.open(record, o.sequence+skipped); ok {
			o.sequence += skipped + 1
			break
		}
		if kind, text, ok = o.next.open(record, skipped); ok {
			o.sequence = skipped + 1
			o.advance()
			break
		}
	}
	return kind, text, ok
}

// advance makes the next keys current, and derives those that a KeyUpdate would bring.
func (o *opener13) advance() {
	o.current = o.next
	if secret, err := o.suite.expandLabel(o.current.secret, "traffic upd", o.suite.hash().Size()); err == nil {
		if updated, err := o.suite.keys(secret); err == nil {
			o.next = updated
		}
	}
}

func (k *keys13) open(record []byte, sequence uint64) (kind byte, text []byte, ok bool) {
	text, err := k.aead.Open(nil, nonceOf(k.iv, sequence), record[HeaderSize:], record[:HeaderSize])
	if text = bytes.TrimRight(text, "\x00"); err != nil || len(text) == 0 {
		return 0, nil, false
	}
	return text[len(text)-1], text[:len(text)-1], true
}
