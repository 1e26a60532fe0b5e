package csk

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"errors"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

const (
	nsEncryption = "http://www.w3.org/2001/04/xmlenc#"
	aes128GCM    = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
)

func isEncryptedData(el *etree.Element) bool { return is(el, nsEncryption, "EncryptedData") }

// onlyCiphertext reports whether el holds nothing in the clear.
func onlyCiphertext(el *etree.Element) bool {
	for _, token := range el.Child {
		switch t := token.(type) {
		case *etree.Element:
			if !isEncryptedData(t) {
				return false
			}
		case *etree.CharData:
			if strings.TrimSpace(t.Data) != "" {
				return false
			}
		}
	}
	return true
}

// aead frames a message as XML Encryption 1.1 does: nonce, ciphertext, tag.
func (k *Key) aead() (cipher.AEAD, error) {
	block, err := aes.NewCipher(k.confidentiality[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// encrypt replaces the content of el with an EncryptedData element.
func (k *Key) encrypt(el *etree.Element) error {
	if len(el.Child) == 0 {
		return nil
	}
	aead, err := k.aead()
	if err != nil {
		return err
	}
	var plain bytes.Buffer
	for len(el.Child) > 0 {
		el.RemoveChildAt(0).WriteTo(&plain, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	}
	data := el.CreateElement("EncryptedData")
	data.CreateAttr("xmlns", nsEncryption)
	data.CreateAttr("Type", nsEncryption+"Content")
	addAlgorithm(data, "EncryptionMethod", aes128GCM)
	info := data.CreateElement("KeyInfo")
	info.CreateAttr("xmlns", nsSignature)
	info.CreateElement("KeyName").SetText(k.Name())
	sealed := aead.Seal(nil, nil, plain.Bytes(), nil)
	data.CreateElement("CipherData").CreateElement("CipherValue").SetText(base64.StdEncoding.EncodeToString(sealed))
	return nil
}

// decrypt replaces an EncryptedData element with the content or element it holds.
func (r Keyring) decrypt(data *etree.Element) (*Key, error) {
	if algorithm(descend(data, nsEncryption, "EncryptionMethod")) != aes128GCM {
		return nil, errors.New("EncryptionMethod must be " + aes128GCM)
	}
	key, err := r.named(data)
	if err != nil {
		return nil, err
	}
	sealed, ok := octets(descend(data, nsEncryption, "CipherData", "CipherValue"))
	if !ok {
		return nil, errors.New("CipherData/CipherValue is missing or not base64")
	}
	aead, err := key.aead()
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, errors.New("the ciphertext was altered or made with another key")
	}
	content, err := mcxml.Parse(slices.Concat([]byte("<content>"), plain, []byte("</content>")), "")
	if err != nil {
		// The parser's message could quote the plaintext.
		return nil, errors.New("the plaintext is not well-formed XML")
	}
	parent := data.Parent()
	for _, token := range slices.Clone(content.Child) {
		parent.InsertChildAt(data.Index(), token)
	}
	parent.RemoveChild(data)
	return key, nil
}
