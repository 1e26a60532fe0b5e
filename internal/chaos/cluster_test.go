//go:build linux

package chaos

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/store/storetest"
)

// A cluster is three nodes behind a balancer that follows /readyz.
type cluster struct {
	*site
	nats []*natsServer

	mu    sync.Mutex
	nodes [3]*process.Server
	ready []*process.Server
	// killed is the node whose sessions may fail.
	killed  atomic.Pointer[process.Server]
	retried atomic.Int64
}

func (c *cluster) startNode(i int) {
	var urls []string
	for _, n := range c.nats {
		urls = append(urls, n.url)
	}
	name := fmt.Sprint("node", i)
	node := c.serve("ESLP_CLUSTER_NODE="+name, "ESLP_DATA_DIR="+name, "ESLP_CLUSTER_NATS="+strings.Join(urls, ","))
	c.mu.Lock()
	c.nodes[i] = node
	c.mu.Unlock()
	c.probe()
}

func (c *cluster) probe() {
	c.mu.Lock()
	nodes := c.nodes
	c.mu.Unlock()
	ready := slices.DeleteFunc(slices.Clone(nodes[:]), func(node *process.Server) bool {
		if node == nil {
			return true
		}
		response, err := http.Get(node.Listen.Admin + "/readyz")
		return err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ready = ready
}

func (c *cluster) pick(except *process.Server) *process.Server {
	c.mu.Lock()
	defer c.mu.Unlock()
	others := slices.DeleteFunc(slices.Clone(c.ready), func(node *process.Server) bool { return node == except })
	return others[rand.IntN(len(others))]
}

// call lets the agent try again, but only if its session was on the killed node.
func (c *cluster) call(ctx context.Context, n int) error {
	request, handset := c.pick(nil), c.pick(nil)
	err := c.route(request, handset).Do(ctx, n)
	if killed := c.killed.Load(); err == nil || errors.Is(err, load.ErrWrongAnswer) || request != killed && handset != killed {
		return err
	}
	c.retried.Add(1)
	if err := c.route(c.pick(c.killed.Load()), c.pick(c.killed.Load())).Do(ctx, n); err != nil {
		return fmt.Errorf("the retry: %w", err)
	}
	return nil
}

func (c *cluster) awaitStore() {
	for _, node := range c.nodes {
		storetest.Eventually(c.t, "the store works", func() bool {
			return node.Metric(`eslp_part_up{part="store"}`) == 1 && node.Metric("eslp_store_waiting_writes") == 0
		})
	}
}

// recordsLeader returns the NATS server whose loss hurts most.
func (c *cluster) recordsLeader() *natsServer {
	conn := must(nats.Connect(c.nats[0].url))
	defer conn.Close()
	js, leader := must(conn.JetStream()), -1
	storetest.Eventually(c.t, "the records have three replicas and a leader", func() bool {
		if info, err := js.StreamInfo("eslp_records"); err == nil && info.Config.Replicas == len(c.nats) && info.Cluster != nil {
			leader = slices.IndexFunc(c.nats, func(n *natsServer) bool { return n.name == info.Cluster.Leader })
		}
		return leader >= 0
	})
	return c.nats[leader]
}

func TestThreeNodesOutliveAKillAndARollingRestart(t *testing.T) {
	c := &cluster{site: newSite(t), nats: startNATS(t)}
	for i := range c.nodes {
		c.startNode(i)
	}
	c.awaitStore()
	go func() {
		for t.Context().Err() == nil {
			time.Sleep(250 * time.Millisecond)
			c.probe()
		}
	}()
	var answered []int
	first, calm := 0, sized(2*time.Second, 15*time.Second)
	phase := func(name string, disturb func()) {
		offset := first
		calls := startTraffic(load.Plan{Rate: 100, Timeout: time.Minute}, func(ctx context.Context, n int) error { return c.call(ctx, offset+n) })
		time.Sleep(calm)
		disturb()
		time.Sleep(calm)
		report := calls.stop()
		for _, n := range calls.answered {
			answered = append(answered, offset+n)
		}
		first += report.Answered + report.Failed
		t.Logf("%s: %d answered, %d of them at the retry; %d failed; p99 %.0f ms, max %.0f ms",
			name, report.Answered, c.retried.Swap(0), report.Failed, report.Latency.P99, report.Latency.Max)
		if report.Failed > 0 {
			t.Errorf("%s:\n%s", name, report)
		}
	}

	phase("steady", func() {})
	if relayed := c.nodes[0].Metric(`eslp_relay_events_total{event="received"}`); relayed == 0 {
		t.Error("no connection was relayed")
	}
	leader := c.recordsLeader()
	phase("a node and a NATS server killed", func() {
		c.killed.Store(c.nodes[0])
		_, _ = c.nodes[0].Kill(), leader.Kill()
	})
	leader.start(t)
	c.startNode(0)
	phase("rolling restart", func() {
		for i := range c.nodes {
			_ = c.nodes[i].Signal(syscall.SIGTERM)
			if status := c.nodes[i].Status(); status != 0 {
				t.Errorf("exit status %d:\n%s", status, c.nodes[i].Output())
			}
			c.startNode(i)
		}
	})
	c.awaitStore()
	if missing := c.missingRecords(c.nodes[1], answered); missing > 0 {
		t.Errorf("%d of %d answered requests have no record", missing, len(answered))
	}
}
