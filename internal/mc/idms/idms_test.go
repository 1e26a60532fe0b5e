package idms

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newIssuer(name string) *Issuer { return must(NewIssuer(name, must(GenerateKey()))) }

func alice(lifetime time.Duration) Identity {
	return Identity{User: "sip:alice@example.org", Scopes: []string{"openid", ScopeLocation}, Expires: time.Now().Add(lifetime)}
}

// verifierOf serves the key set that is stored, or fails if there is none.
func verifierOf(t *testing.T, set *atomic.Pointer[[]byte]) *Verifier {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if set.Load() == nil {
			w.WriteHeader(http.StatusBadGateway)
		} else {
			_, _ = w.Write(*set.Load())
		}
	}))
	t.Cleanup(server.Close)
	return must(NewVerifier(Config{Issuer: "idms", JWKS: server.URL, Audience: "mcx"}))
}

func TestOnlyValidTokensAreAccepted(t *testing.T) {
	issuer := newIssuer("idms")
	var set atomic.Pointer[[]byte]
	set.Store(new(must(issuer.JWKS())))
	v, renamed := verifierOf(t, &set), *issuer
	if id, err := v.Verify(must(issuer.Issue(alice(time.Hour), "mcx"))); err != nil || id.User != alice(0).User || !id.HasScope(ScopeLocation) {
		t.Errorf("%+v, %v", id, err)
	}
	renamed.name = "other"
	claims := jwt.MapClaims{"iss": "idms", "aud": "mcx", "sub": "sip:alice@example.org", "exp": time.Now().Add(time.Hour).Unix()}
	for name, token := range map[string]string{
		"expired":        must(issuer.Issue(alice(-time.Second), "mcx")),
		"other audience": must(issuer.Issue(alice(time.Hour), "other")),
		"other issuer":   must(renamed.Issue(alice(time.Hour), "mcx")),
		"other key":      must(newIssuer("idms").Issue(alice(time.Hour), "mcx")),
		"unsigned":       must(jwt.NewWithClaims(jwt.SigningMethodNone, claims).SignedString(jwt.UnsafeAllowNoneSignatureType)),
		"HMAC":           must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(*set.Load())),
		"no expiry":      must(jwt.NewWithClaims(jwt.SigningMethodES256, jwt.MapClaims{"iss": "idms", "aud": "mcx", "sub": "sip:a"}).SignedString(issuer.key)),
	} {
		if _, err := v.Verify(token); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestKeysAreRenewedAndOutlastAnOutage(t *testing.T) {
	key := must(rsa.GenerateKey(rand.Reader, minRSABits))
	claims := jwt.MapClaims{"iss": "idms", "aud": "mcx", "sub": "sip:a", "scope": []string{ScopeLocation}, "exp": time.Now().Add(time.Hour).Unix()}
	token := must(jwt.NewWithClaims(jwt.SigningMethodRS256, claims).SignedString(key))
	var set atomic.Pointer[[]byte]
	v := verifierOf(t, &set)
	if _, err := v.Verify(token); !errors.Is(err, ErrNoKeys) || v.Health() == nil {
		t.Errorf("with no keys: %v", err)
	}
	for _, served := range []*[]byte{new(fmt.Appendf(nil, `{"keys":[{"kty":"oct"},{"kty":"RSA","e":"AQAB","n":%q}]}`, base64.RawURLEncoding.EncodeToString(key.N.Bytes()))), nil} {
		set.Store(served)
		v.keys.fetch()
		if id, err := v.Verify(token); err != nil || !id.HasScope(ScopeLocation) {
			t.Errorf("%+v, %v", id, err)
		}
	}
}

func FuzzJWKS(f *testing.F) {
	f.Add(must(newIssuer("idms").JWKS()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if keys, err := parseJWKS(data); (err == nil) != (len(keys) > 0) {
			t.Errorf("%d keys, %v", len(keys), err)
		}
	})
}
