package bearer_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/bearer"
	"github.com/eslp/eslp/internal/bearer/fake"
	"github.com/eslp/eslp/internal/bearer/smpp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

const (
	number   = "15551230001"
	patience = time.Minute
)

var (
	caller = slp.Target{ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: number}}
	// longName makes a SUPL INIT that needs two short messages.
	shortName, longName = "e-slp.example.net", strings.Repeat("e-slp.", 30) + "example.net"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func suplInit(fqdn string) []byte {
	pdu := ulp.PDU{
		Version:   ulp.Version{Maj: 2},
		SessionID: ulp.SessionID{SLPSessionID: &ulp.SLPSessionID{SessionID: [4]byte{1, 2, 3, 4}, SLPID: ulp.SLPAddress{FQDN: asn1per.Text(fqdn)}}},
		Message:   ulp.Message{SUPLINIT: &ulp.SUPLINIT{}},
	}
	return must(pdu.AppendFrame(nil))
}

func deliver(t *testing.T, b bearer.Bearer, to slp.Target, init []byte) error {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	return b.Deliver(ctx, to, init)
}

func byURI(uri string) slp.Target { return slp.Target{ID: ulp.Identity{Kind: ulp.KindURI, Value: uri}} }

func TestUDPSendsOnlyToAllowedPools(t *testing.T) {
	handset := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer handset.Close()
	address := handset.LocalAddr().(*net.UDPAddr).AddrPort()
	b := must(bearer.NewUDP(bearer.UDPConfig{Port: address.Port(), Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/30")}}))
	defer b.Close()

	_ = handset.SetDeadline(time.Now().Add(patience))
	for _, to := range []slp.Target{{Address: netip.MustParseAddr("::ffff:127.0.0.1")}, {ID: ulp.AddressIdentity(address.Addr())}} {
		if err := errors.Join(deliver(t, b, to, suplInit(shortName)), b.Health()); err != nil {
			t.Fatal(err)
		}
		got := make([]byte, 200)
		if n, err := handset.Read(got); !bytes.Equal(got[:n], suplInit(shortName)) {
			t.Errorf("got %x, %v", got[:n], err)
		}
	}
	for _, to := range []slp.Target{caller, {Address: netip.MustParseAddr("127.0.0.9")}} {
		if err := deliver(t, b, to, suplInit(shortName)); !errors.Is(err, bearer.ErrUnreachable) || strings.Contains(err.Error(), "127.") {
			t.Errorf("%v: got %v", to, err)
		}
	}
}

func TestPushReachesTheHandset(t *testing.T) {
	type delivery struct{ to, init string }
	delivered := make(chan delivery, 1)
	handset := func(to string, init []byte) { delivered <- delivery{to, string(init)} }
	smsc, core := must(fake.NewSMSC(handset)), must(fake.NewSIPCore(handset))
	defer smsc.Close()
	defer core.Close()

	for _, b := range []bearer.Bearer{
		must(bearer.NewSMS(bearer.SMSConfig{SMPP: smpp.Config{Addresses: []string{smsc.Addr()}}})),
		must(bearer.NewSIP(bearer.SIPConfig{Proxy: core.Addr(), From: "sip:eslp@example.net"})),
	} {
		for _, to := range []slp.Target{caller, byURI("tel:+" + number), byURI("sip:+" + number + "@ims.example.net;user=phone")} {
			if err := errors.Join(deliver(t, b, to, suplInit(longName)), b.Health()); err != nil {
				t.Fatalf("%s to %v: %v", b.Name(), to, err)
			}
			if got := <-delivered; got != (delivery{number, string(suplInit(longName))}) {
				t.Errorf("%s to %v: got %q", b.Name(), to, got)
			}
		}
		for _, to := range []slp.Target{
			{ID: ulp.Identity{Kind: ulp.KindIMSI, Value: "001010000000001"}},
			byURI("sip:alice@example.net>\r\nRoute: <sip:elsewhere.example.net"),
		} {
			if err := deliver(t, b, to, suplInit(shortName)); !errors.Is(err, bearer.ErrUnreachable) {
				t.Errorf("%s to %v: got %v", b.Name(), to, err)
			}
		}
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestSIPProxyThatHangsUpIsAnError(t *testing.T) {
	proxy := must(net.Listen("tcp", "127.0.0.1:0"))
	defer proxy.Close()
	b := must(bearer.NewSIP(bearer.SIPConfig{Proxy: proxy.Addr().String(), Transport: "tls", From: "sip:eslp@example.net", KeepAlive: -1}))
	defer b.Close()
	go func() {
		if conn, err := proxy.Accept(); err == nil {
			_ = conn.Close()
		}
	}()
	if err := deliver(t, b, caller, suplInit(shortName)); err == nil || strings.Contains(err.Error(), number) {
		t.Errorf("got %v", err)
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	link := smpp.Config{Addresses: []string{"127.0.0.1:2775"}}
	for want, config := range map[string]interface{ Validate() error }{
		"no SMSC address": bearer.SMSConfig{},
		`address "smsc"`:  bearer.SMSConfig{SMPP: smpp.Config{Addresses: []string{"smsc"}}},
		`format "mms"`:    bearer.SMSConfig{SMPP: link, Format: "mms"},
		"source":          bearer.SMSConfig{SMPP: link, Source: "é"},
		"validity":        bearer.SMSConfig{SMPP: link, Validity: 48 * time.Hour},
		`proxy "ims"`:     bearer.SIPConfig{Proxy: "ims"},
		`"sctp"`:          bearer.SIPConfig{Proxy: "ims:5060", Transport: "sctp"},
		`from "eslp"`:     bearer.SIPConfig{Proxy: "ims:5060", From: "eslp"},
		`domain "a b"`:    bearer.SIPConfig{Proxy: "ims:5060", From: "sip:a@b", Domain: "a b"},
	} {
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
