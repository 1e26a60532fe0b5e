package transport

import (
	"crypto/tls"
	"io"
	"net/netip"
	"strings"
	"testing"
)

const (
	v2IPv4 = proxyV2Signature + "\x21\x11\x00\x0c" + "\xc0\x00\x02\x01" + "\xc0\x00\x02\x02" + "\x04\xd2\x1c\x6b"
	zeros  = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
)

// proxyHeaders maps a header to the client that it names, or to the error.
var proxyHeaders = map[string]string{
	"PROXY TCP4 192.0.2.1 192.0.2.2 1234 7275\r\n":     "192.0.2.1:1234",
	"PROXY TCP6 2001:db8::1 2001:db8::2 1234 7275\r\n": "[2001:db8::1]:1234",
	"PROXY UNKNOWN\r\n":                   "invalid AddrPort",
	v2IPv4:                                "192.0.2.1:1234",
	proxyV2Signature + "\x20\x00\x00\x00": "invalid AddrPort",
	proxyV2Signature + "\x21\x21\x00\x28" + "\x20\x01\x0d\xb8" + zeros + "\x01" + "\x20\x01\x0d\xb8" + zeros + "\x02" +
		"\x04\xd2\x1c\x6b" + "\x04\x00\x01\x00": "[2001:db8::1]:1234",

	"PROXY TCP4 2001:db8::1 192.0.2.2 1 2\r\n":   "bad source address",
	"PROXY TCP4 192.0.2.1 192.0.2.2 70000 2\r\n": "bad source address or port",
	"PROXY TCP4 192.0.2.1\r\n":                   "two addresses",
	"PROXY " + strings.Repeat("x", 200):          "longer than 107",
	proxyV2Signature + "\x21\x11\x00\x04abcd":    "too short",
	proxyV2Signature + "\x21\x11\xff\xff":        "longer than 4096",
	proxyV2Signature + "\x31\x11\x00\x00":        "bad signature or command",
	"\x16\x03\x01\x00\x05\x01\x00\x00\x01\x00":   "sent no header",
}

func TestReadProxyHeader(t *testing.T) {
	for header, want := range proxyHeaders {
		r := strings.NewReader(header + "rest")
		client, err := readProxyHeader(r)
		if err != nil {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %s", header, err, want)
			}
			continue
		}
		if rest, _ := io.ReadAll(r); client.String() != want || string(rest) != "rest" {
			t.Errorf("%q: got %v and left %q, want %s", header, client, rest, want)
		}
	}
}

func TestTrustedBalancerNamesTheHandset(t *testing.T) {
	f := start(t, func(c *Config) { c.TrustedProxies = []netip.Prefix{netip.PrefixFrom(loopback(5), 32)} })
	config := clientTLS()
	config.ServerName = serverName
	wantEcho(t, tls.Client(f.dialRaw(t, TLS, loopback(5), []byte(v2IPv4)), config), samplePDU)
	if peer := receive(t, f.peers); peer.Addr.String() != "192.0.2.1:1234" {
		t.Errorf("peer = %v", peer.Addr)
	}

	wantClosed(t, f.dialRaw(t, TCP, loopback(5), samplePDU))
	f.awaitLog(t, "sent no header")
	wantEcho(t, f.dial(t, Dialer{Protocol: TLS, LocalAddr: loopback(6)}), samplePDU)
}

func FuzzProxyHeader(f *testing.F) {
	for header := range proxyHeaders {
		f.Add(header)
	}
	f.Fuzz(func(t *testing.T, input string) {
		r := strings.NewReader(input)
		client, err := readProxyHeader(r)
		if read := len(input) - r.Len(); read > 16+proxyV2MaxLength || err != nil && client.IsValid() {
			t.Errorf("read %d bytes: %v, %v", read, client, err)
		}
	})
}
