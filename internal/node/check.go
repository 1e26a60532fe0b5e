package node

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/console"
	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/trace"
	"github.com/eslp/eslp/slp"
)

// Check does all that Start does with the configuration and the files it
// names, but opens no socket and leaves the data folder alone.
func Check(c config.Config, logger *slog.Logger) error {
	n := &Node{config: c, log: logger}
	if err := n.load(nil); err != nil {
		return err
	}
	n.credentials.Load().forHandsets().WarnIfUnfit(logger)
	return nil
}

// checkSettings has each part say what it would refuse.
func checkSettings(c config.Config, creds *credentials) error {
	var p config.Problems
	p.Add("slp", transportConfig(c.SLP, creds).Validate())
	p.Add("slp", checkEngine(c.SLP))
	checkBearers(&p, c.SLP.Init)
	p.Add("mlp.agents", gateway.CheckAgents(agents(c.MLP)))
	p.Add("admin.users", console.CheckUsers(users(c.Admin)))
	if c.Trace.File != "" {
		p.Add("trace.identities", trace.Check(c.Trace.Identities))
	} else if len(c.Trace.Identities) > 0 {
		p.Require("trace.file", "")
	}
	if c.RLP.InUse() {
		_, err := gateway.NewRoaming(roamingConfig(c.RLP, creds))
		p.Add("rlp", err)
	}
	checkPorts(&p, c)
	if info, err := os.Stat(string(c.DataDir)); err == nil && !info.IsDir() {
		p.Addf("data_dir: %s is not a folder", c.DataDir)
	}
	_, err := c.StoreConfig(nil)
	return errors.Join(p.Err(), err)
}

func checkEngine(c config.SLP) (err error) {
	settings := engineConfig(c)
	settings.Positioner = new(position.Positioner)
	engine, err := slp.New(settings)
	if err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "slp: "))
	}
	engine.Close()
	return nil
}

// checkPorts finds TCP listeners that could not both be opened.
func checkPorts(p *config.Problems, c config.Config) {
	listeners := []struct{ key, address string }{
		{"slp.listen.tls", c.SLP.Listen.TLS}, {"slp.listen.tcp", c.SLP.Listen.TCP},
		{"mlp.listen", c.MLP.Listen}, {"rlp.listen", c.RLP.Listen}, {"admin.listen", c.Admin.Listen},
	}
	for i, l := range listeners {
		for _, earlier := range listeners[:i] {
			if overlap(l.address, earlier.address) {
				p.Addf("%s: %s has the same port as %s", l.key, l.address, earlier.key)
			}
		}
	}
}

func overlap(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	return portA == portB && portA != "" && portA != "0" && (hostA == hostB || namesNoHost(hostA) || namesNoHost(hostB))
}

func namesNoHost(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "" || err == nil && addr.IsUnspecified()
}

// warnOfDoubtfulSettings names what a server can start with, but may lose calls by.
func (n *Node) warnOfDoubtfulSettings() {
	const shortestHandsetTimer = 10 * time.Second
	for _, certificate := range n.certificateStatuses(time.Now()) {
		if !certificate.OK {
			n.log.Warn("a certificate needs renewing", "part", certificate.Name, "state", certificate.Detail)
		}
	}
	if n.config.SLP.Timers.Reply >= shortestHandsetTimer {
		n.log.Warn("slp.timers.reply is so long that some handsets will give up first", "limit", shortestHandsetTimer)
	}
}
