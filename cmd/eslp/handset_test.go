package main

import (
	"context"
	"encoding/json"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/bearer"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/slp"
)

// listenForHandsets serves every transport, with the certificates of `eslp init`.
func listenForHandsets(t *testing.T, routes ...slp.Route) (server *transport.Server, engine *slp.Engine, configFile string) {
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	_, err := setup.Write(dir)
	ok(err)
	bundle, err := certs.Load(filepath.Join(dir, "slp.pem"), filepath.Join(dir, "slp.key"), "")
	ok(err)
	positioner, err := position.New(position.Config{})
	ok(err)
	engine, err = slp.New(slp.Config{FQDN: setup.FQDN, Positioner: positioner, Routes: routes})
	ok(err)
	const anyPort = "127.0.0.1:0"
	server, err = transport.Listen(transport.Config{TLS: anyPort, TCP: anyPort, DTLS: anyPort, Credentials: transport.Credentials{Certificates: bundle.Certificates}})
	ok(err)
	go server.Serve(t.Context(), transport.HandlerFunc(func(ctx context.Context, conn net.Conn, _ transport.Peer) {
		engine.ServeConn(ctx, conn, slp.Peer{})
	}))
	t.Cleanup(server.Close)
	return server, engine, filepath.Join(dir, "eslp.yaml")
}

func TestHandsetStartsASessionOverEachTransport(t *testing.T) {
	server, _, config := listenForHandsets(t)
	for _, protocol := range []transport.Protocol{transport.TLS, transport.TCP, transport.DTLS} {
		stdout, stderr, status := runOnLines(t, "", "handset", "--start", "--json", "--config", config, "--transport", string(protocol),
			"--server", server.Addr(protocol).String(), "--position", "-33.8568, 151.2153", "--wifi", "02:00:00:00:00:01,-60")
		var got handsetResult
		err := json.Unmarshal([]byte(stdout), &got)
		if status != 0 || err != nil || got.Position.Centre.DistanceTo(geo.Point{Lat: -33.8568, Lon: 151.2153}) > 4 || !strings.Contains(stderr, "<- SUPL END") {
			t.Errorf("%s: status %d, %v\n%s%s", protocol, status, err, stdout, stderr)
		}
	}
	stdout, _, status := runOnLines(t, "", "handset", "--request-uri", "--config", config, "--server", server.Addr(transport.TLS).String())
	if status != 1 || !strings.Contains(stdout, "versionNotSupported") {
		t.Errorf("status %d: %s", status, stdout)
	}
}

func TestHandsetAnswersOnceThroughAChangeOfVersion(t *testing.T) {
	free, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := netip.MustParseAddrPort(free.LocalAddr().String())
	udp, err := bearer.NewUDP(bearer.UDPConfig{Port: address.Port(), Allow: []netip.Prefix{netip.PrefixFrom(address.Addr(), 32)}})
	if err != nil {
		t.Fatal(err)
	}
	defer udp.Close()
	free.Close()
	server, engine, config := listenForHandsets(t, slp.Route{Bearer: udp, Retransmit: 10 * time.Millisecond})
	located := make(chan slp.Result, 1)
	go func() {
		result, _ := engine.Locate(t.Context(), slp.Request{Target: slp.Target{Address: address.Addr()}})
		located <- result
	}()
	stdout, stderr, status := runOnLines(t, "", "handset", "--once", "--supl", "1", "--config", config,
		"--listen", address.String(), "--server", server.Addr(transport.TLS).String())
	if got := (<-located).Fix; status != 0 || !strings.HasPrefix(stdout, "session ended: ok") || got.Centre.DistanceTo(setup.Place()) > 3 {
		t.Errorf("status %d, %+v\n%s%s", status, got, stdout, stderr)
	}
}

func TestHandsetNamesTheWrongFlag(t *testing.T) {
	for flag, value := range map[string]string{
		"--id": "sip:a@b.example", "--position": "91,0", "--cell": "gsm,001-01,1,70000", "--wifi": "nowhere", "--supl": "4",
		"--mode": "assisted", "--fault": "smoke", "--transport": "dtls", "--from": "here", "--protocol": "rrc",
	} {
		if _, stderr, status := runOnLines(t, "", "handset", "--start", flag, value); status != 2 || !strings.Contains(stderr, flag) {
			t.Errorf("%s %s: status %d, %s", flag, value, status, stderr)
		}
	}
}
