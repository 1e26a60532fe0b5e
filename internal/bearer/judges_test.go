package bearer_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/bearer"
	"github.com/eslp/eslp/internal/bearer/fake"
	"github.com/eslp/eslp/internal/bearer/smpp"
	"github.com/eslp/eslp/internal/bearer/sms"
	"github.com/eslp/eslp/internal/refdata"
)

func judge(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	if testing.Short() {
		t.Skip("needs " + name)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, refdata.Tool(t, name), args...)
}

func TestSIPpAcceptsThePush(t *testing.T) {
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			free := must(net.Listen("tcp", "127.0.0.1:0"))
			_ = free.Close()
			port := strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
			sipp := judge(t, "sipp", "-sf", "testdata/push.xml", "-t", mode, "-i", "127.0.0.1", "-ci", "127.0.0.1", "-p", port,
				"-m", "1", "-nostdin", "-max_socket", "10")
			var output bytes.Buffer
			sipp.Stdout, sipp.Stderr = &output, &output
			if err := sipp.Start(); err != nil {
				t.Fatal(err)
			}
			b := must(bearer.NewSIP(bearer.SIPConfig{
				Proxy: free.Addr().String(), Transport: transport, From: "sip:eslp@example.net", Domain: "ims.example.net",
				Username: "eslp", Password: "secret", KeepAlive: -1,
			}))
			defer b.Close()

			// sipp gives no sign that it is listening.
			err := deliver(t, b, caller, suplInit(shortName))
			for tries := 0; err != nil && strings.Contains(err.Error(), "refused") && tries < 600; tries++ {
				<-time.After(50 * time.Millisecond)
				err = deliver(t, b, caller, suplInit(shortName))
			}
			if verdict := sipp.Wait(); err != nil || verdict != nil {
				t.Errorf("push: %v; sipp: %v\n%s", err, verdict, &output)
			}
		})
	}
}

// recordSMPP returns what the bearer sends to an SMSC to deliver init.
func recordSMPP(t *testing.T, format sms.Format, init []byte) []byte {
	smsc, tap := must(fake.NewSMSC(func(string, []byte) {})), must(net.Listen("tcp", "127.0.0.1:0"))
	defer smsc.Close()
	defer tap.Close()
	b := must(bearer.NewSMS(bearer.SMSConfig{
		SMPP: smpp.Config{Addresses: []string{tap.Addr().String()}, SystemID: "eslp", Password: "secret"}, Format: format, Source: "112",
	}))
	go func() {
		defer b.Close()
		if err := deliver(t, b, caller, init); err != nil {
			t.Error(err)
		}
	}()
	near, far := must(tap.Accept()), must(net.Dial("tcp", smsc.Addr()))
	defer near.Close()
	defer far.Close()
	go func() { _, _ = io.Copy(near, far) }()
	var sent bytes.Buffer
	_, _ = io.Copy(io.MultiWriter(&sent, far), near)
	return sent.Bytes()
}

func TestWiresharkReadsSMPPDownToULP(t *testing.T) {
	var dump strings.Builder
	for _, sent := range [][]byte{
		recordSMPP(t, sms.WAPPush, suplInit(shortName)), recordSMPP(t, sms.WAPPushCompact, suplInit(shortName)),
		recordSMPP(t, sms.WAPPush, suplInit(longName)), recordSMPP(t, sms.Port, suplInit(shortName)),
	} {
		for r := bytes.NewReader(sent); r.Len() > 0; {
			fmt.Fprintf(&dump, "000000 % x\n", must(smpp.ReadPDU(r)).Bytes())
		}
	}
	text2pcap := judge(t, "text2pcap", "-q", "-T", "40000,2775", "-", "-")
	text2pcap.Stdin = strings.NewReader(dump.String())
	tshark := judge(t, "tshark", "-r", "-", "-d", "tcp.port==2775,smpp", "-o", "gsm_sms_ud.port_number_udh_means_wsp:TRUE", "-T", "fields", "-E", "separator=|",
		"-e", "smpp.command_id", "-e", "smpp.system_id", "-e", "smpp.destination_addr", "-e", "gsm_sms.destination_port",
		"-e", "wsp.header.content_type", "-e", "wsp.header.x_wap_application_id", "-e", "ulp.fqdn", "-e", "_ws.malformed")
	tshark.Stdin = bytes.NewReader(must(text2pcap.Output()))
	got := string(must(tshark.Output()))
	submit := func(rest string) string { return "0x00000004||" + number + "|" + rest + "|\n" }
	bound := func(submits string) string { return "0x00000002|eslp||||||\n" + submits + "0x00000006|||||||\n" }
	const push = "2948|application/vnd.omaloc-supl-init|x-oma-application:ulp.ua|"
	// Wireshark 4.0 has no names for the compact form's numbers.
	compact := regexp.MustCompile(`<Unknown [^>]* (0x312|0x10)>`)
	want := bound(submit(push+shortName)) + bound(submit("2948|0x312|0x10|")) +
		bound(submit("2948|||")+submit(push+longName)) + bound(submit("7275|||"))
	if diff := cmp.Diff(want, compact.ReplaceAllString(got, "$1")); diff != "" {
		t.Error(diff)
	}
}
