package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/password"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
)

// reachesByAddress locates the targets that come with an address.
type reachesByAddress struct{}

func (reachesByAddress) Locate(_ context.Context, _ mlp.Origin, req mlp.Request) (a mlp.Answer, _ error) {
	if req.Client != (mlp.Credentials{ID: "psap", Password: "secret"}) {
		return a, &mlp.Error{Code: mlp.UnauthorizedApplication}
	}
	for _, t := range req.Targets {
		p := mlp.Position{Target: t, Fix: geo.Circle(geo.Point{Lat: -33.5, Lon: 151.25}, 40, 90)}
		if !t.Address.IsValid() {
			p.Err = mlp.Errorf(mlp.AbsentSubscriber, "gone\u009b2J")
		}
		a.Positions = append(a.Positions, p)
	}
	return a, nil
}

// besideAnMLPServer moves to a folder with a running server's configuration.
func besideAnMLPServer(t *testing.T) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(t.TempDir())
	ca, err := certs.NewAuthority("test")
	check(err)
	cert, err := ca.Issue(certs.Loopback("mlp"))
	check(err)
	server := httptest.NewUnstartedServer(&mlp.Handler{Locator: reachesByAddress{}})
	server.TLS = &tls.Config{Certificates: []tls.Certificate{cert}}
	server.StartTLS()
	t.Cleanup(server.Close)
	check(ca.WriteFile("ca.pem"))
	check(os.WriteFile("wrong.txt", []byte("wrong\r\n"), 0o600))
	check(os.WriteFile("eslp.yaml", fmt.Appendf(nil,
		"slp: {listen: {tls: '127.0.0.1:7275'}}\nmlp: {listen: '%s', agents: [{id: psap, password: secret}]}\n", server.Listener.Addr()), 0o600))
}

func TestLocate(t *testing.T) {
	besideAnMLPServer(t)
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"+15551230001", 0, "MSISDN 15551230001\n  position     -33.500000, 151.250000\n  within       40 m (circle, 90% confidence)"},
		{"imsi:00101 ::1", 1, `result 5 (ABSENT SUBSCRIBER): gone\u009b2J`},
		{"1 --password-file wrong.txt", 1, "result 3"},
		{"1 --id other --json", 1, `"resid":3`},
		{"1 --print-request --accuracy 50 --assured --type last-or-current", 0, `<hor_acc qos_class="ASSURED">50<`},
		{"1 --print-request --url https://192.0.2.1/", 2, "no agent to log in as"},
		{"", 2, "at least 1"},
		{"call-me", 2, "target"},
		{"1 --type soon", 2, "--type"},
		{"1 --ip nowhere", 2, "--ip"},
		{"1 2 --ip ::1", 2, "one target"},
		{"1 --ip ::1 --mlp-version 3.1", 2, "has no supl_support_params"},
	} {
		out, errs, status := runOnLines(t, "", strings.Fields("locate "+c.args)...)
		if xmltest.Contains(t, out+errs, c.says); status != c.status {
			t.Errorf("%s: status %d, %s", c.args, status, errs)
		}
	}
	out, _, _ := runOnLines(t, "", "locate", "1", "--json")
	var got locatedTarget
	if err := json.Unmarshal([]byte(out), &got); err != nil || got.Lat != -33.5 || got.Radius != 40 || got.Result != "OK" || got.MSID != "1" {
		t.Errorf("%s: %v", out, err)
	}
}

func TestLocateWaitsOnlyForAServerThatIsStartingHere(t *testing.T) {
	for _, c := range []struct {
		address string
		startup time.Duration
		want    error
	}{
		{"127.0.0.1:9211", time.Second, nil},
		{"127.0.0.1:9211", time.Minute, syscall.ECONNREFUSED},
		{"192.0.2.1:9211", time.Second, syscall.ECONNREFUSED},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			dial := awaitingStart(func(context.Context, string, string) (net.Conn, error) {
				if time.Since(began) < c.startup {
					return nil, syscall.ECONNREFUSED
				}
				return new(net.TCPConn), nil
			})
			if _, err := dial(t.Context(), "tcp", c.address); !errors.Is(err, c.want) {
				t.Errorf("%+v: %v", c, err)
			}
		})
	}
}

func TestHashPassword(t *testing.T) {
	out, errs, _ := runOnLines(t, "\ufeffsécret\r\n", "hash-password")
	v, err := password.New("", strings.TrimSpace(out))
	if err != nil {
		t.Fatal(err, errs)
	}
	if ok, err := v.Check(t.Context(), "sécret", ""); !ok {
		t.Errorf("the hash does not match: %v", err)
	}
	for _, bad := range []string{"", "two\nlines", strings.Repeat("x", 73)} {
		if out, _, status := runOnLines(t, bad, "hash-password"); status != 1 || out != "" {
			t.Errorf("%q: status %d, %s", bad, status, out)
		}
	}
}
