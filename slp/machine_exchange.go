package slp

import (
	"slices"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/ulp"
)

// attach makes the sender of pdu the session's handset.
func (m *machine) attach(pdu *ulp.PDU) {
	m.connected, m.version, m.setID = true, pdu.Version.Maj, copySETSessionID(pdu.SessionID.SETSessionID)
}

// onStart begins a SET-initiated session, whose one waiter is the handset.
func (m *machine) onStart(ev received) {
	start := ev.pdu.Message.SUPLSTART
	m.attach(ev.pdu)
	m.wantsURI = ev.more != nil && ev.more.LocationURIRequest != nil
	if m.waiters[0].previous != nil && !m.wantsURI {
		m.end(causePrevious, status{})
		return
	}
	if m.wantsURI && m.proof != "" {
		m.end(causeURI, status{})
		return
	}
	m.observeHandset(start.Observations())
	if x := start.Ver2SUPLSTARTExtension; x != nil {
		m.offer(x.Position.Fix(), FromHandset)
	}
	m.refreshBest()
	if m.wantsURI {
		m.finish(causeURI, status{})
		return
	}
	m.out.send = append(m.out.send, response(&start.SETCapabilities, m.version))
	m.state, m.timeout = responded, m.now.Add(m.cfg.Timers.ST1)
}

func (m *machine) onPosInit(p *ulp.SUPLPOSINIT) {
	m.state, m.timeout = exchanging, time.Time{}
	if m.noPosition {
		m.end(causePrevious, status{})
		return
	}
	own := p.Position.Fix()
	m.observeHandset(p.Observations())
	m.offer(own, FromHandset)
	m.refreshBest()
	// A handset that started the session wants more than its cell's position back.
	if m.origin == NetworkInitiated || m.waiters[0].satisfiedBy(m.dated(own), currentAge) {
		if m.answerSatisfied(); m.state == ended {
			return
		}
	}
	m.startDialogue(p)
}

func (m *machine) startDialogue(p *ulp.SUPLPOSINIT) {
	setup := Setup{Origin: m.origin, Capabilities: &p.SETCapabilities, Assistance: p.RequestedAssistData}
	if p.SUPLPOS != nil {
		setup.Protocol, setup.Payloads = payloadsOf(p.SUPLPOS)
	}
	if setup.Protocol == NoProtocol {
		setup.Protocol = chooseProtocol(&p.SETCapabilities)
	}
	if m.protocol = setup.Protocol; m.protocol == NoProtocol {
		m.finish(causeNoProtocol, status{})
		return
	}
	m.takeTurn(m.positioning().Start(m.now, m.goal(), setup))
}

func (m *machine) onPos(p *ulp.SUPLPOS) {
	protocol, payloads := payloadsOf(p)
	switch m.roundTrips++; {
	case m.roundTrips > m.cfg.Limits.RoundTrips:
		m.out.incident = IncidentRoundTrips
		m.end(causeRoundTrips, failure(ulp.StatusResourceShortage))
	case protocol != m.protocol:
		m.finish(causeBadPayload, failure(ulp.StatusPosProtocolMismatch))
	default:
		m.takeTurn(m.dialogue.Receive(m.now, m.goal(), payloads))
	}
}

func (m *machine) takeTurn(turn Turn, err error) {
	m.refreshBest()
	if err != nil {
		m.out.incident = IncidentUndecodable
		m.finish(causeBadPayload, failure(ulp.StatusProtocolError))
		return
	}
	m.out.send = appendPos(m.out.send, m.protocol, turn.Send)
	if len(turn.Send) > 0 {
		m.timeout = time.Time{}
	} else if m.timeout.IsZero() {
		m.timeout = m.now.Add(m.cfg.Timers.Reply)
	}
	if turn.Done {
		m.finish(causeCompleted, status{})
	} else if m.origin == NetworkInitiated {
		m.answerSatisfied()
	}
}

func (m *machine) onEndOrUnexpected(msg *ulp.Message) {
	if msg.SUPLEND != nil {
		m.onEnd(msg.SUPLEND)
		return
	}
	m.out.incident = IncidentUnexpected
	m.end(causeUnexpected, failure(ulp.StatusUnexpectedMessage))
}

func (m *machine) onEnd(end *ulp.SUPLEND) {
	m.hangUp(nil)
	switch end.StatusCode {
	case failure(ulp.StatusConsentDeniedByUser):
		m.end(causeDenied, status{})
		return
	case failure(ulp.StatusConsentGrantedByUser):
		m.pager.granted = true
	}
	if m.noPosition {
		m.end(causeHandsetEnded, status{})
		return
	}
	m.offer(end.Position.Fix(), FromHandset)
	if x := end.Ver2SUPLENDExtension; x != nil {
		m.offer(x.Ver2HighAccuracyPosition.Fix(), FromHandset)
	}
	m.refreshBest()
	m.finish(causeHandsetEnded, status{})
}

// positioning begins the dialogue on first use, as many sessions need none.
func (m *machine) positioning() Dialogue {
	if m.dialogue == nil {
		m.dialogue = m.cfg.Positioner.Begin()
	}
	return m.dialogue
}

func (m *machine) observeHandset(radio geo.Observations) {
	if len(radio.Cells)+len(radio.AccessPoints) > 0 {
		m.radio = &radio
		m.observe(radio)
	}
}

func (m *machine) observe(radio geo.Observations) {
	m.positioning().Observe(m.now, radio)
	m.askIfRoaming(radio)
}

func (m *machine) offer(fix geo.Fix, from Source) {
	if fix.Valid() {
		m.positioning().Offer(m.now, m.dated(fix), from)
	}
}

// dated takes a position with no time, or one yet to come, to be of now.
func (m *machine) dated(fix geo.Fix) geo.Fix {
	if fix.Time.IsZero() || fix.Time.After(m.now) {
		fix.Time = m.now
	}
	return fix
}

// refreshBest keeps a copy, so that answering never depends on the dialogue.
func (m *machine) refreshBest() {
	if m.dialogue == nil {
		return
	}
	if fix, ok := m.dialogue.Best(); ok && fix.Valid() {
		m.best = m.dated(fix)
	}
}

// roaming is a session's dealings with visited networks.
type roaming struct {
	active bool
	// asked holds the cells asked about, and pending counts the answers due.
	asked   []geo.Cell
	pending int
}

func (m *machine) askIfRoaming(radio geo.Observations) {
	const maxQuestions = 3 // the agent's cell, that of SUPL START, that of SUPL POS INIT
	serving, ok := radio.Serving()
	network, home, r := serving.Cell.Network, m.cfg.HomeNetworks, &m.roaming
	if !ok || network.MCC == 0 || len(home) == 0 || slices.ContainsFunc(home, network.Matches) {
		return
	}
	r.active = true
	if m.cfg.Visited == nil || len(r.asked) == maxQuestions || slices.Contains(r.asked, serving.Cell) {
		return
	}
	r.asked, r.pending = append(r.asked, serving.Cell), r.pending+1
	m.out.ask = &VisitedQuery{
		Network: network, ID: m.target.ID, Radio: radio, QoP: m.goal().QoP,
		Emergency: m.origin == NetworkInitiated && m.service == Emergency,
	}
}

func (m *machine) onTranslated(fix geo.Fix) {
	m.roaming.pending--
	m.offer(fix, FromVisited)
	m.refreshBest()
	switch {
	case m.state == settling && !m.awaitsVisited():
		m.end(m.cause, m.status)
	case m.state == exchanging && m.origin == NetworkInitiated:
		m.answerSatisfied()
	}
}

// awaitsVisited reports whether a visited network's answer is due and could
// improve on the best position: a cell cannot beat a handset's own fix.
func (m *machine) awaitsVisited() bool {
	const cellRadius = 1000
	unsatisfied := func(w *waiter) bool { return !m.satisfied(w) }
	return m.roaming.pending > 0 && m.best.Radius90() > cellRadius && slices.ContainsFunc(m.waiters, unsatisfied)
}
