package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync/atomic"
	"time"
)

// Bundle is what one end of a TLS connection presents and trusts.
type Bundle struct {
	// Certificates is empty if none was named.
	Certificates []tls.Certificate
	// Authorities is nil if none was named.
	Authorities *x509.CertPool
}

// Load reads PEM files. An empty certFile or caFile leaves that part out.
func Load(certFile, keyFile, caFile string) (Bundle, error) {
	var b Bundle
	if certFile != "" {
		cert, err := loadPair(certFile, keyFile)
		if err != nil {
			return b, fmt.Errorf("certificate %s with key %s: %w", certFile, keyFile, err)
		}
		b.Certificates = []tls.Certificate{cert}
	}
	var err error
	if caFile != "" {
		b.Authorities, err = LoadPool(caFile)
	}
	return b, err
}

// LoadPool reads a PEM file of authorities.
func LoadPool(path string) (*x509.CertPool, error) {
	data, err := readPEM(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

// Expiry returns when the first of the certificates expires, or zero with none.
func (b Bundle) Expiry() time.Time {
	var first time.Time
	for _, c := range b.Certificates {
		if first.IsZero() || c.Leaf.NotAfter.Before(first) {
			first = c.Leaf.NotAfter
		}
	}
	return first
}

// ServerConfig returns an HTTPS server's configuration. If the bundle has
// authorities, clients are asked for a certificate as clientAuth says.
func (b Bundle) ServerConfig(clientAuth tls.ClientAuthType) *tls.Config {
	c := &tls.Config{Certificates: b.Certificates, MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}
	if b.Authorities != nil {
		c.ClientCAs, c.ClientAuth = b.Authorities, clientAuth
	}
	return c
}

// ClientConfig returns a client's configuration. With no authorities it trusts
// the system's.
func (b Bundle) ClientConfig() *tls.Config {
	return &tls.Config{Certificates: b.Certificates, RootCAs: b.Authorities, MinVersion: tls.VersionTLS12}
}

// Switch lets a listener's TLS configuration be replaced while it serves.
type Switch struct{ current atomic.Pointer[tls.Config] }

// Set makes c the configuration of every later handshake.
func (s *Switch) Set(c *tls.Config) { s.current.Store(c) }

// Config returns the configuration to listen with, or nil if none has been set.
func (s *Switch) Config() *tls.Config {
	if s.current.Load() == nil {
		return nil
	}
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.current.Load(), nil },
	}
}
