package node

import (
	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/slp"
)

// read gives a scrape the figures that the parts keep themselves.
func (n *Node) read(r admin.Readings) {
	r.Health(n.Health())
	r.Store(n.store.Stats())
	n.readSessions(r)
	n.readConnections(r)
	n.readPushes(r)
	n.readRelay(r)
	n.positioning.read(r)
	for listener, bundle := range n.credentials.Load().byListener() {
		r.Gauge("certificate_expiry_timestamp_seconds", "When a listener's first certificate expires.",
			float64(bundle.Expiry().Unix()), admin.Labels{"listener": listener})
	}
}

func (n *Node) readSessions(r admin.Readings) {
	s := n.engine.Stats()
	for origin, count := range map[slp.Origin]int{slp.NetworkInitiated: s.NetworkInitiated, slp.SETInitiated: s.SETInitiated} {
		r.Gauge("sessions", "ULP sessions in progress.", float64(count), admin.Labels{"origin": origin.String()})
	}
	r.Gauge("requests_in_progress", "Requests that await their answer.", float64(s.Requests), nil)
}

func (n *Node) readConnections(r admin.Readings) {
	s := n.handsets.Stats()
	r.Gauge("connections", "Open connections from handsets.", float64(s.Open), nil)
	r.Gauge("handshakes", "Handshakes with handsets in progress.", float64(s.Handshaking), nil)
	r.Counter("connections_accepted_total", "Connections accepted from handsets.", s.Accepted, nil)
	r.Counter("connections_established_total", "Connections that completed their handshake.", s.Established, nil)
	r.Counter("connections_resumed_total", "Handshakes that resumed a TLS session.", s.Resumed, nil)
	for reason, count := range s.Closed {
		r.Counter("connections_closed_total", "Connections that the listeners closed.", count, admin.Labels{"reason": reason.String()})
	}
}

func (n *Node) readPushes(r admin.Readings) {
	s := n.records.Outbox().Stats()
	r.Gauge("pushes_waiting", "Reports that their agents have not yet accepted.", float64(s.Waiting), nil)
	for result, count := range map[string]uint64{"delivered": s.Delivered, "failed": s.Failed, "dropped": s.Dropped} {
		r.Counter("pushes_total", "Pushes delivered, attempts failed, and pushes given up.", count, admin.Labels{"result": result})
	}
}

func (n *Node) readRelay(r admin.Readings) {
	if n.relay == nil {
		return
	}
	s := n.relay.Stats()
	r.Gauge("relay_streams", "Connections being relayed to or from other nodes.", float64(s.Streams), nil)
	for event, count := range map[string]uint64{"sent": s.Sent, "received": s.Received, "unowned": s.Unowned, "broken": s.Broken} {
		r.Counter("relay_events_total", "Connections passed between nodes, and those that could not be.", count, admin.Labels{"event": event})
	}
}
