//go:build unix

package e2e

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/capture/capturetest"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
)

var updateCaptures = flag.Bool("update-captures", false, "take the captures in testdata again, on the standard ports")

func fixture(name string) string {
	return filepath.Join(refdata.ModuleRoot(), "testdata", "captures", name)
}

func portOf(address string) string {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		return u.Port()
	}
	return address[strings.LastIndex(address, ":")+1:]
}

// playScenes runs an LPP, an RRLP, a SET-initiated and a failing session.
func (s *site) playScenes(dial func(context.Context) (net.Conn, error)) {
	scene := func(change func(*handset.Handset)) *handset.Handset {
		h := s.handset(setup.Cell(), ownFix())
		h.Dial = dial
		change(h)
		return h
	}
	s.expectAt(setup.Place(), scene(func(*handset.Handset) {}))
	s.expectAt(setup.Place(), scene(func(h *handset.Handset) { h.Protocol = handset.RRLP }))
	must(scene(func(h *handset.Handset) { h.ID.Value = "15555550199" }).Start(s.t.Context()))
	_, _ = s.locate(scene(func(h *handset.Handset) { h.Fault = handset.WrongHash }))
}

// capture has tshark record this site's ports while work runs.
func (s *site) capture(work func()) string {
	marker, markerPort := process.UDP(s.t)
	raw, filter := s.path("raw.pcapng"), fmt.Sprintf("udp port %d or udp port %d", s.initPort, markerPort)
	for _, address := range []string{s.Listen.TLS, s.Listen.TCP, s.Listen.MLP} {
		filter += " or tcp port " + portOf(address)
	}
	tshark := refdata.Tool(s.t, "tshark")
	if exec.Command("dumpcap", "-i", "lo", "-L").Run() != nil {
		s.t.Skip("this user cannot capture on loopback; the captures in testdata stand in")
	}
	running := process.Start(s.t, s.dir, nil, tshark, "-q", "-i", "lo", "-f", filter, "-w", raw)
	// A marker in the file shows that the capture has begun, or has caught up.
	await := func(text string) {
		for tries := 0; ; tries++ {
			if file, _ := os.ReadFile(raw); strings.Contains(string(file), text) {
				return
			} else if tries == 600 {
				s.t.Fatalf("tshark captures nothing: %s", running.Output())
			}
			must(marker.WriteTo([]byte(text), marker.LocalAddr()))
			time.Sleep(100 * time.Millisecond)
		}
	}
	await("the first marker")
	work()
	await("the last marker")
	_ = running.Signal(syscall.SIGINT)
	running.Status()
	return raw
}

// replayedPDUs returns the hex of each line that `eslp replay --json` prints.
func replayedPDUs(t *testing.T, args ...string) (pdus []string) {
	t.Helper()
	for line := range strings.Lines(string(must(exec.Command(eslp, append([]string{"replay", "--json"}, args...)...).Output()))) {
		var pdu struct {
			Time          time.Time
			Src, Dst, Hex string
			PDU           struct{ Length int }
		}
		if err := json.Unmarshal([]byte(line), &pdu); err != nil || 2*pdu.PDU.Length != len(pdu.Hex) || pdu.Src == "" || pdu.Dst == "" {
			t.Fatalf("%v: %s", err, line)
		}
		pdus = append(pdus, pdu.Hex)
	}
	return pdus
}

func expectSamePDUs(t *testing.T, theirs, ours []string) {
	t.Helper()
	if diff := cmp.Diff(theirs, ours); diff != "" || len(ours) < 20 {
		t.Errorf("%d PDUs (-tshark +eslp):\n%s", len(ours), diff)
	}
}

// asULP returns tshark's options for a port. "Decode as" does not offer ULP inside TLS.
func asULP(t *testing.T, port string, overTLS bool) []string {
	if !overTLS {
		return []string{"-d", "tcp.port==" + port + ",ulp"}
	}
	script := filepath.Join(t.TempDir(), "ulp.lua")
	if err := os.WriteFile(script, fmt.Appendf(nil, `DissectorTable.get("tls.port"):add(%s, Dissector.get("ulp"))`, port), 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{"-d", "tcp.port==" + port + ",tls", "-X", "lua_script:" + script}
}

func captureSite(t *testing.T, overTLS bool) *site {
	s := newSite(t)
	env := []string{"ESLP_SLP_LISTEN_TCP=127.0.0.1:0", "ESLP_SLP_TIMERS_ST2=2s", "ESLP_MLP_AGENTS=[{id: psap, password: example}]"}
	if !overTLS {
		env = append(env, "ESLP_MLP_PLAINTEXT=true", "ESLP_MLP_TLS_CERT=", "ESLP_MLP_TLS_KEY=")
	}
	if *updateCaptures {
		s.inits, s.initPort = must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 7275})), 7275
		t.Cleanup(func() { _ = s.inits.Close() })
		ports := map[bool][2]string{true: {"7275", "7276"}, false: {"7276", "7275"}}[overTLS]
		env = append(env, "ESLP_SLP_LISTEN_TLS=127.0.0.1:"+ports[0], "ESLP_SLP_LISTEN_TCP=127.0.0.1:"+ports[1], "ESLP_MLP_LISTEN=127.0.0.1:9211")
	}
	s.serve(env...).agent.Password = "example"
	return s
}

func TestLiveCapturesGiveTheSamePDUsAsTshark(t *testing.T) {
	if testing.Short() {
		t.Skip("runs tshark")
	}
	for name, overTLS := range map[string]bool{"plain": false, "tls": true} {
		t.Run(name, func(t *testing.T) {
			s := captureSite(t, overTLS)
			keys := must(os.Create(s.path("keys")))
			defer keys.Close()
			s.agent.HTTP.Transport.(*http.Transport).TLSClientConfig.KeyLogWriter = keys
			address, versions := map[bool]string{true: s.Listen.TLS, false: s.Listen.TCP}[overTLS], []uint16{tls.VersionTLS12, tls.VersionTLS13}
			path := s.capture(func() {
				s.playScenes(func(ctx context.Context) (net.Conn, error) {
					dialer := transport.Dialer{Protocol: transport.TCP}
					if versions = append(versions[1:], versions[0]); overTLS {
						dialer = transport.Dialer{TLS: certs.Bundle{Authorities: s.authority.Pool()}.ClientConfig()}
						dialer.TLS.KeyLogWriter, dialer.TLS.MaxVersion = keys, versions[0]
					}
					return dialer.Dial(ctx, address)
				})
			})
			options := append(asULP(t, portOf(address), overTLS), "-d", fmt.Sprintf("udp.port==%d,ulp", s.initPort), "-o", "tls.keylog_file:"+keys.Name())
			ours := replayedPDUs(t, path, "--keylog", keys.Name(), "--port", fmt.Sprintf("%s,%d", portOf(address), s.initPort))
			expectSamePDUs(t, capturetest.TsharkPDUs(t, path, options...), ours)
			if *updateCaptures {
				updateFixture(s, name+".pcapng", path, overTLS)
			}
		})
	}
}

// updateFixture goes through pcap, which drops what pcapng says of this machine.
func updateFixture(s *site, name, capture string, withKeys bool) {
	must(exec.Command("tshark", "-r", capture, "-Y", "tcp or udp.port==7275", "-F", "pcap", "-w", s.path("bare.pcap")).Output())
	args := []string{"-F", "pcapng", s.path("bare.pcap"), fixture(name)}
	if withKeys {
		args = append(args, "--inject-secrets", "tls,"+s.path("keys"))
	}
	must(exec.Command("editcap", args...).Output())
}

func TestOwnCapturesGiveTheSamePDUsAsTshark(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("runs tshark")
	}
	expectSamePDUs(t, capturetest.TsharkPDUs(t, fixture("plain.pcapng")), replayedPDUs(t, fixture("plain.pcapng")))
	expectSamePDUs(t, capturetest.TsharkPDUs(t, fixture("tls.pcapng"), asULP(t, "7275", true)...), replayedPDUs(t, fixture("tls.pcapng")))
}

func TestOwnCapturesPlayAgainstTheServer(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve("ESLP_SLP_LISTEN_TCP=127.0.0.1:0", "ESLP_SLP_TIMERS_ST2=2s")
	_ = s.inits.Close()
	play := []string{"--mlp", s.Listen.MLP, "--listen", s.inits.LocalAddr().String(), "--strict"}
	expectRun(t, s.dir, nil, 0, "4 sessions: 4 the same", append([]string{"replay", fixture("tls.pcapng"), "--to", s.Listen.TLS, "--speed", "0"}, play...)...)
	expectRun(t, s.dir, nil, 0, "3 sessions: 3 the same", append([]string{"replay", fixture("plain.pcapng"), "--to", s.Listen.TCP, "--msid", setup.Caller}, play...)...)
	expectRun(t, s.dir, nil, 1, "no SUPL INIT came", "replay", fixture("tls.pcapng"), "--to", s.Listen.TLS, "--listen", play[3], "--wait", "1s", "--msid", setup.Caller)
}

func TestAnotherServersRepliesAreReportedAsDifferent(t *testing.T) {
	t.Parallel()
	path, s := refdata.Path(t, "vectors", "supl1-session.pcap"), newSite(t).serve()
	expectRun(t, s.dir, nil, 0, "captured: SUPL POS (RRLP assistanceData", "replay", path, "--to", s.Listen.TLS)
	expectRun(t, s.dir, nil, 1, "1 different", "replay", path, "--to", s.Listen.TLS, "--strict", "--json")
}

func TestTracesHoldOnlyTheChosenSessions(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve("ESLP_SLP_TIMERS_ST2=2s", "ESLP_TRACE_FILE=all.pcapng", "ESLP_TRACE_IDENTITIES=all")
	tracing := process.Start(t, s.dir, s.client(), eslp, "trace", "+"+setup.Caller, "--output", "one.pcapng")
	tracing.Await("tracing")
	s.playScenes(s.handset(setup.Cell(), ownFix()).Dial)
	_ = s.Signal(syscall.SIGTERM)
	s.Status()
	tracing.Status()
	all, one := replayedPDUs(t, s.path("all.pcapng")), replayedPDUs(t, s.path("one.pcapng"))
	if diff := cmp.Diff(replayedPDUs(t, s.path("all.pcapng"), "--msid", setup.Caller), one); diff != "" || len(one) == 0 || len(one) >= len(all) {
		t.Errorf("%d of %d PDUs (-filtered +traced):\n%s", len(one), len(all), diff)
	}
	expectRun(t, s.dir, nil, 0, "Finding: wrong hash", "replay", "one.pcapng")
	if !testing.Short() {
		expectSamePDUs(t, capturetest.TsharkPDUs(t, s.path("all.pcapng")), all)
		if marks := must(exec.Command("tshark", "-r", s.path("all.pcapng"), "-Y", "_ws.malformed or tcp.analysis.flags").Output()); len(marks) > 0 {
			t.Errorf("tshark marks these:\n%s", marks)
		}
	}
}
