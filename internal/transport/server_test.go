package transport

import (
	"bytes"
	"crypto/tls"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestEachProtocolCarriesData(t *testing.T) {
	f := start(t, nil)
	for name, d := range map[string]Dialer{
		"tcp": {Protocol: TCP}, "tls": {Protocol: TLS}, "dtls": {Protocol: DTLS},
		"dtls-psk": {Protocol: DTLS, PSK: testPSK, PSKIdentity: "handset"},
	} {
		t.Run(name, func(t *testing.T) {
			conn := f.dial(t, d)
			wantEcho(t, conn, samplePDU)
			wantEcho(t, conn, bytes.Repeat([]byte("long"), 4000))
			peer := receive(t, f.peers)
			if peer.Protocol != d.Protocol || peer.Addr.String() != conn.LocalAddr().String() || peer.PSKIdentity != d.PSKIdentity || peer.Certificate != nil {
				t.Errorf("peer = %+v", peer)
			}
		})
	}
}

func TestAWriteArrivesInOneRead(t *testing.T) {
	conn := start(t, nil).dial(t, Dialer{Protocol: TLS})
	pdu := make([]byte, 15000)
	if _, err := conn.Write(pdu); err != nil {
		t.Fatal(err)
	}
	if n, err := conn.Read(make([]byte, 16<<10)); n != len(pdu) {
		t.Errorf("read %d of %d bytes: %v", n, len(pdu), err)
	}
}

func TestOnlyATrustedCertificateVerifiesAHandset(t *testing.T) {
	f := start(t, func(c *Config) { c.Credentials.ClientCAs = testPKI().ca.Pool() })
	for _, protocol := range []Protocol{TLS, DTLS} {
		for name, cert := range map[string]tls.Certificate{"trusted": testPKI().handset, "stranger": testPKI().stranger, "none": {}} {
			config := clientTLS()
			if name != "none" {
				config.Certificates = []tls.Certificate{cert}
				config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &cert, nil }
			}
			wantEcho(t, f.dial(t, Dialer{Protocol: protocol, TLS: config}), samplePDU)
			if verified := receive(t, f.peers).Certificate != nil; verified != (name == "trusted") {
				t.Errorf("%s, %s certificate: verified = %v", protocol, name, verified)
			}
		}
	}
}

func TestDialerChecksTheServersName(t *testing.T) {
	f := start(t, nil)
	for _, protocol := range []Protocol{TLS, DTLS} {
		for _, name := range []string{"other.example.net", "127.0.0.9"} {
			config := clientTLS()
			config.ServerName = name
			if _, err := f.tryDial(t, Dialer{Protocol: protocol, TLS: config}); err == nil {
				t.Errorf("%s accepted a certificate that is not for %s", protocol, name)
			}
		}
	}
}

func TestUnknownPSKIdentityIsRefused(t *testing.T) {
	f := start(t, nil)
	if _, err := f.tryDial(t, Dialer{Protocol: DTLS, PSK: testPSK, PSKIdentity: "nobody"}); err == nil {
		t.Error("the handshake succeeded")
	}
	f.awaitLog(t, "unknown PSK identity")
}

func TestResumptionOutlivesAReload(t *testing.T) {
	f := start(t, nil)
	config := clientTLS()
	config.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	wantEcho(t, f.dial(t, Dialer{Protocol: TLS, TLS: config}), samplePDU)
	if err := f.Reload(Credentials{Certificates: []tls.Certificate{testPKI().rsa}}); err != nil {
		t.Fatal(err)
	}
	wantEcho(t, f.dial(t, Dialer{Protocol: TLS, TLS: config}), samplePDU)
	if stats := f.Stats(); stats.Resumed != 1 || stats.Established != 2 {
		t.Errorf("stats = %+v", stats)
	}

	if f.Reload(Credentials{}) == nil {
		t.Error("a reload with no certificate was accepted")
	}
	fresh := f.dial(t, Dialer{Protocol: TLS}).(*tls.Conn).ConnectionState()
	if !bytes.Equal(fresh.PeerCertificates[0].Raw, testPKI().rsa.Certificate[0]) {
		t.Error("a new handshake did not get the reloaded certificate")
	}
}

func TestWrongProtocolFailsAtOnceAndSaysWhich(t *testing.T) {
	for name, c := range map[string]struct {
		listener Protocol
		first    []byte
		log      string
	}{
		"ULP to TLS":        {TLS, samplePDU, "plain ULP was sent to the TLS port"},
		"a byte of ULP":     {TLS, samplePDU[:1], "plain ULP was sent to the TLS port"},
		"TLS to plain":      {TCP, []byte{0x16, 3, 1, 0, 200, 1}, "a TLS handshake was sent to the plain TCP port"},
		"HTTP to TLS":       {TLS, []byte("GET / HTTP/1.1\r\n"), "neither TLS nor ULP"},
		"SSL 2 hello":       {TLS, []byte{0x80, 0x2e, 1, 3, 1, 0}, "SSL 2 format"},
		"untrusted PROXY":   {TCP, []byte("PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n"), "not a trusted balancer"},
		"untrusted PROXY 2": {TLS, []byte(proxyV2Signature), "not a trusted balancer"},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, nil)
			wantClosed(t, f.dialRaw(t, c.listener, loopback(77), c.first))
			if line := f.awaitLog(t, c.log); strings.Contains(line, "127.0.0.77") {
				t.Errorf("the log names the handset: %s", line)
			}
		})
	}
}

func TestALongPDUIsNotTakenForTLS(t *testing.T) {
	wantEcho(t, start(t, nil).dial(t, Dialer{Protocol: TCP}), []byte{0x16, 3, 2, 0, 0, 0xc0})
}

func TestPanicEndsOneConnection(t *testing.T) {
	f := start(t, nil)
	other := f.dial(t, Dialer{Protocol: TLS})
	wantClosed(t, f.dialRaw(t, TCP, netip.Addr{}, []byte("panic")))
	f.awaitLog(t, "asked to")
	wantEcho(t, other, samplePDU)
}

func TestDrainLetsConnectionsFinish(t *testing.T) {
	f := start(t, nil)
	stream, datagrams := f.dial(t, Dialer{Protocol: TLS}), f.dial(t, Dialer{Protocol: DTLS})
	f.Drain()
	wantEcho(t, stream, samplePDU)
	wantEcho(t, datagrams, samplePDU)
	_ = stream.Close()
	// The DTLS library sometimes closes its socket before it has sent close_notify.
	must(datagrams.Write([]byte("hang up")))
	receive(t, f.done)
	if open := f.Stats().Open; open != 0 {
		t.Errorf("%d connections are left", open)
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	for want, config := range map[string]Config{
		"needs a certificate":       {TLS: ":0"},
		"or a pre-shared key":       {DTLS: ":0"},
		"neither modern nor legacy": {Credentials: Credentials{Profile: "old"}},
		"at least 16":               {Credentials: Credentials{PSKs: map[string][]byte{"a": {1}}}},
		"at most 65536":             {Limits: Limits{DTLSRecords: 1 << 17}},
		"negative":                  {Limits: Limits{IdleTimeout: -time.Second}},
	} {
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
