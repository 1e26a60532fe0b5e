package transport

// This is the only file that imports pion/dtls. Version 2 draws its GCM nonces
// at random (GO-2026-4479), and a repeated nonce would expose the key that
// authenticates records. With 64 random bits and at most 2^16 records under
// one key, the chance of a repeat in an association is below 2^-33; at the
// default of 2^12 records it is below 2^-41.

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"slices"
	"sync/atomic"

	"github.com/pion/dtls/v2"
)

// maxRecordData keeps a record, with its header and tag, within maxDatagram.
const maxRecordData = 8000

var errRecordLimit = errors.New("transport: the DTLS association has reached its record limit")

var (
	dtlsECDSASuites = []dtls.CipherSuiteID{dtls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, dtls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384}
	dtlsRSASuites   = []dtls.CipherSuiteID{dtls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, dtls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384}
	dtlsPSKSuites   = []dtls.CipherSuiteID{dtls.TLS_PSK_WITH_AES_128_GCM_SHA256, dtls.TLS_PSK_WITH_AES_128_CCM, dtls.TLS_PSK_WITH_AES_128_CCM_8}
)

func dtlsSuitesFor(cert tls.Certificate) []dtls.CipherSuiteID {
	if isRSA(cert) {
		return dtlsRSASuites
	}
	return dtlsECDSASuites
}

// dtlsConfig returns the settings of one handshake, which stores the PSK
// identity that the handset names in claimed.
func (k *keyring) dtlsConfig(claimed *atomic.Pointer[string]) *dtls.Config {
	config := &dtls.Config{KeyLogWriter: k.tls.KeyLogWriter}
	for _, cert := range k.Certificates {
		config.CipherSuites = append(config.CipherSuites, dtlsSuitesFor(cert)...)
		config.GetCertificate = k.dtlsCertificateFor
	}
	if k.ClientCAs != nil {
		config.ClientAuth = dtls.RequestClientCert
	}
	if len(k.PSKs) > 0 {
		config.CipherSuites = append(config.CipherSuites, dtlsPSKSuites...)
		config.PSK = func(identity []byte) ([]byte, error) {
			key, ok := k.PSKs[string(identity)]
			if !ok {
				return nil, errors.New("unknown PSK identity")
			}
			claimed.Store(new(string(identity)))
			return key, nil
		}
	}
	return config
}

// dtlsCertificateFor is asked once with no suite, when a certificate would
// rule out the other key type, and again with the suite that was chosen.
func (k *keyring) dtlsCertificateFor(hello *dtls.ClientHelloInfo) (*tls.Certificate, error) {
	for i, cert := range k.Certificates {
		if len(hello.CipherSuites) > 0 && slices.Contains(dtlsSuitesFor(cert), hello.CipherSuites[0]) {
			return &k.Certificates[i], nil
		}
	}
	return nil, nil
}

func (s *Server) handshakeDTLS(ctx context.Context, a *association, peer *Peer) (net.Conn, error) {
	keys := s.keys.Load()
	var claimed atomic.Pointer[string]
	limited := &recordLimiter{Conn: a, limit: int64(s.limits.DTLSRecords), reached: func() { s.counts.fail(RecordLimit) }}
	secured, err := dtls.ServerWithContext(ctx, limited, keys.dtlsConfig(&claimed))
	if err != nil {
		return nil, &failure{HandshakeFailed, err}
	}
	if identity := claimed.Load(); identity != nil {
		peer.PSKIdentity = *identity
	}
	if chain, err := x509.ParseCertificates(slices.Concat(secured.ConnectionState().PeerCertificates...)); err == nil {
		peer.Certificate = keys.verified(chain)
	}
	return &recordStream{Conn: secured, limiter: limited}, nil
}

func (d Dialer) handshakeDTLS(ctx context.Context, raw net.Conn, from *tls.Config) (net.Conn, error) {
	config := &dtls.Config{KeyLogWriter: from.KeyLogWriter}
	if d.PSK != nil {
		config.CipherSuites = dtlsPSKSuites
		config.PSKIdentityHint = []byte(d.PSKIdentity)
		config.PSK = func([]byte) ([]byte, error) { return d.PSK, nil }
	} else {
		config.CipherSuites = slices.Concat(dtlsECDSASuites, dtlsRSASuites)
		config.Certificates, config.RootCAs = from.Certificates, from.RootCAs
		config.ServerName, config.InsecureSkipVerify = from.ServerName, from.InsecureSkipVerify
		// The library checks no name at all when the server's is an IP address.
		config.VerifyPeerCertificate = func(_ [][]byte, chains [][]*x509.Certificate) error {
			if len(chains) == 0 {
				return nil
			}
			return chains[0][0].VerifyHostname(from.ServerName)
		}
	}
	limited := &recordLimiter{Conn: raw, limit: defaultDTLSRecords, reached: func() {}}
	secured, err := dtls.ClientWithContext(ctx, limited, config)
	if err != nil {
		return nil, err
	}
	return &recordStream{Conn: secured, limiter: limited}, nil
}

// recordLimiter lies beneath DTLS, so that it also counts the alerts and
// retransmissions that a peer can provoke.
type recordLimiter struct {
	net.Conn
	limit   int64
	sent    atomic.Int64
	reached func()
	spent   atomic.Bool
}

func (l *recordLimiter) Write(datagram []byte) (int, error) {
	const recordHeader = 13
	var records int64
	for rest := datagram; len(rest) >= recordHeader; records++ {
		rest = rest[min(len(rest), recordHeader+int(rest[11])<<8+int(rest[12])):]
	}
	if err := l.check(l.sent.Add(records)); err != nil {
		return 0, err
	}
	return l.Conn.Write(datagram)
}

func (l *recordLimiter) check(records int64) error {
	if records <= l.limit {
		return nil
	}
	if !l.spent.Swap(true) {
		l.reached()
		_ = l.Close()
	}
	return errRecordLimit
}

// recordStream presents DTLS records as the byte stream that ULP is framed in.
type recordStream struct {
	net.Conn
	limiter *recordLimiter
	// received counts only records that passed authentication, so that forged
	// datagrams cannot use up the limit.
	received    int64
	buf, unread []byte
}

func (r *recordStream) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.buf == nil {
			r.buf = make([]byte, maxDatagram)
		}
		n, err := r.Conn.Read(r.buf)
		if timeout := net.Error(nil); errors.As(err, &timeout) && timeout.Timeout() {
			return 0, os.ErrDeadlineExceeded
		}
		if err != nil {
			return 0, err
		}
		r.received++
		if err := r.limiter.check(r.received); err != nil {
			return 0, err
		}
		r.unread = r.buf[:n]
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *recordStream) Write(p []byte) (n int, err error) {
	for record := range slices.Chunk(p, maxRecordData) {
		if _, err := r.Conn.Write(record); err != nil {
			return n, err
		}
		n += len(record)
	}
	return n, nil
}
