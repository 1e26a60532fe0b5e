package certs_test

import (
	"crypto/tls"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/refdata"
)

// issue writes a new authority and one certificate, and returns their paths.
func issue(t *testing.T, s certs.Subject) (cert, key, ca string) {
	t.Helper()
	dir := t.TempDir()
	cert, key, ca = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "cert.key"), filepath.Join(dir, "ca.pem")
	authority, err := certs.NewAuthority("test")
	if err != nil {
		t.Fatal(err)
	}
	if err := authority.WriteFile(ca); err != nil {
		t.Fatal(err)
	}
	if err := authority.IssueFiles(s, cert, key); err != nil {
		t.Fatal(err)
	}
	return cert, key, ca
}

func TestOpenSSLAcceptsTheChain(t *testing.T) {
	openssl := refdata.Tool(t, "openssl")
	for _, rsa := range []bool{false, true} {
		subject := certs.Loopback("slp.test")
		subject.RSA = rsa
		cert, _, ca := issue(t, subject)
		out, err := exec.Command(openssl, "verify", "-x509_strict", "-purpose", "sslserver",
			"-verify_hostname", "slp.test", "-verify_ip", "127.0.0.1", "-CAfile", ca, cert).CombinedOutput()
		if err != nil {
			t.Errorf("RSA %v: %v: %s", rsa, err, out)
		}
	}
}

func TestKeyIsPrivateAndExpiryKnown(t *testing.T) {
	cert, key, ca := issue(t, certs.Subject{Name: "a", Lifetime: time.Hour})
	if info, err := os.Stat(key); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("key: %v, %v", info, err)
	}
	b, err := certs.Load(cert, key, ca)
	if left := time.Until(b.Expiry()); err != nil || left > time.Hour || left < 50*time.Minute {
		t.Errorf("expires in %v, %v", left, err)
	}
}

func TestLoadNamesTheBadFile(t *testing.T) {
	cert, key, _ := issue(t, certs.Loopback("a"))
	_, otherKey, _ := issue(t, certs.Loopback("b"))
	if _, err := certs.Load(cert, otherKey, ""); err == nil || !strings.Contains(err.Error(), otherKey) {
		t.Errorf("a key of another certificate: %v", err)
	}
	if _, err := certs.Load(cert, key, key); err == nil || !strings.Contains(err.Error(), "no PEM certificate") {
		t.Errorf("a key as the authority: %v", err)
	}
}

func TestSwitchServesTheLatestCertificate(t *testing.T) {
	var s certs.Switch
	s.Set(new(tls.Config))
	listening := s.Config()
	for _, name := range []string{"first.test", "second.test"} {
		b, err := certs.Load(issue(t, certs.Loopback(name)))
		if err != nil {
			t.Fatal(err)
		}
		s.Set(b.ServerConfig(tls.NoClientCert))
		near, far := net.Pipe()
		go func() { _ = tls.Server(far, listening).Handshake() }()
		client := b.ClientConfig()
		client.ServerName = name
		if err := tls.Client(near, client).Handshake(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		near.Close()
	}
}
