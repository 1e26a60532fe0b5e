// Package trial writes the files that mcx needs to be tried on loopback, and
// acts as the users, gateways and MCX servers that they describe.
package trial

import (
	"crypto/rand"
	_ "embed"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// The files, and the parties in them.
const (
	ConfigFile    = "mcx.yaml"
	AuthorityFile = "mcx-ca.pem"
	issuerFile    = "issuer.key"
	issuerName    = "mcx-trial"

	Responder     mcxml.ID = "sip:responder@example.org"
	ResponderPTT  mcxml.ID = "sip:responder@mcptt.example.org"
	Dispatcher    mcxml.ID = "sip:dispatcher@example.org"
	FirstGateway  mcxml.ID = "sip:engine-1@example.org"
	SecondGateway mcxml.ID = "sip:engine-2@example.org"
)

//go:embed mcx.yaml
var template string

// Write fills dir, which it makes if need be. If any of the files exists, it writes nothing.
func Write(dir string) error {
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, name := range []string{ConfigFile, AuthorityFile, issuerFile, "jwks.json", "mcx.pem", "mcx.key"} {
		if _, err := os.Lstat(in(name)); err == nil {
			return fmt.Errorf("%s already exists; name another folder, or remove it", in(name))
		}
	}
	authority, authorityErr := certs.NewAuthority("mcx test authority")
	key, err := idms.GenerateKey()
	if err = errors.Join(err, authorityErr, os.MkdirAll(dir, 0o750)); err != nil {
		return err
	}
	issuer, err := idms.NewIssuer(issuerName, key)
	if err != nil {
		return err
	}
	jwks, err := issuer.JWKS()
	var secret [csk.Size]byte
	rand.Read(secret[:])
	text := strings.NewReplacer(
		"BACKUP-PASSWORD", rand.Text(), "PTT-PASSWORD", rand.Text(), "VIDEO-PASSWORD", rand.Text(), "RESPONDER-CSK", `"`+hex.EncodeToString(secret[:])+`"`,
	).Replace(template)
	return errors.Join(err,
		authority.WriteFile(in(AuthorityFile)), authority.IssueFiles(certs.Loopback("mcx.example.org"), in("mcx.pem"), in("mcx.key")),
		os.WriteFile(in(issuerFile), key, 0o600), os.WriteFile(in("jwks.json"), jwks, 0o644), os.WriteFile(in(ConfigFile), []byte(text), 0o600),
	)
}

// Token returns an access token for every service, signed by the trial's issuer in dir.
func Token(dir string, id mcxml.ID, lifetime time.Duration) (string, error) {
	key, err := os.ReadFile(filepath.Join(dir, issuerFile))
	if err != nil {
		return "", fmt.Errorf("only a folder from `mcx init` can issue tokens: %w", err)
	}
	issuer, err := idms.NewIssuer(issuerName, key)
	if err != nil {
		return "", err
	}
	scopes := []string{idms.ScopeLocation}
	for _, service := range mcxml.Services() {
		scopes = append(scopes, service.Scope())
	}
	return issuer.Issue(idms.Identity{User: string(id), Scopes: scopes, Expires: time.Now().Add(lifetime)})
}
