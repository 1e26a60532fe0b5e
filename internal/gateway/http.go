package gateway

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// newHTTPClient returns a client that ignores the environment's proxies:
// positions go only where the configuration says.
func newHTTPClient(config *tls.Config) *http.Client {
	const connectTimeout = 5 * time.Second
	return &http.Client{Transport: &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSClientConfig:        config.Clone(),
		TLSHandshakeTimeout:    connectTimeout,
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        time.Minute,
		MaxResponseHeaderBytes: 64 << 10,
		DisableCompression:     true,
	}}
}

// parseURL reads an address to post to. Its error does not quote the text,
// which may hold a password.
func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("want a URL such as https://host:port/path")
	case u.User != nil:
		return nil, errors.New("a URL cannot hold a user name or password")
	}
	return u, nil
}

// certifies reports whether cert has name as its common name or as a DNS name.
func certifies(cert *x509.Certificate, name string) bool {
	same := func(other string) bool { return strings.EqualFold(name, other) }
	return cert != nil && name != "" && (same(cert.Subject.CommonName) || slices.ContainsFunc(cert.DNSNames, same))
}
