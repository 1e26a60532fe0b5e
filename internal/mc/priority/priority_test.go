package priority_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/store/storetest"
)

func must[T any](value T, err error) T { return mctest.Must(value, err) }

func sampleAlert() priority.Alert {
	return priority.Alert{
		User: trial.Responder, Organisation: "Fire & <Rescue>", Notify: []mcxml.ID{trial.Dispatcher},
		Groups: []priority.Group{{ID: "sip:crew@example.org", Service: mcxml.MCVideo}}, Services: []mcxml.Service{mcxml.MCVideo, mcxml.MCPTT},
		Location: &mcxml.Location{Latitude: -1, Longitude: -2, Time: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), Source: mcxml.SourceAlert},
	}
}

// watch returns, once it has subscribed, the way to a service's next change.
func watch(t *testing.T, c *priority.Client) (next func() priority.State) {
	changes, ready := make(chan priority.State, 1000), make(chan struct{})
	go c.Watch(t.Context(), priority.Watcher{Changed: func(s priority.State) { changes <- s }, Synchronised: sync.OnceFunc(func() { close(ready) })})
	await(t, ready)
	return func() priority.State { return await(t, changes) }
}

func await[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(time.Minute):
		t.Fatal("no notification came")
	}
	return value
}

func expectStatus(t *testing.T, what string, err error, want int) {
	t.Helper()
	if refusal, ok := errors.AsType[*priority.Refusal](err); !ok || refusal.Status != want {
		t.Errorf("%s: %v, want %d", what, err, want)
	}
}

func TestEveryServiceLearnsOfAnAlertAndOfItsCancellationByAnother(t *testing.T) {
	t.Parallel()
	a, b := mctest.Cluster(t)
	over := func(transport, address string) func(*priority.ClientConfig) {
		return func(c *priority.ClientConfig) { c.Transport, c.Server = transport, address }
	}
	ptt, video := a.Service(mcxml.MCPTT), b.Service(mcxml.MCVideo, over("udp", b.Reach.SIP.UDP))
	subscribers := []func() priority.State{watch(t, ptt), watch(t, video), watch(t, b.Service(mcxml.MCVideo, over("tcp", b.Reach.SIP.TCP)))}
	for _, by := range []mcxml.ID{trial.Responder, trial.Dispatcher} {
		raised := must(ptt.Raise(t.Context(), sampleAlert()))
		if diff := cmp.Diff(sampleAlert(), raised.Alert) + cmp.Diff(raised, must(video.Retrieve(t.Context(), trial.Responder))); diff != "" || !raised.Active {
			t.Error(diff)
		}
		cancelled := must(video.Cancel(t.Context(), priority.Cancellation{User: trial.Responder, By: by}))
		if c := cancelled.Cancelled; cancelled.Active || c.By != by || c.Service != mcxml.MCVideo || cancelled.Location != nil || len(cancelled.Groups) != 1 {
			t.Errorf("%+v", cancelled)
		}
		for _, next := range subscribers {
			if first, second := next(), next(); !first.Active || first.AlertID != raised.AlertID || !cmp.Equal(second, cancelled) {
				t.Errorf("notified of %+v, then %+v", first, second)
			}
		}
		if must(ptt.Retrieve(t.Context(), trial.Responder)).Active {
			t.Error("the state is still active")
		}
	}
}

func TestARefusalLeavesTheStateAlone(t *testing.T) {
	s := mctest.New(t).Serve()
	ptt, stranger := s.Service(mcxml.MCPTT), s.Service(mcxml.MCPTT, func(c *priority.ClientConfig) { c.Password = "wrong" })
	raised, huge := must(ptt.Raise(t.Context(), sampleAlert())), sampleAlert()
	for i := range 1000 {
		huge.Notify = append(huge.Notify, mcxml.ID(fmt.Sprint("sip:user", i)))
	}
	own := priority.Cancellation{User: trial.Responder, By: trial.Responder}
	failure := func(_ priority.State, err error) error { return err }
	expectStatus(t, "a stranger's alert", failure(stranger.Raise(t.Context(), sampleAlert())), 403)
	expectStatus(t, "a stranger's cancellation", failure(stranger.Cancel(t.Context(), own)), 403)
	expectStatus(t, "a stranger's retrieval", failure(stranger.Retrieve(t.Context(), trial.Responder)), 403)
	expectStatus(t, "an unauthorised user", failure(ptt.Cancel(t.Context(), priority.Cancellation{User: trial.Responder, By: "sip:other@example.org"})), 403)
	expectStatus(t, "an earlier alert", failure(ptt.Cancel(t.Context(), priority.Cancellation{User: own.User, By: own.By, AlertID: "earlier"})), 412)
	expectStatus(t, "no alert", failure(ptt.Cancel(t.Context(), priority.Cancellation{User: trial.Dispatcher, By: trial.Dispatcher})), 404)
	expectStatus(t, "a bad user", failure(ptt.Raise(t.Context(), priority.Alert{User: "a\r\nb"})), 400)
	expectStatus(t, "a huge alert", failure(ptt.Raise(t.Context(), huge)), 413)
	if diff := cmp.Diff(raised, must(ptt.Retrieve(t.Context(), trial.Responder))); diff != "" {
		t.Error(diff)
	}
}

func TestASecondAlertAddsToTheFirst(t *testing.T) {
	s := mctest.New(t).Serve()
	first := must(s.Service(mcxml.MCPTT).Raise(t.Context(), priority.Alert{User: trial.Responder, Groups: []priority.Group{{ID: "sip:voice", Service: mcxml.MCPTT}}}))
	if second := must(s.Service(mcxml.MCVideo).Raise(t.Context(), sampleAlert())); second.AlertID != first.AlertID || len(second.Groups) != 2 || len(second.Services) != 2 {
		t.Errorf("%+v", second)
	}
}

func TestALateSubscriberGetsEveryActiveStateAndOutlastsItsExpiry(t *testing.T) {
	t.Parallel()
	const users = 300
	s := mctest.New(t)
	s.Config.MC.Priority.MinExpires, s.Config.MC.Priority.MaxExpires = time.Second, 2*time.Second
	ptt := s.Serve().Service(mcxml.MCPTT)
	for i := range users {
		must(ptt.Raise(t.Context(), priority.Alert{User: mcxml.ID(fmt.Sprint("sip:user", i))}))
	}
	next, seen := watch(t, s.Service(mcxml.MCVideo)), map[mcxml.ID]bool{}
	for range users {
		seen[next().User] = true
	}
	time.Sleep(s.Config.MC.Priority.MaxExpires + time.Second/2)
	must(ptt.Raise(t.Context(), sampleAlert()))
	if last := next(); len(seen) != users || last.User != trial.Responder {
		t.Errorf("%d users, and then %+v", len(seen), last)
	}
}

func TestARemovedServerLosesItsSubscription(t *testing.T) {
	t.Parallel()
	s := mctest.New(t).Serve()
	failures, ready := make(chan error, 100), make(chan struct{})
	go s.Service(mcxml.MCVideo).Watch(t.Context(), priority.Watcher{Synchronised: func() { close(ready) }, Failed: func(err error) { failures <- err }})
	await(t, ready)
	s.Config.MC.Priority.Servers = s.Config.MC.Priority.Servers[:1]
	if err := s.Node.Reload(s.Config); err != nil {
		t.Fatal(err)
	}
	if err := await(t, failures); err == nil {
		t.Fatal("the subscription ended with no cause")
	}
	expectStatus(t, "subscribing again", await(t, failures), 403)
}

// balancer passes each new connection to the address that target then holds.
func balancer(t *testing.T, target *atomic.Pointer[string]) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	carry := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", *target.Load()); err == nil {
				go carry(near, far)
				go carry(far, near)
			}
		}
	}()
	return listener.Addr().String()
}

func TestANodeThatLosesTheStoreSendsItsSubscribersToAnother(t *testing.T) {
	t.Parallel()
	start := func(nats *storetest.Server, s *mctest.Site) *mctest.Site {
		s.Config.Cluster.NATS, s.Config.Cluster.Node = []string{nats.URL()}, "a"
		return s.Serve()
	}
	lost := storetest.NewServer(t)
	cutOff, healthy := start(lost, mctest.New(t)), mctest.New(t)
	healthy.Config.MC.Priority.Servers = cutOff.Config.MC.Priority.Servers
	start(storetest.NewServer(t), healthy)
	var target atomic.Pointer[string]
	target.Store(&cutOff.Reach.SIP.TCP)
	next := watch(t, cutOff.Service(mcxml.MCVideo, func(c *priority.ClientConfig) { c.Transport, c.Server = "tcp", balancer(t, &target) }))
	lost.Stop()
	target.Store(&healthy.Reach.SIP.TCP)
	if raised := must(healthy.Service(mcxml.MCPTT).Raise(t.Context(), sampleAlert())); next().AlertID != raised.AlertID {
		t.Error("another alert came")
	}
}

func TestSippDrivesCSC14(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("runs sipp")
	}
	sipp := refdata.Tool(t, "sipp")
	for _, transport := range []string{"u1", "t1"} {
		s := mctest.New(t)
		s.Config.MC.Priority.MinExpires = 2 * time.Second
		s.Serve()
		free := must(net.Listen("tcp", "127.0.0.1:0"))
		_ = free.Close()
		peer, log := s.Config.MC.Priority.Servers[0], filepath.Join(s.Dir, "messages")
		cmd := exec.CommandContext(t.Context(), sipp, map[string]string{"u1": s.Reach.SIP.UDP, "t1": s.Reach.SIP.TCP}[transport],
			"-sf", must(filepath.Abs("testdata/csc14.xml")), "-t", transport, "-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local",
			"-p", fmt.Sprint(free.Addr().(*net.TCPAddr).Port), "-m", "1", "-au", peer.ID, "-ap", peer.Password,
			"-nostdin", "-timeout", "60s", "-timeout_error", "-trace_msg", "-message_file", log)
		if out, err := cmd.CombinedOutput(); err != nil {
			messages, _ := os.ReadFile(log)
			t.Errorf("%s: %v\n%.1500s\n%s", transport, err, out, messages[max(0, len(messages)-2500):])
		}
	}
}

func TestStrangersCannotFillTheListener(t *testing.T) {
	t.Parallel()
	s := mctest.New(t).Serve()
	subscribed := watch(t, s.Service(mcxml.MCVideo))
	for range 1100 {
		conn := must(net.Dial("tcp", s.Reach.SIP.TCP))
		defer conn.Close()
	}
	must(s.Service(mcxml.MCPTT).Raise(t.Context(), sampleAlert()))
	if state := subscribed(); !state.Active {
		t.Errorf("%+v", state)
	}
}
