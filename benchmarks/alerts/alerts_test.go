package alerts

import (
	"context"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
)

const rate = 500

type workload func(context.Context, int) error

func (w workload) Do(ctx context.Context, n int) error { return w(ctx, n) }

func userID(n int) mcxml.ID { return mcxml.ID(fmt.Sprintf("sip:user%d@example.org", n)) }

func runAll(b *testing.B, plan load.Plan, w workload) load.Latency {
	report := load.Run(b.Context(), plan, w)
	if report.Failed > 0 {
		b.Fatal(report)
	}
	return report.Latency
}

// BenchmarkAlertToNotification gives every user a context, and then has each
// raise an alert through one service. The clock stops when another has its
// NOTIFY. The floor is a bare loopback round trip at the same rate.
func BenchmarkAlertToNotification(b *testing.B) {
	for _, users := range []int{1000, 10_000} {
		b.Run(fmt.Sprint("users=", users), func(b *testing.B) {
			for b.Loop() {
				plan := load.Plan{Rate: rate, Count: users}
				ours, floor := runAll(b, plan, alerts(b, users)), runAll(b, load.Plan{Rate: rate, Count: 1000}, echoes(b))
				b.ReportMetric(ours.P50, "p50-ms")
				b.ReportMetric(ours.P99, "p99-ms")
				b.ReportMetric(floor.P50, "floor-p50-ms")
				b.ReportMetric(ours.P50/floor.P50, "p50-x-floor")
				b.ReportMetric(0, "ns/op")
			}
		})
	}
}

func alerts(b *testing.B, users int) workload {
	s, notified := mctest.New(b), map[mcxml.ID]chan struct{}{}
	for n := range users {
		s.Config.MC.Users = append(s.Config.MC.Users, node.User{ID: userID(n), Notify: []mcxml.ID{trial.Dispatcher}})
		notified[userID(n)] = make(chan struct{}, 2)
	}
	s.Serve()
	shared := load.NewHTTPClient(s.TLS, 0).Transport
	runAll(b, load.Plan{Count: users}, func(ctx context.Context, n int) error {
		_, err := s.LMC(userID(n), fmt.Sprint("radio-", n), func(c *location.ClientConfig) { c.Transport = shared }).Put(ctx, location.Wishes{})
		return err
	})
	ptt, ready := s.Service(mcxml.MCPTT), make(chan struct{}, 1)
	go s.Service(mcxml.MCVideo).Watch(b.Context(), priority.Watcher{
		Changed:      func(state priority.State) { notified[state.User] <- struct{}{} },
		Synchronised: func() { ready <- struct{}{} },
	})
	<-ready
	return func(ctx context.Context, n int) error {
		if _, err := ptt.Raise(ctx, priority.Alert{User: userID(n), Organisation: "Example", Location: &mcxml.Location{Latitude: 1, Time: time.Now()}}); err != nil {
			return err
		}
		select {
		case <-notified[userID(n)]:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func echoes(b *testing.B) workload {
	listener := mctest.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	near, far := mctest.Must(net.Dial("tcp", listener.Addr().String())), mctest.Must(listener.Accept())
	b.Cleanup(func() { _, _ = near.Close(), far.Close() })
	go func() { _, _ = io.Copy(far, far) }()
	return func(context.Context, int) error {
		message := make([]byte, 1000)
		if _, err := near.Write(message); err != nil {
			return err
		}
		_, err := io.ReadFull(near, message)
		return err
	}
}
