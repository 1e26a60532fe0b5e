package gateway_test

import (
	"context"
	"crypto/rand"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/store/storetest"
)

const responderVideo mcxml.ID = "sip:responder@mcvideo.example.org"

func must[T any](value T, err error) T { return mctest.Must(value, err) }

type engineBay struct{}

func (engineBay) Position(context.Context) (mcxml.Location, error) {
	return mcxml.Location{Latitude: 1, Radius: 10, Cell: "lte-257", Altitude: new(5.0)}, nil
}

func newUE(t *testing.T, s *mctest.Site, id mcxml.ID, adjust ...func(*gateway.UEConfig)) *gateway.UE {
	c := gateway.UEConfig{Server: s.As(id), Services: []mcxml.Service{mcxml.MCPTT, mcxml.MCVideo}, Receiver: engineBay{}, Reach: 50}
	for _, f := range adjust {
		f(&c)
	}
	ue := must(gateway.NewUE(c))
	t.Cleanup(func() { _ = ue.Withdraw(t.Context()) })
	return ue
}

func remote(t *testing.T, ue *gateway.UE) (gateway.Link, *httptest.Server) {
	router := mchttp.NewRouter(mchttp.NewMetrics(nil), slog.New(slog.DiscardHandler))
	ue.Route(router)
	server := httptest.NewServer(router)
	t.Cleanup(server.Close)
	return must(gateway.NewRemote(server.URL, new(http.Transport))), server
}

// bothKinds runs a test for a device that hosts its client, and for one whose gateway does.
func bothKinds(t *testing.T, test func(t *testing.T, s *mctest.Site, link func(*gateway.UE) gateway.Link)) {
	for _, hosted := range []bool{false, true} {
		t.Run(map[bool]string{false: "on the device", true: "on the gateway"}[hosted], func(t *testing.T) {
			s := mctest.New(t)
			user := &s.Config.MC.Users[0]
			user.Access = append(user.Access, profile.Access{ID: responderVideo, Gateways: []mcxml.ID{trial.SecondGateway}})
			test(t, s.Serve(), func(ue *gateway.UE) gateway.Link {
				if hosted {
					return ue
				}
				link, _ := remote(t, ue)
				return link
			})
		})
	}
}

func connection(id mcxml.ID) gateway.Connection { return gateway.Connection{ID: id, Key: rand.Text()} }

func expect(t *testing.T, what string, want gateway.Result, ask func(context.Context, gateway.Connection) (gateway.Result, error), c gateway.Connection) {
	t.Helper()
	if got, err := ask(t.Context(), c); got != want || err != nil {
		t.Errorf("%s: %s, %v; want %s", what, got, err, want)
	}
}

// 11.5.1.2.3 and 11.5.1.3.3, then 11.5.4.2.3 and 11.5.4.3.3.
func TestOneConnectionForEachServiceUntilItIsDisconnected(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *mctest.Site, link func(*gateway.UE) gateway.Link) {
		first, second, c := link(newUE(t, s, trial.FirstGateway)), link(newUE(t, s, trial.SecondGateway)), connection(trial.ResponderPTT)
		expect(t, "connecting", gateway.Authorised, first.Connect, c)
		expect(t, "again", gateway.AlreadyConnected, first.Connect, c)
		expect(t, "through another gateway", gateway.AlreadyConnected, second.Connect, connection(c.ID))
		expect(t, "to another service", gateway.Authorised, second.Connect, connection(responderVideo))
		expect(t, "disconnecting without the key", gateway.NotConnected, first.Disconnect, connection(c.ID))
		if l := must(first.Position(t.Context(), c)); l.Radius != 60 || l.Cell != "lte-257" || l.Altitude != nil || l.Source != mcxml.SourceGateway {
			t.Errorf("the gateway supplied %+v", l)
		}
		expect(t, "disconnecting", gateway.Disconnected, first.Disconnect, c)
		expect(t, "the gateway's status", gateway.NotConnected, first.AwaitStatus, c)
		expect(t, "disconnecting again", gateway.NotConnected, first.Disconnect, c)
		if _, err := first.Position(t.Context(), c); mchttp.CodeOf(err) != mchttp.Forbidden {
			t.Errorf("a position after disconnection: %v", err)
		}
		expect(t, "then through the other", gateway.Authorised, second.Connect, c)
	})
}

// 11.5.1.2.3, steps 2 and 4, and 11.5.1.3.3, step 2.
func TestEachCheckRefuses(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *mctest.Site, link func(*gateway.UE) gateway.Link) {
		unasked := func(c *gateway.UEConfig) { c.Server.Token = func() (string, error) { return "", os.ErrNotExist } }
		offline := link(newUE(t, s, trial.FirstGateway, unasked))
		expect(t, "a service that the gateway lacks", gateway.NotSupported, offline.Connect, connection("sip:responder@mcdata.example.org"))
		expect(t, "no server", gateway.ServerUnavailable, offline.Connect, connection(trial.ResponderPTT))

		first := link(newUE(t, s, trial.FirstGateway))
		expect(t, "a gateway that the user may not use", gateway.NotAuthorised, first.Connect, connection(responderVideo))
		expect(t, "an unknown user", gateway.NotAuthorised, first.Connect, connection("sip:stranger@mcptt.example.org"))
		expect(t, "an unknown gateway", gateway.NotAuthorised, link(newUE(t, s, trial.Dispatcher)).Connect, connection(trial.ResponderPTT))
		issuer := must(idms.NewIssuer(s.Config.MC.Identity.Issuer, must(os.ReadFile(filepath.Join(s.Dir, "issuer.key")))))
		expect(t, "a gateway with no service authorisation", gateway.NotAuthorised, link(newUE(t, s, trial.FirstGateway, func(c *gateway.UEConfig) {
			c.Server.Token = func() (string, error) {
				return issuer.Issue(idms.Identity{User: string(trial.FirstGateway), Expires: time.Now().Add(time.Hour)})
			}
		})).Connect, connection(trial.ResponderPTT))

		small := link(newUE(t, s, trial.SecondGateway, func(c *gateway.UEConfig) { c.MaxConnections = 1 }))
		expect(t, "the first client", gateway.Authorised, small.Connect, connection(trial.ResponderPTT))
		expect(t, "a full gateway", gateway.NoResources, small.Connect, connection(responderVideo))
	})
}

// 11.5.4.2.4, for both kinds of device.
func TestANotifiedClientReselectsAndItsServiceGoesOn(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *mctest.Site, link func(*gateway.UE) gateway.Link) {
		first := newUE(t, s, trial.FirstGateway)
		client, told := gateway.NewClient(trial.ResponderPTT, link(first), link(newUE(t, s, trial.SecondGateway))), make(chan gateway.Result, 9)
		go client.Run(t.Context(), func(r gateway.Result) { told <- r })
		transport := s.Transport()
		transport.DialContext, transport.DisableKeepAlives = client.DialContext, true
		lmc := s.LMC(trial.Responder, "radio", func(c *location.ClientConfig) { c.Transport = transport })
		if status := <-told; status != gateway.Authorised {
			t.Fatal(status)
		}
		must(lmc.Put(t.Context(), location.Wishes{}))
		tunnel := must(client.DialContext(t.Context(), "", ""))
		if err := first.Withdraw(context.WithoutCancel(t.Context())); err != nil || <-told != gateway.Withdrawing || <-told != gateway.Authorised {
			t.Fatal(err)
		}
		if index, _ := client.Gateway(); index != 1 {
			t.Errorf("on gateway %d", index)
		}
		if _, err := io.ReadFull(tunnel, make([]byte, 1)); err == nil {
			t.Error("the old tunnel is open")
		}
		must(lmc.Report(t.Context(), location.Periodic, must(client.Position(t.Context()))))
	})
}

func TestAClientLeavesADeadGatewayAtOnce(t *testing.T) {
	s := mctest.New(t).Serve()
	dying, server := remote(t, newUE(t, s, trial.FirstGateway))
	client := gateway.NewClient(trial.ResponderPTT, dying, newUE(t, s, trial.SecondGateway))
	if err := client.Connect(t.Context()); err != nil {
		t.Fatal(err)
	}
	server.Close()
	go client.Run(t.Context(), func(gateway.Result) {})
	storetest.Eventually(t, "it is on the other gateway", func() bool {
		index, _ := client.Gateway()
		return index == 1
	})
}

// 11.1 and 11.5.4.2.4: the gateway is there, but can no longer provide the service.
func TestAGatewayThatLosesTheServerTellsItsClients(t *testing.T) {
	t.Parallel()
	s := mctest.New(t)
	s.Config.MC.GatewayLease = time.Second
	var outOfCoverage atomic.Bool
	first, _ := remote(t, newUE(t, s.Serve(), trial.FirstGateway, func(c *gateway.UEConfig) {
		transport := s.Transport()
		transport.DisableKeepAlives = true
		transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			if outOfCoverage.Load() {
				return nil, net.ErrClosed
			}
			return new(net.Dialer).DialContext(ctx, network, address)
		}
		c.Server.Transport = transport
	}))
	client, told := gateway.NewClient(trial.ResponderPTT, first, newUE(t, s, trial.SecondGateway)), make(chan gateway.Result, 9)
	if err := client.Connect(t.Context()); err != nil {
		t.Fatal(err)
	}
	outOfCoverage.Store(true)
	go client.Run(t.Context(), func(r gateway.Result) { told <- r })
	storetest.Eventually(t, "it is on the other gateway", func() bool {
		index, _ := client.Gateway()
		return index == 1
	})
	if status := <-told; status != gateway.ServerUnavailable {
		t.Errorf("it was told %s", status)
	}
}

func TestAConnectionLapsesWithItsGateway(t *testing.T) {
	s := mctest.New(t)
	s.Config.MC.GatewayLease = time.Second
	s.Serve()
	var cutOff sync.Mutex
	first := newUE(t, s, trial.FirstGateway, func(c *gateway.UEConfig) {
		token := c.Server.Token
		c.Server.Token = func() (string, error) {
			cutOff.Lock()
			defer cutOff.Unlock()
			return token()
		}
	})
	second, c := newUE(t, s, trial.SecondGateway), connection(trial.ResponderPTT)
	expect(t, "connecting", gateway.Authorised, first.Connect, c)
	cutOff.Lock()
	storetest.Eventually(t, "the lease ends", func() bool { return must(second.Connect(t.Context(), connection(c.ID))) == gateway.Authorised })
	cutOff.Unlock()
	expect(t, "the first gateway, once it is back", gateway.NotConnected, first.AwaitStatus, c)
}

func TestOneOfAHundredRequestsToTwoNodesWins(t *testing.T) {
	a, b := mctest.Cluster(t)
	gateways := []*gateway.UE{newUE(t, a, trial.FirstGateway), newUE(t, b, trial.SecondGateway)}
	results, start := make(chan gateway.Result), make(chan struct{})
	for i := range 100 {
		go func() {
			<-start
			results <- must(gateways[i%2].Connect(t.Context(), connection(trial.ResponderPTT)))
		}()
	}
	close(start)
	counts := map[gateway.Result]int{}
	for range 100 {
		counts[<-results]++
	}
	if counts[gateway.Authorised] != 1 || counts[gateway.AlreadyConnected] != 99 {
		t.Error(counts)
	}
}
