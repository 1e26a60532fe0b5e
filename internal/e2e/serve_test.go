//go:build unix

package e2e

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/mlp"
)

const movedCell = "radio,mcc,net,area,cell,unit,lon,lat,range\nLTE,1,1,1,257,0,-58.38,-34.6,500\n"

func TestHangupReloadsAndAFailedReloadKeepsTheOld(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve()
	s.write("cells.csv", movedCell)
	s.edit("eslp.yaml", s.agent.Password, "changed")
	s.edit("eslp.yaml", "st2: 10s", "st2: 9s")
	if err := s.authority.IssueFiles(certs.Loopback("renewed"), s.path("slp.pem"), s.path("slp.key")); err != nil {
		t.Fatal(err)
	}
	_ = s.Signal(syscall.SIGHUP)
	s.Await("reloaded")
	s.Await("slp.timers.st2")

	cellOnly := s.handset(setup.Cell(), geo.Fix{})
	if _, err := s.locate(cellOnly); mlp.AsError(err).Code != mlp.UnauthorizedApplication {
		t.Errorf("the old password gave %v", err)
	}
	s.agent.Password = "changed"
	s.expectAt(geo.Point{Lat: -34.6, Lon: -58.38}, cellOnly)
	conn := must(tls.Dial("tcp", s.Listen.TLS, certs.Bundle{Authorities: s.authority.Pool()}.ClientConfig()))
	defer conn.Close()
	if name := conn.ConnectionState().PeerCertificates[0].Subject.CommonName; name != "renewed" {
		t.Errorf("the certificate is still that of %s", name)
	}

	s.write("cells.csv", "not a list")
	s.write("mlp.key", "not a key")
	_ = s.Signal(syscall.SIGHUP)
	if line := s.Await("reload failed"); !strings.Contains(line, "cells.csv") || !strings.Contains(line, "mlp.key") {
		t.Errorf("the log does not name both files: %s", line)
	}
	s.expectAt(geo.Point{Lat: -34.6, Lon: -58.38}, cellOnly)
	if status, body := s.get("/readyz"); status != http.StatusOK || !strings.Contains(body, "radio lists: degraded") {
		t.Errorf("/readyz is %d:\n%s", status, body)
	}
}

func TestTerminationFinishesTheRequestInProgress(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve()
	s.expectAt(setup.Place(), s.handset(setup.Cell(), ownFix()), func() {
		_ = s.Signal(syscall.SIGTERM)
		for status := 0; status != http.StatusServiceUnavailable; {
			status, _ = s.get("/readyz")
		}
	})
	if status := s.Status(); status != 0 {
		t.Errorf("exit status %d:\n%s", status, s.Output())
	}
}

func TestSystemdIsToldWhenTheServerIsReady(t *testing.T) {
	t.Parallel()
	path := filepath.Join(must(os.MkdirTemp("", "")), "notify") // TempDir's name is too long for a socket
	defer os.RemoveAll(filepath.Dir(path))
	manager := must(net.ListenPacket("unixgram", path))
	defer manager.Close()
	newSite(t).serve("NOTIFY_SOCKET=" + path)
	_ = manager.SetReadDeadline(time.Now().Add(time.Minute))
	state := make([]byte, 64)
	if n, _, err := manager.ReadFrom(state); err != nil || string(state[:n]) != "READY=1" {
		t.Errorf("got %q, %v", state[:n], err)
	}
}

func TestTwoProcessesLocateARoamingCaller(t *testing.T) {
	t.Parallel()
	home, visited := newSite(t), newSite(t)
	err := errors.Join(
		home.authority.IssueFiles(certs.Loopback("home"), home.path("rlp.pem"), home.path("rlp.key")),
		home.authority.IssueFiles(certs.Loopback("visited"), visited.path("rlp.pem"), visited.path("rlp.key")))
	if err != nil {
		t.Fatal(err)
	}
	mutual := []string{"ESLP_RLP_TLS_CERT=rlp.pem", "ESLP_RLP_TLS_KEY=rlp.key", "ESLP_RLP_TLS_CA=" + home.path("ca.pem")}
	visited.write("cells.csv", strings.Replace(movedCell, "1,1,1,257", "722,7,1,257", 1))
	visited.serve(append(mutual, "ESLP_RLP_ID=visited", "ESLP_RLP_LISTEN=127.0.0.1:0", "ESLP_RLP_PEERS=[{id: home, certificate: home}]")...)
	// Were the hung peer waited for, the test would time out.
	home.serve(append(mutual, "ESLP_RLP_ID=home", "ESLP_SLP_TIMERS_VISITED=1h",
		`ESLP_RLP_PEERS=[{id: visited, networks: [722-07], url: "`+visited.Listen.RLP+`"}]`)...)

	abroad := geo.Cell{Radio: geo.RadioLTE, Network: must(geo.ParseNetwork("722-07")), Area: 1, ID: 257}
	site := geo.Point{Lat: -34.6, Lon: -58.38}
	home.expectAt(site, home.handset(abroad, geo.Fix{}))

	_ = visited.Signal(syscall.SIGSTOP)
	own := geo.Circle(site.Offset(120, 80), 10, geo.AssumedConfidence)
	home.expectAt(own.Centre, home.handset(abroad, own))
}

func TestLogAndMetricsHoldNoPersonalData(t *testing.T) {
	t.Parallel()
	for _, asked := range []bool{false, true} {
		s := newSite(t).serve("ESLP_LOG_LEVEL=debug", fmt.Sprint("ESLP_LOG_PERSONAL_DATA=", asked))
		s.expectAt(setup.Place(), s.handset(setup.Cell(), ownFix()))
		s.Await(`"msg":"request"`)
		_, metrics := s.get("/metrics")
		if !strings.Contains(metrics, `eslp_requests_total{origin="network",result="ok",service="emergency"} 1`) {
			t.Errorf("the request was not counted:\n%s", metrics)
		}
		for _, personal := range []string{setup.Caller, "51.4779"} {
			if strings.Contains(metrics, personal) || strings.Contains(s.Output(), personal) != asked {
				t.Errorf("with log.personal_data %v, %s shows or is missing:\n%s", asked, personal, s.Output())
			}
		}
	}
}

func TestPromtoolAcceptsTheMetricsAndTheRules(t *testing.T) {
	t.Parallel()
	promtool := refdata.Tool(t, "promtool")
	s := newSite(t).serve()
	s.expectAt(setup.Place(), s.handset(setup.Cell(), ownFix()))
	_, metrics := s.get("/metrics")
	deploy := filepath.Join(refdata.ModuleRoot(), "deploy")
	for _, args := range [][]string{{"check", "metrics"}, {"check", "rules", "alerts.yml"}, {"test", "rules", "alerts_test.yml"}} {
		cmd := exec.Command(promtool, args...)
		cmd.Dir, cmd.Stdin = deploy, strings.NewReader(metrics)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, out)
		}
	}
	rules := string(must(os.ReadFile(filepath.Join(deploy, "alerts.yml"))))
	for _, name := range regexp.MustCompile(`eslp_\w+`).FindAllString(rules, -1) {
		if !strings.Contains(metrics, name) && name != "eslp_ephemeris_age_seconds" { // this server has no ephemeris
			t.Errorf("a rule uses %s, which the server does not give", name)
		}
	}
}
