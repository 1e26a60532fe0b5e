// Package setup writes the files that a server needs to be tried on loopback.
package setup

import (
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
)

const (
	// FQDN is the platform's name in the test network, 001-01.
	FQDN = "e-slp.mnc001.mcc001.pub.3gppnetwork.org"
	// Caller is a number that no real subscriber has.
	Caller = "15555550100"
)

var (
	//go:embed eslp.yaml
	template string
	//go:embed cells.csv
	cells []byte
	//go:embed access-points.csv
	accessPoints []byte
)

// Write fills dir, which it makes if need be, and returns the authority that
// signed the certificates. If any of the files exists, it writes nothing.
func Write(dir string) (*certs.Authority, error) {
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, name := range []string{config.DefaultFile, config.AuthorityFile, "slp.pem", "slp.key", "mlp.pem", "mlp.key", "cells.csv", "access-points.csv"} {
		if _, err := os.Lstat(in(name)); err == nil {
			return nil, fmt.Errorf("%s already exists; name another folder, or remove it", in(name))
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	authority, err := certs.NewAuthority("eslp test authority")
	if err != nil {
		return nil, err
	}
	text := strings.NewReplacer("AGENT-PASSWORD", rand.Text(), "CONSOLE-PASSWORD", rand.Text()).Replace(template)
	return authority, errors.Join(
		authority.WriteFile(in(config.AuthorityFile)),
		authority.IssueFiles(certs.Loopback(FQDN), in("slp.pem"), in("slp.key")),
		authority.IssueFiles(certs.Loopback(FQDN), in("mlp.pem"), in("mlp.key")),
		os.WriteFile(in("cells.csv"), cells, 0o644),
		os.WriteFile(in("access-points.csv"), accessPoints, 0o644),
		os.WriteFile(in(config.DefaultFile), []byte(text), 0o600),
	)
}
