package certs

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"fmt"
)

// TrustOwn returns a client's configuration that accepts only the certificate
// in certFile. It lets a tool reach its own server on loopback, an address that
// the certificate need not name. With no file the system's roots apply.
func TrustOwn(certFile string) (*tls.Config, error) {
	c := Bundle{}.ClientConfig()
	if certFile == "" {
		return c, nil
	}
	data, err := readPEM(certFile)
	if err != nil {
		return nil, err
	}
	block, rest := pem.Decode(data)
	for block != nil && block.Type != "CERTIFICATE" {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, fmt.Errorf("%s holds no PEM certificate", certFile)
	}
	c.InsecureSkipVerify = true // VerifyConnection is stricter
	c.VerifyConnection = func(state tls.ConnectionState) error {
		if !bytes.Equal(state.PeerCertificates[0].Raw, block.Bytes) {
			return fmt.Errorf("the server's certificate is not the one in %s", certFile)
		}
		return nil
	}
	return c, nil
}
