// Package idms checks the access tokens of an identity management server, and
// issues such tokens for trials and tests.
package idms

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// ScopeLocation is the scope that gives access to location management.
const ScopeLocation = "3gpp:mc:location_management_service"

const (
	defaultClaim = "mcloc_id"
	// clockSkew allows for an identity server whose clock runs ahead. Expiry gets no allowance.
	clockSkew = 30 * time.Second
)

// Config says whose tokens to accept.
type Config struct {
	Issuer string
	// JWKS is the URL or the file of the identity server's public keys.
	JWKS string
	// Audience, if set, must be among the token's audiences.
	Audience string
	// Claim holds the user's ID. By default it is mcloc_id or, failing that, sub.
	Claim string
	// Transport fetches the JWKS; nil means the default.
	Transport http.RoundTripper
}

// Identity is what a valid token says of its bearer.
type Identity struct {
	User    string
	Scopes  []string
	Expires time.Time
}

// HasScope reports whether the token grants the scope.
func (id Identity) HasScope(scope string) bool { return slices.Contains(id.Scopes, scope) }

// Verifier checks tokens. It is safe for concurrent use.
type Verifier struct {
	claim  string
	parser *jwt.Parser
	keys   *keySet
}

// NewVerifier returns a Verifier. It reads the keys when it first needs them.
func NewVerifier(cfg Config) (*Verifier, error) {
	if cfg.Issuer == "" || cfg.JWKS == "" {
		return nil, errors.New("an issuer and a JWKS are required")
	}
	options := []jwt.ParserOption{
		jwt.WithValidMethods([]string{
			"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA",
		}),
		jwt.WithIssuer(cfg.Issuer),
		jwt.WithExpirationRequired(),
		jwt.WithLeeway(clockSkew),
	}
	if cfg.Audience != "" {
		options = append(options, jwt.WithAudience(cfg.Audience))
	}
	client := &http.Client{
		Transport:     cfg.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Verifier{claim: cfg.Claim, parser: jwt.NewParser(options...), keys: &keySet{source: cfg.JWKS, client: client}}, nil
}

// Health returns why no token can be checked, or nil.
func (v *Verifier) Health() error {
	state := v.keys.state.Load()
	if state == nil || len(state.keys) == 0 {
		state = v.keys.refresh()
	}
	if len(state.keys) == 0 {
		return state.err
	}
	return nil
}

// Verify checks a token's signature, issuer, audience and times.
func (v *Verifier) Verify(token string) (Identity, error) {
	claims := jwt.MapClaims{}
	if _, err := v.parser.ParseWithClaims(token, claims, v.signers); err != nil {
		return Identity{}, err
	}
	expires, err := claims.GetExpirationTime()
	if err != nil || !time.Now().Before(expires.Time) {
		return Identity{}, jwt.ErrTokenExpired
	}
	claim := cmp.Or(v.claim, defaultClaim)
	if _, present := claims[claim]; !present && v.claim == "" {
		claim = "sub"
	}
	user, _ := claims[claim].(string)
	if user == "" {
		return Identity{}, fmt.Errorf("token names no user in its %s claim", claim)
	}
	return Identity{User: user, Scopes: scopes(claims), Expires: expires.Time}, nil
}

func (v *Verifier) signers(token *jwt.Token) (any, error) {
	if _, present := token.Header["crit"]; present {
		return nil, errors.New("critical header extensions are not supported")
	}
	id, _ := token.Header["kid"].(string)
	keys, err := v.keys.find(id, token.Method.Alg())
	var set jwt.VerificationKeySet
	for _, k := range keys {
		set.Keys = append(set.Keys, k.key)
	}
	return set, err
}

// scopes reads the scope claim, which servers write as one string or as a list.
func scopes(claims jwt.MapClaims) []string {
	var names []string
	switch scope := claims["scope"].(type) {
	case string:
		names = strings.Fields(scope)
	case []any:
		for _, item := range scope {
			if name, ok := item.(string); ok {
				names = append(names, name)
			}
		}
	}
	return names
}
