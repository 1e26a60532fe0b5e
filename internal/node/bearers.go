package node

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"time"

	"github.com/eslp/eslp/internal/bearer"
	"github.com/eslp/eslp/internal/bearer/smpp"
	"github.com/eslp/eslp/internal/bearer/sms"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/slp"
)

// defaultRetransmit sends a datagram four times within the default ST2.
const defaultRetransmit = time.Second

func (n *Node) openBearers() error {
	for _, name := range n.config.SLP.Init.Bearers() {
		b, err := openBearer(name, n.config.SLP.Init, n.log)
		if err != nil {
			return fmt.Errorf("slp.init.%s: %w", name, err)
		}
		n.bearers = append(n.bearers, b)
		n.onClose(func() { _ = b.Close() })
	}
	return nil
}

func openBearer(name string, c config.Init, logger *slog.Logger) (bearer.Bearer, error) {
	switch name {
	case "sip":
		settings, err := sipConfig(c.SIP)
		if err != nil {
			return nil, err
		}
		return bearer.NewSIP(settings)
	case "sms":
		settings, err := smsConfig(c.SMS)
		if err != nil {
			return nil, err
		}
		settings.SMPP.Logger = logger
		return bearer.NewSMS(settings)
	}
	return bearer.NewUDP(bearer.UDPConfig{Port: c.UDP.Port, Allow: c.UDP.Allow, Source: c.UDP.Source})
}

func checkBearers(p *config.Problems, c config.Init) {
	if c.SIP.Proxy != "" {
		_, err := sipConfig(c.SIP)
		p.Add("slp.init.sip", err)
	}
	if len(c.SMS.Addresses) > 0 {
		_, err := smsConfig(c.SMS)
		p.Add("slp.init.sms", err)
	}
}

func sipConfig(c config.SIP) (settings bearer.SIPConfig, err error) {
	settings = bearer.SIPConfig{
		Proxy: c.Proxy, Transport: c.Transport, From: c.From, Domain: c.Domain,
		Username: c.Username, Password: c.Password, KeepAlive: c.KeepAlive,
	}
	if settings.TLS, err = clientTLS(c.Transport == "tls", c.CA); err != nil {
		return settings, err
	}
	return settings, settings.Validate()
}

func smsConfig(c config.SMS) (settings bearer.SMSConfig, err error) {
	settings = bearer.SMSConfig{
		Format: sms.Format(c.Format), Source: c.Source, DataCoding: c.DataCoding, Validity: c.Validity,
		SMPP: smpp.Config{
			Addresses: c.Addresses, SystemID: c.SystemID, Password: c.Password, SystemType: c.SystemType,
			Transceiver: c.Transceiver, KeepAlive: c.KeepAlive, Timeout: c.Timeout, Window: c.Window,
		},
	}
	if settings.SMPP.TLS, err = clientTLS(c.TLS, c.CA); err != nil {
		return settings, err
	}
	return settings, settings.Validate()
}

func clientTLS(on bool, ca config.Path) (*tls.Config, error) {
	if !on {
		return nil, nil
	}
	bundle, err := config.TLSFiles{CA: ca}.Load()
	return bundle.ClientConfig(), err
}

func (n *Node) routes() []slp.Route {
	c := n.config.SLP.Init
	timing := map[string]slp.Route{
		"udp": {Wait: c.UDP.Wait, Retransmit: cmp.Or(c.UDP.Retransmit, defaultRetransmit)},
		"sip": {Wait: c.SIP.Wait},
		"sms": {Wait: c.SMS.Wait},
	}
	return convert(n.bearers, func(b bearer.Bearer) slp.Route {
		route := timing[b.Name()]
		route.Name, route.Bearer = b.Name(), announced{b, n}
		return route
	})
}

// announced tells the listeners which handset is about to connect for an
// emergency, so that under overload its handshake goes first.
type announced struct {
	slp.Bearer
	node *Node
}

func (a announced) Deliver(ctx context.Context, to slp.Target, init []byte) error {
	if to.Address.IsValid() && a.node.engine.Expects(to.Address) {
		a.node.handsets.Expect(to.Address)
	}
	return a.Bearer.Deliver(ctx, to, init)
}
