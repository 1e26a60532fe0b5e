package main

import (
	"context"
	"encoding/json"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/slp"
)

// listenForHandsets serves every transport, with the certificates of `eslp init`.
func listenForHandsets(t *testing.T) (server *transport.Server, configFile string) {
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
	engine, err := slp.New(slp.Config{FQDN: setup.FQDN, Positioner: positioner})
	ok(err)
	const anyPort = "127.0.0.1:0"
	server, err = transport.Listen(transport.Config{TLS: anyPort, TCP: anyPort, DTLS: anyPort, Credentials: transport.Credentials{Certificates: bundle.Certificates}})
	ok(err)
	go server.Serve(t.Context(), transport.HandlerFunc(func(ctx context.Context, conn net.Conn, _ transport.Peer) {
		engine.ServeConn(ctx, conn, slp.Peer{})
	}))
	t.Cleanup(server.Close)
	return server, filepath.Join(dir, "eslp.yaml")
}

func TestHandsetStartsASessionOverEachTransport(t *testing.T) {
	server, config := listenForHandsets(t)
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
