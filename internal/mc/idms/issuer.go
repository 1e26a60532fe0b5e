package idms

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"strings"

	"github.com/golang-jwt/jwt/v5"
)

// Issuer stands in for an identity server. It authenticates nobody: whoever
// holds its key can be any user.
type Issuer struct {
	name   string
	key    *ecdsa.PrivateKey
	public jwk
}

// GenerateKey returns a new signing key for an Issuer, in PEM.
func GenerateKey() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

// NewIssuer returns an issuer of that name which signs with a P-256 key.
func NewIssuer(name string, keyPEM []byte) (*Issuer, error) {
	key, err := jwt.ParseECPrivateKeyFromPEM(keyPEM)
	if err != nil || key.Curve != elliptic.P256() {
		return nil, errors.New("the signing key must be a P-256 private key in PEM")
	}
	point, err := key.PublicKey.Bytes()
	if err != nil {
		return nil, err
	}
	encode, id := base64.RawURLEncoding.EncodeToString, sha256.Sum256(point)
	return &Issuer{name: name, key: key, public: jwk{
		Type: "EC", ID: encode(id[:9]), Use: "sig", Algorithm: "ES256", Curve: "P-256",
		X: encode(point[1:33]), Y: encode(point[33:]),
	}}, nil
}

// JWKS returns the key set that verifies the issuer's tokens.
func (i *Issuer) JWKS() ([]byte, error) {
	return json.MarshalIndent(jwks{Keys: []jwk{i.public}}, "", "  ")
}

// Issue returns an access token for the identity, and for any audiences given.
func (i *Issuer) Issue(id Identity, audience ...string) (string, error) {
	claims := jwt.MapClaims{
		"iss": i.name, "sub": id.User, defaultClaim: id.User,
		"exp": id.Expires.Unix(), "scope": strings.Join(id.Scopes, " "),
	}
	if len(audience) > 0 {
		claims["aud"] = audience
	}
	token := jwt.NewWithClaims(jwt.SigningMethodES256, claims)
	token.Header["kid"] = i.public.ID
	return token.SignedString(i.key)
}
