package slp_test

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/refdata/erlang"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func withSatellites(tb testing.TB) option {
	return func(c *slp.Config) {
		var err error
		c.Positioner, err = position.New(position.Config{Ephemeris: sim.NewSky(time.Now())})
		check(tb, err)
	}
}

// everyKindOfPDU returns what the server sends in a wide range of sessions.
func everyKindOfPDU(t *testing.T) (sent []slp.Message) {
	for policy := range slp.PrivacyOverride + 1 {
		inWorld(t, func(t *testing.T, w *world) {
			for _, change := range []func(*handset.Handset){
				func(*handset.Handset) {},
				func(h *handset.Handset) { h.Version = 1 },
				func(h *handset.Handset) { h.Version = 3 },
				func(h *handset.Handset) { h.Protocol = handset.RRLP },
				func(h *handset.Handset) { h.Protocol = handset.TIA801 },
				func(h *handset.Handset) { h.Mode = handset.SETAssisted },
				func(h *handset.Handset) { h.Mode = handset.ECIDOnly },
				func(h *handset.Handset) { h.Fault = handset.WrongHash },
				func(h *handset.Handset) { h.Fault = handset.Stall },
			} {
				phone := w.alicesPhone()
				phone.WantAssistance, phone.Position.Altitude = true, geo.Altitude{Known: true, Metres: -12, Uncertainty: 4}
				change(phone)
				w.locate(forAlice)
				w.locate(slp.Request{Service: slp.Standard, Target: forAlice.Target, Type: slp.Last})
				_, err := phone.Start(t.Context())
				check(t, err)
			}
			w.newScript(from(otherAddress)).write([]byte{0, 6, 2, 0, 0, 0xff}).expectEnd(ulp.StatusProtocolError)
			synctest.Wait()
			sent = append(sent, slices.DeleteFunc(slices.Clone(w.messages), func(m slp.Message) bool { return m.FromHandset })...)
		}, withSatellites(t), func(c *slp.Config) { c.EmergencyNotification, c.StandardNotification = policy, policy })
	}
	return sent
}

func TestWiresharkReadsEveryPDUSent(t *testing.T) {
	if testing.Short() {
		t.Skip("runs tshark")
	}
	text2pcap, tshark := refdata.Tool(t, "text2pcap"), refdata.Tool(t, "tshark")
	sent := everyKindOfPDU(t)
	var dump strings.Builder
	for _, m := range sent {
		fmt.Fprintf(&dump, "0000 % x\n", m.PDU)
	}
	capture := filepath.Join(t.TempDir(), "sent.pcap")
	convert := exec.CommandContext(t.Context(), text2pcap, "-q", "-T", "7275,40000", "-", capture)
	convert.Stdin = strings.NewReader(dump.String())
	check(t, convert.Run())
	out, err := exec.CommandContext(t.Context(), tshark, "-r", capture, "-T", "fields", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	check(t, err)
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if len(lines) != len(sent) || !strings.Contains(string(out), "ulp:lpp") || !strings.Contains(string(out), "ulp:rrlp") {
		t.Fatalf("%d PDUs gave:\n%s", len(sent), out)
	}
	for i, line := range lines {
		if protocols, marks, _ := strings.Cut(line, "\t"); !strings.Contains(protocols, ":ulp") || strings.TrimSpace(marks) != "" {
			t.Errorf("%s %.80X: %s", sent[i].Name, sent[i].PDU, line)
		}
	}
	t.Logf("tshark read %d PDUs", len(lines))
}

// listenTLS serves engine on a loopback port.
func listenTLS(tb testing.TB, engine *slp.Engine) (*net.TCPAddr, *certs.Authority) {
	authority, err := certs.NewAuthority("test")
	check(tb, err)
	cert, err := authority.Issue(certs.Loopback(fqdn))
	check(tb, err)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{cert}})
	check(tb, err)
	tb.Cleanup(func() { listener.Close(); engine.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go engine.ServeConn(context.Background(), conn, from(aliceAddress))
		}
	}()
	return listener.Addr().(*net.TCPAddr), authority
}

func TestAnErlangSETCompletesASessionOverTLS(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Erlang/OTP")
	}
	ulpDir, lppDir, dir := erlang.MapCodec(t, "ulp"), erlang.Codec(t, "lpp"), t.TempDir()
	source, err := os.ReadFile("testdata/set.escript")
	check(t, err)
	program, ca := filepath.Join(dir, "set.escript"), filepath.Join(dir, "ca.pem")
	check(t, os.WriteFile(program, fmt.Appendf(nil, "#!/usr/bin/env escript\n-include(%q).\n%s", filepath.Join(lppDir, "lpp.hrl"), source), 0o600))
	w := newWorld(t, withSatellites(t), func(c *slp.Config) { c.Timers.ST2, c.Timers.Response = time.Minute, time.Minute })
	address, authority := listenTLS(t, w.Engine)
	check(t, authority.WriteFile(ca))

	set := exec.CommandContext(t.Context(), refdata.Tool(t, "escript"), program, ulpDir, lppDir, fmt.Sprint(address.Port), ca)
	set.Stderr = os.Stderr
	pipe, err := set.StdoutPipe()
	check(t, err)
	check(t, set.Start())
	stdout := bufio.NewReader(pipe)
	port, _ := stdout.ReadString('\n')
	udp, err := net.Dial("udp", "127.0.0.1:"+strings.TrimSpace(port))
	check(t, err)
	defer udp.Close()
	go func() { _, _ = udp.Write(<-w.inits) }()

	got := w.locate(forAlice)
	said, _ := io.ReadAll(stdout)
	if err := set.Wait(); err != nil || !strings.HasPrefix(string(said), "requestCapabilities\n") || !strings.HasSuffix(string(said), "requestLocationInformation\nend ok\n") {
		t.Fatalf("%v:\n%s", err, said)
	}
	got.wantAt(t, geo.Point{Lat: -22.9519, Lon: -43.2105})
}
