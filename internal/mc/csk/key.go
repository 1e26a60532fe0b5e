// Package csk protects XML documents under a client-server key (CSK):
// AES-128-GCM XML encryption of the sensitive elements, then an enveloped
// HMAC-SHA-256 signature over the whole document.
package csk

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
)

// Size is the length of a CSK and of the keys derived from it, in octets.
const Size = 16

// The function codes of the key derivation.
const (
	fcConfidentiality = 0x51
	fcIntegrity       = 0x52
)

// Key holds the two keys that one user derives from one CSK.
type Key struct {
	id              uint32
	confidentiality [Size]byte
	integrity       [Size]byte
}

// Derive returns the keys of a user for the CSK with the given CSK-ID.
func Derive(csk []byte, id uint32, user string) (*Key, error) {
	if len(csk) != Size {
		return nil, fmt.Errorf("a CSK has %d octets, not %d", Size, len(csk))
	}
	if user == "" || len(user) > math.MaxUint16 {
		return nil, fmt.Errorf("a user ID of %d octets cannot derive a key", len(user))
	}
	return &Key{
		id:              id,
		confidentiality: derive(csk, fcConfidentiality, user, id),
		integrity:       derive(csk, fcIntegrity, user, id),
	}, nil
}

func derive(csk []byte, fc byte, user string, id uint32) [Size]byte {
	s := append([]byte{fc}, user...)
	s = binary.BigEndian.AppendUint16(s, uint16(len(user)))
	s = binary.BigEndian.AppendUint32(s, id)
	s = binary.BigEndian.AppendUint16(s, 4)
	return [Size]byte(mac(csk, s)[sha256.Size-Size:])
}

func mac(key, data []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(data)
	return h.Sum(nil)
}

// Name returns the key name used in XML: the CSK-ID in base64.
func (k *Key) Name() string {
	return base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, k.id))
}

// String returns the name, so that a key printed by mistake gives nothing away.
func (k *Key) String() string { return "CSK " + k.Name() }
