package node

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// credentials is everything read from the certificate and key files.
type credentials struct {
	slp, mlp, push, rlp, admin certs.Bundle
	profile                    transport.Profile
	psks                       map[string][]byte
	// subscribers says whom each pre-shared key proves.
	subscribers map[string]ulp.Identity
}

func loadCredentials(c config.Config) (*credentials, error) {
	var p config.Problems
	load := func(key string, files config.TLSFiles) certs.Bundle {
		bundle, err := files.Load()
		p.Add(key, err)
		return bundle
	}
	creds := &credentials{
		slp:         load("slp.tls", c.SLP.TLS.TLSFiles),
		mlp:         load("mlp.tls", c.MLP.TLS.TLSFiles),
		push:        load("mlp.push_tls", c.MLP.PushTLS),
		rlp:         load("rlp.tls", c.RLP.TLS.TLSFiles),
		admin:       load("admin.tls", c.Admin.TLS),
		profile:     transport.Profile(c.SLP.TLS.Profile),
		psks:        map[string][]byte{},
		subscribers: map[string]ulp.Identity{},
	}
	for i, pair := range c.SLP.TLS.Certificates {
		more := load(fmt.Sprintf("slp.tls.certificates[%d]", i), config.TLSFiles{Cert: pair.Cert, Key: pair.Key})
		creds.slp.Certificates = append(creds.slp.Certificates, more.Certificates...)
	}
	for _, psk := range c.SLP.DTLS.PSK {
		creds.psks[psk.Identity] = psk.Key
		subscriber := psk.Subscriber
		if subscriber.IsZero() {
			subscriber, _ = ulp.ParseIdentity(psk.Identity) // a key that names nobody only encrypts
		}
		creds.subscribers[psk.Identity] = subscriber
	}
	return creds, p.Err()
}

func (c *credentials) forHandsets() transport.Credentials {
	return transport.Credentials{Profile: c.profile, Certificates: c.slp.Certificates, ClientCAs: c.slp.Authorities, PSKs: c.psks}
}

// The HTTP listeners' TLS settings, which are nil for plain HTTP.

func (c *credentials) forAgents() *tls.Config { return serverTLS(c.mlp, tls.VerifyClientCertIfGiven) }

func (c *credentials) forPeers() *tls.Config {
	return serverTLS(c.rlp, tls.RequireAndVerifyClientCert)
}

func (c *credentials) forOperators() *tls.Config {
	return serverTLS(c.admin, tls.RequireAndVerifyClientCert)
}

func serverTLS(b certs.Bundle, clientAuth tls.ClientAuthType) *tls.Config {
	if len(b.Certificates) == 0 {
		return nil
	}
	return b.ServerConfig(clientAuth)
}

// byListener returns the bundles that hold a certificate.
func (c *credentials) byListener() map[string]certs.Bundle {
	bundles := map[string]certs.Bundle{"slp": c.slp, "mlp": c.mlp, "rlp": c.rlp, "admin": c.admin}
	maps.DeleteFunc(bundles, func(_ string, b certs.Bundle) bool { return len(b.Certificates) == 0 })
	return bundles
}

func (n *Node) replaceCredentials(creds *credentials) error {
	if !slices.Equal(slices.Sorted(maps.Keys(creds.byListener())), slices.Sorted(maps.Keys(n.credentials.Load().byListener()))) {
		return errors.New("turning TLS on or off needs a restart")
	}
	if err := n.handsets.Reload(creds.forHandsets()); err != nil {
		return err
	}
	n.credentials.Store(creds)
	n.switchCertificates()
	return nil
}

func (n *Node) switchCertificates() {
	creds := n.credentials.Load()
	n.tls.mlp.Set(creds.forAgents())
	n.tls.rlp.Set(creds.forPeers())
	n.tls.admin.Set(creds.forOperators())
}

// peerOf tells the engine what the handshake proved of a handset.
func (c *credentials) peerOf(p transport.Peer) slp.Peer {
	peer := slp.Peer{Address: p.Addr, Transport: string(p.Protocol)}
	if p.Certificate != nil {
		peer.Identities, peer.Proof = identitiesIn(p.Certificate), slp.ProofCertificate
	} else if id := c.subscribers[p.PSKIdentity]; !id.IsZero() {
		peer.Identities, peer.Proof = []ulp.Identity{id}, slp.ProofPSK
	}
	return peer
}

// identitiesIn reads the common name and the URIs, such as "tel:+15555550100"
// or "imsi:001010123456789", and takes an e-mail address as an NAI.
func identitiesIn(cert *x509.Certificate) []ulp.Identity {
	names := []string{cert.Subject.CommonName}
	for _, uri := range cert.URIs {
		names = append(names, uri.String())
	}
	for _, address := range cert.EmailAddresses {
		names = append(names, "nai:"+address)
	}
	var ids []ulp.Identity
	for _, name := range names {
		if id, err := ulp.ParseIdentity(name); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}
