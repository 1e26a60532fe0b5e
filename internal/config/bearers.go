package config

import (
	"net/netip"
	"slices"
	"time"
)

// Init says how SUPL INIT reaches a handset.
type Init struct {
	Version uint8    `key:"version"`
	Order   []string `key:"order"`
	UDP     UDP      `key:"udp"`
	SIP     SIP      `key:"sip"`
	SMS     SMS      `key:"sms"`
}

// UDP is the bearer that sends SUPL INIT straight to the handset's address.
type UDP struct {
	Port       uint16         `key:"port"`
	Allow      []netip.Prefix `key:"allow"`
	Source     netip.Addr     `key:"source"`
	Retransmit time.Duration  `key:"retransmit"`
	Wait       time.Duration  `key:"wait"`
}

// SIP is the bearer that pushes SUPL INIT through the IMS core.
type SIP struct {
	Proxy     string        `key:"proxy"`
	Transport string        `key:"transport"`
	CA        Path          `key:"ca"`
	From      string        `key:"from"`
	Domain    string        `key:"domain"`
	Username  string        `key:"username"`
	Password  string        `key:"password"`
	KeepAlive time.Duration `key:"keep_alive"`
	Wait      time.Duration `key:"wait"`
}

// SMS is the bearer that submits SUPL INIT to an SMSC.
type SMS struct {
	Addresses   []string      `key:"addresses"`
	SystemID    string        `key:"system_id"`
	Password    string        `key:"password"`
	SystemType  string        `key:"system_type"`
	Transceiver bool          `key:"transceiver"`
	TLS         bool          `key:"tls"`
	CA          Path          `key:"ca"`
	Format      string        `key:"format"`
	Source      string        `key:"source"`
	DataCoding  uint8         `key:"data_coding"`
	Validity    time.Duration `key:"validity"`
	KeepAlive   time.Duration `key:"keep_alive"`
	Timeout     time.Duration `key:"timeout"`
	Window      int           `key:"window"`
	Wait        time.Duration `key:"wait"`
}

// Bearers returns the names of the bearers to try, in order: by default all
// that are set up, the quickest first.
func (i Init) Bearers() []string {
	if len(i.Order) > 0 {
		return i.Order
	}
	return i.configured()
}

func (i Init) configured() []string {
	names := []string{"udp"}
	if i.SIP.Proxy != "" {
		names = append(names, "sip")
	}
	if len(i.SMS.Addresses) > 0 {
		names = append(names, "sms")
	}
	return names
}

func (i Init) check(p *Problems) {
	for n, name := range i.Order {
		switch {
		case name == "sip" && i.SIP.Proxy == "":
			p.Addf("slp.init.order names sip, but slp.init.sip.proxy is not set")
		case name == "sms" && len(i.SMS.Addresses) == 0:
			p.Addf("slp.init.order names sms, but slp.init.sms.addresses is not set")
		case slices.Contains(i.Order[:n], name):
			p.Addf("slp.init.order names %s twice", name)
		default:
			p.OneOf("slp.init.order", name, "udp", "sip", "sms")
		}
	}
}
