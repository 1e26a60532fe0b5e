package idms

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

const minRSABits = 2048

// jwk is a public key as RFC 7517 writes it.
type jwk struct {
	Type      string `json:"kty"`
	ID        string `json:"kid,omitempty"`
	Use       string `json:"use,omitempty"`
	Algorithm string `json:"alg,omitempty"`
	Curve     string `json:"crv,omitempty"`
	X         string `json:"x,omitempty"`
	Y         string `json:"y,omitempty"`
	N         string `json:"n,omitempty"`
	E         string `json:"e,omitempty"`
}

type jwks struct {
	Keys []jwk `json:"keys"`
}

type publicKey struct {
	id, algorithm string
	key           crypto.PublicKey
}

// parseJWKS returns the signature keys of a key set. As RFC 7517 asks, it
// passes over keys it cannot use, and fails only if none is left.
func parseJWKS(data []byte) ([]publicKey, error) {
	var set jwks
	if err := json.Unmarshal([]byte(strings.TrimPrefix(string(data), "\ufeff")), &set); err != nil {
		return nil, fmt.Errorf("not a JSON web key set: %w", err)
	}
	var keys []publicKey
	unusable := errors.New("the set has no signature key")
	for _, k := range set.Keys {
		if k.Use != "" && k.Use != "sig" {
			continue
		}
		key, err := k.public()
		if err != nil {
			unusable = fmt.Errorf("key %q: %w", k.ID, err)
			continue
		}
		keys = append(keys, publicKey{id: k.ID, algorithm: k.Algorithm, key: key})
	}
	if len(keys) == 0 {
		return nil, unusable
	}
	return keys, nil
}

func (k jwk) public() (crypto.PublicKey, error) {
	switch k.Type {
	case "RSA":
		n, e := new(big.Int).SetBytes(octets(k.N)), new(big.Int).SetBytes(octets(k.E))
		if n.BitLen() < minRSABits || e.BitLen() < 2 || e.BitLen() > 31 {
			return nil, fmt.Errorf("an RSA key needs a modulus of %d bits or more and an exponent", minRSABits)
		}
		return &rsa.PublicKey{N: n, E: int(e.Int64())}, nil
	case "EC":
		for _, curve := range []elliptic.Curve{elliptic.P256(), elliptic.P384(), elliptic.P521()} {
			if curve.Params().Name == k.Curve {
				return ecdsa.ParseUncompressedPublicKey(curve, slices.Concat([]byte{4}, octets(k.X), octets(k.Y)))
			}
		}
	case "OKP":
		if x := octets(k.X); k.Curve == "Ed25519" && len(x) == ed25519.PublicKeySize {
			return ed25519.PublicKey(x), nil
		}
	}
	return nil, fmt.Errorf("type %q with curve %q is not supported", k.Type, k.Curve)
}

// octets decodes base64url. What is malformed comes back empty, which no key type accepts.
func octets(s string) []byte {
	data, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(s, "="))
	if err != nil {
		return nil
	}
	return data
}
