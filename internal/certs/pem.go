package certs

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// readPEM returns a file's text without byte-order marks. encoding/pem silently
// skips a block that follows one, and files that were joined have them in the middle.
func readPEM(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil || !bytes.Contains(text, []byte("-----BEGIN ")) {
		return nil, fmt.Errorf("%s is not PEM; openssl converts DER and PKCS #12 to it", path)
	}
	return bytes.ReplaceAll(text, []byte("\ufeff"), []byte("\n")), nil
}

func loadPair(certFile, keyFile string) (tls.Certificate, error) {
	chain, err := readPEM(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readPEM(keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	cert, err := tls.X509KeyPair(chain, key)
	switch {
	case err == nil:
	case bytes.Contains(key, []byte("BEGIN ENCRYPTED PRIVATE KEY")) || bytes.Contains(key, []byte("Proc-Type: 4,ENCRYPTED")):
		err = errors.New("the key has a passphrase; remove it with openssl pkey")
	case holdsCertificateOf(chain, key):
		err = errors.New("the key's own certificate must come first, and its issuers after it")
	}
	return cert, err
}

func holdsCertificateOf(chain, key []byte) bool {
	for block, rest := pem.Decode(chain); block != nil; block, rest = pem.Decode(rest) {
		if _, err := tls.X509KeyPair(pem.EncodeToMemory(block), key); err == nil {
			return true
		}
	}
	return false
}
