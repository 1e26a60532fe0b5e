package config

import "github.com/eslp/eslp/internal/certs"

// TLSFiles names a PEM certificate chain, its key, and the authorities that
// sign the certificates of the other end.
type TLSFiles struct {
	Cert Path `key:"cert"`
	Key  Path `key:"key"`
	CA   Path `key:"ca"`
}

// Set reports whether a certificate is named.
func (f TLSFiles) Set() bool { return f.Cert != "" }

func (f TLSFiles) check(p *Problems, name string) {
	if (f.Cert == "") != (f.Key == "") {
		p.Addf("%s needs both cert and key", name)
	}
}

// Load reads the files that are named.
func (f TLSFiles) Load() (certs.Bundle, error) {
	return certs.Load(string(f.Cert), string(f.Key), string(f.CA))
}

// HTTPTLS secures an HTTP listener.
type HTTPTLS struct {
	TLSFiles `key:",squash"`
	// Plaintext means the same here as beside tls.
	Plaintext bool `key:"plaintext"`
}
