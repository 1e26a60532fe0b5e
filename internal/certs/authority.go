// Package certs makes certificates for tests and loopback set-ups, and holds
// the ones a server loads so that they can be replaced while it runs.
package certs

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"time"
)

const defaultLifetime = 2 * 365 * 24 * time.Hour

// Authority is a throwaway certificate authority. Its key never leaves memory.
type Authority struct {
	cert *x509.Certificate
	key  crypto.Signer
}

// NewAuthority makes a self-signed authority with the given common name.
func NewAuthority(name string) (*Authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := newTemplate(name, defaultLifetime)
	template.IsCA, template.BasicConstraintsValid = true, true
	template.KeyUsage = x509.KeyUsageCertSign
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return &Authority{cert: cert, key: key}, nil
}

// Subject says whom a certificate is for. It serves as a server's and a client's.
type Subject struct {
	Name string // the common name
	// Hosts are DNS names and IP addresses.
	Hosts []string
	// RSA asks for an RSA key, of 2,048 bits or RSABits, in place of ECDSA P-256.
	RSA     bool
	RSABits int
	// Lifetime is two years if zero.
	Lifetime time.Duration
}

// Loopback returns a subject valid for name and for this machine's loopback.
func Loopback(name string) Subject {
	return Subject{Name: name, Hosts: []string{name, "localhost", "127.0.0.1", "::1"}}
}

// Issue makes a key and a certificate for it.
func (a *Authority) Issue(s Subject) (tls.Certificate, error) {
	key, err := newKey(s.RSA, cmp.Or(s.RSABits, 2048))
	if err != nil {
		return tls.Certificate{}, err
	}
	if s.Lifetime == 0 {
		s.Lifetime = defaultLifetime
	}
	template := newTemplate(s.Name, s.Lifetime)
	template.KeyUsage = x509.KeyUsageDigitalSignature
	if s.RSA {
		template.KeyUsage |= x509.KeyUsageKeyEncipherment
	}
	template.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	for _, host := range s.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, a.cert, key.Public(), a.key)
	if err != nil {
		return tls.Certificate{}, err
	}
	leaf, err := x509.ParseCertificate(der)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}

// IssueFiles writes a new certificate and its key as PEM, the key private to
// the user.
func (a *Authority) IssueFiles(s Subject, certFile, keyFile string) error {
	cert, err := a.Issue(s)
	if err != nil {
		return err
	}
	key, err := x509.MarshalPKCS8PrivateKey(cert.PrivateKey)
	if err != nil {
		return err
	}
	if err := writePEM(keyFile, "PRIVATE KEY", key, 0o600); err != nil {
		return err
	}
	return writePEM(certFile, "CERTIFICATE", cert.Certificate[0], 0o644)
}

// WriteFile writes the authority's certificate as PEM.
func (a *Authority) WriteFile(path string) error {
	return writePEM(path, "CERTIFICATE", a.cert.Raw, 0o644)
}

// Pool returns a pool that trusts this authority alone.
func (a *Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.cert)
	return pool
}

func newKey(useRSA bool, bits int) (crypto.Signer, error) {
	if useRSA {
		return rsa.GenerateKey(rand.Reader, bits)
	}
	return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
}

func newTemplate(name string, lifetime time.Duration) *x509.Certificate {
	now := time.Now()
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: now.Add(-time.Hour), // for clocks that are behind
		NotAfter:  now.Add(lifetime),
	}
}

func writePEM(path, kind string, der []byte, mode os.FileMode) error {
	return os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), mode)
}
