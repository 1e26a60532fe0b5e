package transport

import (
	"cmp"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
)

// Profile is a set of TLS versions and cipher suites.
type Profile string

const (
	// Modern is TLS 1.2 and 1.3 with forward secrecy and AEAD. It is the default.
	Modern Profile = "modern"
	// Legacy adds TLS 1.0 and 1.1, RSA key exchange and CBC, for old handsets.
	Legacy Profile = "legacy"
)

// minPSKLength is the shortest key that resists guessing from a recorded handshake.
const minPSKLength = 16

// Credentials is the part of the configuration that Reload can replace.
type Credentials struct {
	Profile Profile
	// Certificates may hold RSA and ECDSA certificates together. A handset
	// gets ECDSA if it can use it, since that costs the server far less.
	Certificates []tls.Certificate
	// ClientCAs makes the server ask for a client certificate. A handset with
	// none, or with one that does not verify, is still served, unverified.
	ClientCAs *x509.CertPool
	// PSKs holds the DTLS pre-shared keys by identity.
	PSKs map[string][]byte
}

func (c Credentials) validate(forTLS, forDTLS bool) error {
	if c.Profile != "" && c.Profile != Modern && c.Profile != Legacy {
		return fmt.Errorf("transport: TLS profile %q is neither modern nor legacy", c.Profile)
	}
	if forTLS && len(c.Certificates) == 0 {
		return errors.New("transport: the TLS listener needs a certificate")
	}
	if forDTLS && len(c.Certificates) == 0 && len(c.PSKs) == 0 {
		return errors.New("transport: the DTLS listener needs a certificate or a pre-shared key")
	}
	for identity, key := range c.PSKs {
		if identity == "" {
			return errors.New("transport: a pre-shared key has no identity")
		}
		if len(key) < minPSKLength {
			return fmt.Errorf("transport: the pre-shared key of %q has %d bytes, and needs at least %d", identity, len(key), minPSKLength)
		}
	}
	return nil
}

// WarnIfUnfit logs why valid credentials may not serve the handsets that they are meant for.
func (c Credentials) WarnIfUnfit(log *slog.Logger) {
	if c.Profile == Legacy && !slices.ContainsFunc(c.Certificates, isRSA) {
		log.Warn("the legacy TLS profile has no RSA certificate, which most old handsets need")
	}
}

func isRSA(cert tls.Certificate) bool {
	_, ok := cert.PrivateKey.(*rsa.PrivateKey)
	return ok
}

// cipherSuites lists the suites of TLS 1.2 and below.
func (p Profile) cipherSuites() []uint16 {
	suites := []uint16{
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256,
	}
	if p != Legacy {
		return suites
	}
	return append(suites,
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA, tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA, tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA,
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA256,
		tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA256, tls.TLS_RSA_WITH_3DES_EDE_CBC_SHA,
	)
}

// TLSConfig returns the profile's settings, for a server or a client to add
// its certificates to.
func (p Profile) TLSConfig() *tls.Config {
	config := &tls.Config{
		MinVersion:   tls.VersionTLS12,
		CipherSuites: p.cipherSuites(),
		// Some clients take a whole PDU per read, so a PDU must be one record.
		DynamicRecordSizingDisabled: true,
	}
	if p == Legacy {
		config.MinVersion = tls.VersionTLS10
	}
	return config
}

// keyring is Credentials made ready for handshakes. It is never modified.
type keyring struct {
	Credentials
	tls *tls.Config
}

func newKeyring(c Credentials, keyLog io.Writer) *keyring {
	rank := func(cert tls.Certificate) int {
		if isRSA(cert) {
			return 1
		}
		return 0
	}
	c.Certificates = slices.Clone(c.Certificates)
	slices.SortStableFunc(c.Certificates, func(a, b tls.Certificate) int { return cmp.Compare(rank(a), rank(b)) })

	k := &keyring{Credentials: c, tls: c.Profile.TLSConfig()}
	k.tls.GetCertificate = k.certificateFor
	k.tls.KeyLogWriter = keyLog
	if c.ClientCAs != nil {
		k.tls.ClientAuth = tls.RequestClientCert
		k.tls.ClientCAs = c.ClientCAs
	}
	return k
}

// certificateFor prefers a certificate with the name asked for, but a missing
// or unknown name never costs the handset a key type that it can use.
func (k *keyring) certificateFor(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	if len(k.Certificates) > 1 {
		nameless := *hello
		nameless.ServerName = ""
		for _, h := range []*tls.ClientHelloInfo{hello, &nameless} {
			for i := range k.Certificates {
				if h.SupportsCertificate(&k.Certificates[i]) == nil {
					return &k.Certificates[i], nil
				}
			}
		}
	}
	return &k.Certificates[len(k.Certificates)-1], nil
}

// verified returns the leaf of a chain that leads to ClientCAs, or nil. The
// handshake has already proved that the peer holds the leaf's key.
func (k *keyring) verified(chain []*x509.Certificate) *x509.Certificate {
	if k.ClientCAs == nil || len(chain) == 0 {
		return nil
	}
	options := x509.VerifyOptions{
		Roots:         k.ClientCAs,
		Intermediates: x509.NewCertPool(),
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	for _, cert := range chain[1:] {
		options.Intermediates.AddCert(cert)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return nil
	}
	return chain[0]
}
