//go:build linux

package chaos

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/internal/transport"
)

// stranger returns one of 4,096 addresses that no emergency caller has.
func stranger(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 253, byte(n >> 7 & 31), byte(1 + n&127)})
}

// setInitiated returns sessions of handsets with no SIM.
func (s *site) setInitiated(server *process.Server) func(context.Context, int) error {
	return func(ctx context.Context, n int) error {
		h := &handset.Handset{
			Radio:    geo.Observations{Cells: []geo.CellMeasurement{{Cell: setup.Cell(), Serving: true}}},
			Position: geo.Circle(setup.Place(), 10, geo.AssumedConfidence),
			Dial: func(ctx context.Context) (net.Conn, error) {
				return transport.Dialer{TLS: s.secure, LocalAddr: stranger(n)}.Dial(ctx, server.Listen.TLS)
			},
		}
		outcome, err := h.Start(ctx)
		if status, refused := outcome.Status.Get(); refused {
			return errors.New(status.String())
		}
		return err
	}
}

// stall keeps a connection open that never gets anywhere, and opens another
// whenever the server closes it.
func stall(ctx context.Context, server *process.Server, n int, open *atomic.Int64) {
	address, opening := server.Listen.TLS, []string{"", "\x16\x03\x01\x02\x00\x01", "\x01\x00\x02\x00"}[n%3]
	if n%3 == 2 {
		address = server.Listen.TCP
	}
	for ctx.Err() == nil {
		conn, err := transport.Dialer{Protocol: transport.TCP, LocalAddr: stranger(n)}.Dial(ctx, address)
		if err != nil {
			continue
		}
		open.Add(1)
		stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
		_, _ = io.WriteString(conn, opening)
		_, _ = conn.Read(make([]byte, 1))
		stop()
		_ = conn.Close()
		open.Add(-1)
		time.Sleep(100 * time.Millisecond)
	}
}

// The server gets one processor and a costly key, or a generator on the same
// machine could not offer five times what it can serve.
func TestEmergenciesAreAnsweredUnderAFlood(t *testing.T) {
	s, duration, stalled := newSite(t), sized(15*time.Second, 90*time.Second), sized(1000, 5000)
	subject := certs.Loopback(s.console.FQDN)
	subject.RSA, subject.RSABits = true, 4096
	if err := s.authority.IssueFiles(subject, filepath.Join(s.dir, "slow.pem"), filepath.Join(s.dir, "slow.key")); err != nil {
		t.Fatal(err)
	}
	server := s.serve("GOMAXPROCS=1", "ESLP_SLP_TLS_CERT=slow.pem", "ESLP_SLP_TLS_KEY=slow.key", "ESLP_SLP_LISTEN_TCP=127.0.0.1:0")
	capacity := (<-startTraffic(load.Plan{Concurrency: 8, Duration: 3 * time.Second}, s.setInitiated(server)).report).Rate

	ctx, release := context.WithCancel(t.Context())
	defer release()
	var open atomic.Int64
	// Some are always between two connections.
	for n := range stalled + stalled/10 {
		go stall(ctx, server, n, &open)
	}
	storetest.Eventually(t, "the stalled connections are open", func() bool { return open.Load() >= int64(stalled) })
	flood := startTraffic(load.Plan{Rate: 5 * capacity, Timeout: 10 * time.Second, Concurrency: 12_000}, s.setInitiated(server))
	emergencies := startTraffic(load.Plan{Rate: capacity / 5, Duration: duration, Timeout: 10 * time.Second}, s.route(server, server).Do)
	var memory, held series
	for range duration / time.Second {
		time.Sleep(time.Second)
		memory, held = append(memory, server.Metric("process_resident_memory_bytes")/1e6), append(held, float64(open.Load()))
	}
	report, flooded := <-emergencies.report, flood.stop()
	offered := float64(flooded.Answered+flooded.Failed-flooded.Errors[load.ErrBacklog.Error()]) / max(duration.Seconds(), report.Seconds)
	t.Logf("capacity %.0f/s; offered %.0f/s, of which %d were served; %.0f stalled connections open (median); memory by quarter %.0f MB",
		capacity, offered, flooded.Answered, held.median(), memory.quarters())
	t.Logf("emergency requests:\n%s", report)
	if float64(report.Failed) > 0.001*float64(report.Answered) || report.Wrong > 0 {
		t.Error("want 99.9% located within 10 s")
	}
	if quarters := memory.quarters(); quarters[3] > 1000 || *form == "full" && quarters[3] > 1.25*quarters[1] {
		t.Error("want bounded memory")
	}
}
