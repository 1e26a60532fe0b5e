package capture

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/capture/tlsopen"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/refdata"
)

// recorder notes what each side of a connection writes.
type recorder struct {
	mu   sync.Mutex
	conn *capturetest.Conn
}

func newRecorder() *recorder {
	return &recorder{conn: capturetest.Connect(noon, handsetAddress, serverAddress)}
}

type recordedConn struct {
	net.Conn
	*recorder
	side int
}

func (c recordedConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	c.conn.Send(c.side, p)
	c.mu.Unlock()
	return c.Conn.Write(p)
}

var testAuthority = sync.OnceValue(func() *certs.Authority { return must(certs.NewAuthority("test")) })

var testCertificates = sync.OnceValue(func() []tls.Certificate {
	withRSA := certs.Loopback("slp")
	withRSA.RSA = true
	return []tls.Certificate{must(testAuthority().Issue(certs.Loopback("slp"))), must(testAuthority().Issue(withRSA))}
})

func socketPair(t *testing.T) (client, server net.Conn) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	client, server = must(net.Dial("tcp", listener.Addr().String())), must(listener.Accept())
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	return client, server
}

// overTLS has Go's TLS carry the PDUs in turn.
func overTLS(t *testing.T, settings *tls.Config, pdus [][]byte) (packets []capturetest.Packet, keyLog []byte) {
	var log bytes.Buffer
	r, forServer := newRecorder(), settings.Clone()
	settings.InsecureSkipVerify, settings.KeyLogWriter = true, &log
	if forServer.Certificates = testCertificates(); settings.CurvePreferences != nil {
		forServer.CurvePreferences = []tls.CurveID{tls.CurveP256} // asks for a second hello
	}
	client, server := socketPair(t)
	sides := [2]*tls.Conn{tls.Client(recordedConn{client, r, 0}, settings), tls.Server(recordedConn{server, r, 1}, forServer)}
	go func() { _ = sides[1].Handshake() }()
	if err := sides[0].Handshake(); err != nil {
		t.Fatal(err)
	}
	for i, pdu := range pdus {
		must(sides[i%2].Write(pdu))
		must(io.ReadFull(sides[1-i%2], make([]byte, len(pdu))))
	}
	return r.conn.Close(), log.Bytes()
}

func withKeys(t *testing.T, log []byte) Options {
	keys := new(tlsopen.KeyLog)
	if err := keys.Add(log); err != nil {
		t.Fatal(err)
	}
	return Options{Keys: keys}
}

func TestTLSIsDecrypted(t *testing.T) {
	cases := map[string]*tls.Config{"1.3": {}, "1.3 with a retry": {CurvePreferences: []tls.CurveID{tls.X25519, tls.CurveP256}}}
	for _, s := range append(tls.CipherSuites(), tls.InsecureCipherSuites()...) {
		for _, version := range s.SupportedVersions {
			if version < tls.VersionTLS13 && !strings.Contains(s.Name, "RC4") {
				cases[tls.VersionName(version)+" "+s.Name] = &tls.Config{MinVersion: version, MaxVersion: version, CipherSuites: []uint16{s.ID}}
			}
		}
	}
	pdus := ownPDUs(t)
	for name, settings := range cases {
		t.Run(name, func(t *testing.T) {
			packets, log := overTLS(t, settings, pdus)
			r := read(t, rawCapture(capturetest.Disorder(rand.New(rand.NewPCG(1, 2)), packets)), withKeys(t, log))
			if r.expect(t, hexes(pdus), ""); !t.Failed() && r.messages[0].Via != "tls" {
				t.Errorf("via %s", r.messages[0].Via)
			}
		})
	}
}

func TestTLSGoesOnAfterALostRecord(t *testing.T) {
	pdus := ownPDUs(t)
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		packets, log := overTLS(t, &tls.Config{MaxVersion: version}, pdus)
		lost := len(pdus) - 4
		r := read(t, rawCapture(slices.Delete(packets, len(packets)-6, len(packets)-5)), withKeys(t, log))
		slices.SortFunc(r.messages, func(a, b Message) int { return a.Time.Compare(b.Time) })
		r.expect(t, hexes(slices.Delete(slices.Clone(pdus), lost, lost+1)), "bytes are missing")
	}
}

func TestUnreadableTLSIsExplained(t *testing.T) {
	packets, log := overTLS(t, &tls.Config{MaxVersion: tls.VersionTLS12}, ownPDUs(t))
	read(t, rawCapture(packets), Options{}).expect(t, nil, "encrypted (TLS), and there are no keys for it. Pass --keylog")
	read(t, rawCapture(packets[7:]), withKeys(t, log)).expect(t, nil, "handshake is not in the capture")
	copy(log[len(log)-9:], "00000000")
	read(t, rawCapture(packets), withKeys(t, log)).expect(t, nil, "the keys are wrong")
}

// OpenSSL has what Go's TLS lacks: encrypt-then-MAC, and a choice of TLS 1.3's suites.
func TestOpenSSLsTrafficIsDecrypted(t *testing.T) {
	if testing.Short() {
		t.Skip("runs openssl")
	}
	openssl, dir := refdata.Tool(t, "openssl"), t.TempDir()
	cert, key := filepath.Join(dir, "cert"), filepath.Join(dir, "key")
	if err := testAuthority().IssueFiles(certs.Loopback("slp"), cert, key); err != nil {
		t.Fatal(err)
	}
	pdu := ownPDUs(t)[0]
	for _, choice := range []string{
		"-tls1 -cipher ECDHE-ECDSA-AES128-SHA:@SECLEVEL=0", "-tls1_2 -cipher ECDHE-ECDSA-AES256-SHA384",
		"-tls1_3 -ciphersuites TLS_AES_256_GCM_SHA384", "-tls1_3 -ciphersuites TLS_CHACHA20_POLY1305_SHA256",
	} {
		t.Run(choice, func(t *testing.T) {
			keys := filepath.Join(t.TempDir(), "keys")
			server := exec.CommandContext(t.Context(), openssl, append(strings.Fields(choice), "-accept", "127.0.0.1:0", "-naccept", "1", "-cert", cert, "-key", key)...)
			server.Args = slices.Insert(server.Args, 1, "s_server")
			must(server.StdinPipe())
			lines := bufio.NewScanner(must(server.StdoutPipe()))
			if err := server.Start(); err != nil {
				t.Fatal(err)
			}
			var address string
			for address == "" && lines.Scan() {
				_, _ = fmt.Sscanf(lines.Text(), "ACCEPT %s", &address)
			}
			relay, r := must(net.Listen("tcp", "127.0.0.1:0")), newRecorder()
			defer relay.Close()
			client := exec.CommandContext(t.Context(), openssl, slices.Concat([]string{"s_client", "-nocommands", "-connect", relay.Addr().String(), "-keylogfile", keys}, strings.Fields(choice))...)
			client.Stdin = bytes.NewReader(pdu)
			if err := client.Start(); err != nil {
				t.Fatal(err)
			}
			near, far := must(relay.Accept()), must(net.Dial("tcp", address))
			var copying sync.WaitGroup
			copying.Go(func() { _, _ = io.Copy(recordedConn{near, r, 1}, far) })
			_, _ = io.Copy(recordedConn{far, r, 0}, near)
			_ = far.Close()
			copying.Wait()
			_, _, _ = near.Close(), client.Wait(), server.Wait()
			read(t, rawCapture(r.conn.Close()), withKeys(t, must(os.ReadFile(keys)))).expect(t, hexes([][]byte{pdu}), "")
		})
	}
}

func TestKeysEmbeddedInTheCaptureAreUsed(t *testing.T) {
	if r := read(t, must(os.ReadFile(fixture("tls.pcapng"))), Options{}); len(r.pdus()) < 20 || r.warnings != "" {
		t.Errorf("%d PDUs, and warnings %q", len(r.pdus()), r.warnings)
	}
}

// Go's TLS logs no secret for a connection that resumes a session of TLS 1.2.
func TestResumedSessionsAreDecrypted(t *testing.T) {
	pdus := ownPDUs(t)[:2]
	for _, version := range []uint16{tls.VersionTLS10, tls.VersionTLS12, tls.VersionTLS13} {
		settings := &tls.Config{MinVersion: version, MaxVersion: version, ServerName: "slp", ClientSessionCache: tls.NewLRUClientSessionCache(1)}
		settings.SetSessionTicketKeys([][32]byte{{1}})
		var connections [3][]capturetest.Packet
		var log []byte
		for i := range connections {
			packets, lines := overTLS(t, settings, pdus)
			connections[i], log = packets, append(log, lines...)
		}
		read(t, rawCapture(slices.Concat(connections[:]...)), withKeys(t, log)).expect(t, hexes(slices.Repeat(pdus, 3)), "")
		if version < tls.VersionTLS13 {
			read(t, rawCapture(connections[2]), withKeys(t, log)).expect(t, nil, "resumes a session whose first handshake")
		}
	}
}

func TestAHandsetsRefusalOfTheCertificateIsReported(t *testing.T) {
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		var log bytes.Buffer
		r := newRecorder()
		client, server := socketPair(t)
		go func() {
			_ = tls.Server(recordedConn{server, r, 1}, &tls.Config{Certificates: testCertificates()}).Handshake()
		}()
		settings := &tls.Config{MaxVersion: version, RootCAs: testAuthority().Pool(), ServerName: "another", KeyLogWriter: &log}
		if tls.Client(recordedConn{client, r, 0}, settings).Handshake() == nil {
			t.Fatal("the certificate was accepted")
		}
		read(t, rawCapture(r.conn.Close()), withKeys(t, log.Bytes())).expect(t, nil, `the client gave up with the alert "tls: bad certificate"`)
	}
}

func TestEncryptedMLPDoesNotCrowdOutTheAdviceForULP(t *testing.T) {
	var packets []capturetest.Packet
	for _, server := range append(slices.Repeat([]string{"10.0.0.1:9211"}, warningsOfAKind), serverAddress) {
		packets = append(packets, conversation(handsetAddress, server, [][]byte{[]byte("\x17\x03\x03\x00\x03abc")})...)
	}
	r := read(t, rawCapture(packets), Options{})
	r.expect(t, nil, "9211 is MLP in TLS")
	r.expect(t, nil, "7275 is encrypted")
}
