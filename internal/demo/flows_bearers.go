package demo

import (
	"context"
	"crypto/rand"
	"net"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/bearer/fake"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
)

// bearerFlows differ in how the handset is woken, and how it connects.
func bearerFlows() []Flow {
	return []Flow{
		{"sip-push", "SUPL INIT goes through the IMS core as a SIP MESSAGE", withSIP, callWhenBound},
		{"wap-push", "SUPL INIT goes through an SMSC as WAP push", withSMSC("", "sms"), callWhenBound},
		{"sms", "SUPL INIT goes through an SMSC as port-addressed SMS", withSMSC("port", "sms"), callWhenBound},
		{"bearer-fallback", "the handset ignores UDP, so WAP push follows", withDeafUDP, callWhenBound},
		{"dtls", "the handset connects by DTLS, and its pre-shared key proves who it is", withDTLS,
			func(s *stage) error { return s.reportsCaller(s.caller(s.overDTLS), true) }},
	}
}

func withSIP(s *stage) error {
	core, err := fake.NewSIPCore(s.deliver)
	if err != nil {
		return err
	}
	s.onClose(func() { _ = core.Close() })
	s.Config.SLP.Init.Order = []string{"sip"}
	s.Config.SLP.Init.SIP = config.SIP{Proxy: core.Addr(), From: "sip:e-slp@example.net"}
	return nil
}

func withSMSC(format string, order ...string) func(*stage) error {
	return func(s *stage) error {
		smsc, err := fake.NewSMSC(s.deliver)
		if err != nil {
			return err
		}
		s.onClose(func() { _ = smsc.Close() })
		s.Config.SLP.Init.Order = order
		s.Config.SLP.Init.SMS = config.SMS{Addresses: []string{smsc.Addr()}, SystemID: "eslp", Format: format}
		return nil
	}
}

func withDeafUDP(s *stage) error {
	neverReads, err := net.ListenUDP("udp", &net.UDPAddr{IP: rig.Loopback().AsSlice()})
	if err != nil {
		return err
	}
	s.onClose(func() { _ = neverReads.Close() })
	udp := &s.Config.SLP.Init.UDP
	udp.Port, udp.Wait = neverReads.LocalAddr().(*net.UDPAddr).AddrPort().Port(), 500*time.Millisecond
	return withSMSC("", "udp", "sms")(s)
}

// callWhenBound gives the server time to reach its SMSC or IMS core.
func callWhenBound(s *stage) error {
	for s.ctx.Err() == nil && slices.ContainsFunc(s.Node.Health(), func(part admin.Status) bool { return !part.OK }) {
		time.Sleep(5 * time.Millisecond)
	}
	return s.locates(s.caller(), request())
}

func withDTLS(s *stage) error {
	s.Config.SLP.Listen.DTLS = rig.AnyPort
	s.Config.SLP.DTLS.PSK = []config.PSK{{Identity: "msisdn:" + setup.Caller, Key: []byte(rand.Text())}}
	return nil
}

func (s *stage) overDTLS(h *handset.Handset) {
	psk := s.Config.SLP.DTLS.PSK[0]
	dialer := transport.Dialer{Protocol: transport.DTLS, PSKIdentity: psk.Identity, PSK: psk.Key}
	h.Dial = func(ctx context.Context) (net.Conn, error) { return dialer.Dial(ctx, s.Node.Addresses().DTLS.String()) }
}
