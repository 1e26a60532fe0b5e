//go:build linux

package sessions

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/mlp"
)

// batch is how many sessions are opened at once.
const batch = 50

// BenchmarkWaiting holds network-initiated sessions, each after its first LPP
// message, on open TLS connections. It reports the growth of the server's
// resident memory, and its processor time, for each session.
func BenchmarkWaiting(b *testing.B) {
	eslp := process.Build(b, "eslp")
	var files syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files); err != nil {
		b.Fatal(err)
	}
	for _, perRequest := range []int{batch, 1} {
		for _, sessions := range []int{1000, 10_000} {
			// With a request each, a session has the agent's connection too.
			for sessions+sessions/perRequest+500 > int(min(files.Cur, 1<<20)) {
				sessions -= 500
			}
			b.Run(fmt.Sprintf("handsets-a-request=%d/sessions=%d", perRequest, sessions), func(b *testing.B) {
				for b.Loop() {
					measureWaiting(b, eslp, sessions, perRequest)
				}
			})
		}
	}
}

func measureWaiting(b *testing.B, eslp string, sessions, perRequest int) {
	c := startCrowd(b, eslp, perRequest)
	defer c.stop()
	const warmUp = 200
	c.add(warmUp)
	memory, cpu := c.server.Metric("process_resident_memory_bytes"), c.server.Metric("process_cpu_seconds_total")
	c.add(sessions - warmUp)
	if open := c.server.Metric("eslp_connections"); int(open) != sessions {
		b.Fatalf("%.0f connections are open, want %d", open, sessions)
	}
	added := float64(sessions - warmUp)
	b.ReportMetric((c.server.Metric("process_resident_memory_bytes")-memory)/added/1000, "KB/session")
	b.ReportMetric((c.server.Metric("process_cpu_seconds_total")-cpu)/added*1e6, "cpu-µs/session")
	b.ReportMetric(0, "ns/op")
}

// crowd is the agent and the handsets, which fall silent after SUPL POS INIT.
type crowd struct {
	b          *testing.B
	ctx        context.Context
	stop       func()
	server     *process.Server
	agent      mlp.Client
	dialer     transport.Dialer
	inits      *net.UDPConn
	perRequest int
	callers    int
}

func startCrowd(b *testing.B, eslp string, perRequest int) *crowd {
	dir := b.TempDir()
	authority, err := setup.Write(dir)
	if err != nil {
		b.Fatal(err)
	}
	client, err := config.LoadClient(filepath.Join(dir, config.DefaultFile))
	if err != nil {
		b.Fatal(err)
	}
	inits, port := process.UDP(b)
	// GOGC is what the server chooses under load. The garbage that it allows at
	// any size would swamp the figure for few sessions.
	server := process.Serve(b, eslp, dir, "GOGC=25", fmt.Sprint("ESLP_SLP_INIT_UDP_PORT=", port), "ESLP_SLP_INIT_UDP_RETRANSMIT=1m",
		"ESLP_SLP_TIMERS_REPLY=2m", "ESLP_SLP_TIMERS_RESPONSE=2m", "ESLP_SLP_LIMITS_PER_SOURCE=20000")
	secure := certs.Bundle{Authorities: authority.Pool()}.ClientConfig()
	ctx, cancel := context.WithCancel(b.Context())
	return &crowd{
		b: b, ctx: ctx, server: server, inits: inits, perRequest: perRequest, dialer: transport.Dialer{TLS: secure},
		agent: mlp.Client{URL: server.Listen.MLP, ID: client.Agent, Password: client.Password, HTTP: load.NewHTTPClient(secure, 0)},
		stop: func() {
			_ = server.Kill()
			server.Status()
			cancel()
			time.Sleep(time.Second) // for the sockets to close
		},
	}
}

func (c *crowd) add(sessions int) {
	for range sessions / batch {
		for range batch / c.perRequest {
			c.ask()
		}
		var replied sync.WaitGroup
		for range batch {
			replied.Add(1)
			c.answer(sync.OnceFunc(replied.Done))
		}
		replied.Wait()
	}
}

func (c *crowd) ask() {
	var req mlp.Request
	for range c.perRequest {
		c.callers++
		req.Targets = append(req.Targets, mlp.Target{IDs: []mlp.MSID{{Value: strconv.Itoa(999_000_000_000 + c.callers)}}, Address: rig.Loopback()})
	}
	go func() { _, _ = c.agent.Locate(c.ctx, req) }()
}

func (c *crowd) answer(replied func()) {
	init := make([]byte, 256)
	_ = c.inits.SetReadDeadline(time.Now().Add(10 * time.Second))
	n, err := c.inits.Read(init)
	if err != nil {
		c.b.Fatalf("no SUPL INIT: %v", err)
	}
	connected := false
	h := &handset.Handset{
		Radio: geo.Observations{Cells: []geo.CellMeasurement{{Cell: setup.Cell(), Serving: true}}}, Fault: handset.Stall,
		Dial: func(ctx context.Context) (net.Conn, error) { return c.dialer.Dial(ctx, c.server.Listen.TLS) },
		Trace: func(sent bool, _ []byte) {
			if connected = connected || sent; connected && !sent {
				replied()
			}
		},
	}
	go func() {
		defer replied()
		_, _ = h.Answer(c.ctx, init[:n])
	}()
}
