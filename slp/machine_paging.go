package slp

import (
	"slices"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/ulp"
)

// wrongHashGrace is how long the right handset still has after a wrong answer.
const wrongHashGrace = 2 * time.Second

// A page is one attempt to deliver SUPL INIT.
type page struct {
	route   int
	version uint8
	init    []byte
}

// pager is the progress of a SUPL INIT through the routes.
type pager struct {
	version uint8
	// inits holds each SUPL INIT that was sent, the newest last.
	inits [][]byte
	// routes has an element for each route that was begun.
	routes    []routeProgress
	nextRoute time.Time
	bearer    string
	wrongHash bool
	granted   bool
	// refused is a denial of consent that lacked its hash.
	refused bool
}

type routeProgress struct {
	repeat        time.Time
	interval      time.Duration
	taken, failed bool
}

func (p *pager) wake() time.Time {
	next := p.nextRoute
	for _, r := range p.routes {
		next = earliest(next, r.repeat)
	}
	return next
}

// matches accepts either hash under any key: chipsets differ in both.
func (p *pager) matches(cfg *Config, ver asn1per.Opt[ulp.Ver]) bool {
	keyed := func(key string) bool {
		return slices.ContainsFunc(p.inits, func(init []byte) bool {
			return ulp.InitHashSHA256(key, init) == ver.Value || ulp.InitHashSHA1(key, init) == ver.Value
		})
	}
	return ver.Present && (keyed(cfg.FQDN) || slices.ContainsFunc(cfg.HashKeys, keyed))
}

func (m *machine) st2() time.Duration {
	if m.cfg.notification(m.service).verifies() {
		return m.cfg.Timers.ST2 + m.cfg.Timers.Verification
	}
	return m.cfg.Timers.ST2
}

func (m *machine) restartST2() {
	for _, w := range m.waiters {
		w.giveUp = m.now.Add(m.st2())
	}
}

// beginPaging sends a new SUPL INIT, from the first route on.
func (m *machine) beginPaging(version uint8) {
	init, err := m.encodeInit(version)
	if err != nil {
		m.end(causeInternal, status{})
		return
	}
	p := &m.pager
	p.version, p.inits, p.routes = version, append(p.inits, init), nil
	m.restartST2()
	m.tryNextRoute()
}

func (m *machine) tryNextRoute() {
	p := &m.pager
	p.nextRoute = time.Time{}
	if next := len(p.routes); next < len(m.cfg.Routes) {
		route := &m.cfg.Routes[next]
		p.routes = append(p.routes, routeProgress{interval: route.Retransmit})
		if next+1 < len(m.cfg.Routes) {
			p.nextRoute = m.now.Add(route.Wait)
		}
		m.pageBy(next)
	} else if !slices.ContainsFunc(p.routes, func(r routeProgress) bool { return r.taken || !r.failed }) {
		m.finish(causeNoBearer, status{})
	}
}

func (m *machine) pageBy(route int) {
	p := &m.pager
	m.out.page = &page{route: route, version: p.version, init: p.inits[len(p.inits)-1]}
	if r := &p.routes[route]; r.interval > 0 {
		r.repeat, r.interval = m.now.Add(r.interval), 2*r.interval
	}
}

// pageSoon gives a request that joins late a SUPL INIT within its own ST2.
func (m *machine) pageSoon() {
	for i := range m.pager.routes {
		if r := &m.pager.routes[i]; !r.repeat.IsZero() {
			r.interval = m.cfg.Routes[i].Retransmit
			r.repeat = earliest(r.repeat, m.now.Add(r.interval))
		}
	}
}

func (m *machine) onDelivered(ev delivered) {
	p := &m.pager
	if ev.page.version != p.version || p.wrongHash {
		return
	}
	r := &p.routes[ev.page.route]
	switch {
	case ev.ok && !r.taken:
		r.taken, p.bearer = true, m.cfg.Routes[ev.page.route].Name
		m.restartST2()
	case !ev.ok && !r.taken && !r.failed:
		r.failed, r.repeat = true, time.Time{}
		if ev.page.route == len(p.routes)-1 || len(p.routes) == len(m.cfg.Routes) {
			m.tryNextRoute()
		}
	}
}

// onPagingTimers sends at most one SUPL INIT; another that is due wakes the
// machine again at once.
func (m *machine) onPagingTimers() {
	p, expired := &m.pager, causeST2
	if p.wrongHash {
		expired = causeWrongHash
	}
	m.answerIf(expired, func(w *waiter) bool { return m.due(w.giveUp) })
	if m.endIfUnwanted(expired); m.state == ended {
		return
	}
	if m.due(p.nextRoute) {
		m.tryNextRoute()
	} else if i := slices.IndexFunc(p.routes, func(r routeProgress) bool { return m.due(r.repeat) }); i >= 0 {
		m.pageBy(i)
	}
}

// onAnswerToInit decides whether a stranger is the handset that was paged.
func (m *machine) onAnswerToInit(ev received) {
	posInit, end := ev.pdu.Message.SUPLPOSINIT, ev.pdu.Message.SUPLEND
	switch {
	case posInit == nil && end == nil:
		m.refuse(ulp.StatusUnexpectedMessage, IncidentUnexpected)
	case provesAnother(ev.peer, m.target.ID):
		m.refuse(ulp.StatusInvalidSessionID, IncidentWrongHandset)
	case end != nil && end.StatusCode == failure(ulp.StatusVersionNotSupported):
		m.onVersionRefused(ev.pdu.Version.Maj)
	case posInit != nil && m.pager.matches(m.cfg, posInit.Ver):
		m.acceptPaged(ev)
		m.pager.granted = true // a handset whose user refuses sends SUPL END instead
		m.onPosInit(posInit)
	case end != nil && m.pager.matches(m.cfg, end.Ver):
		m.acceptPaged(ev)
		m.onEnd(end)
	default:
		denies := end != nil && end.StatusCode == failure(ulp.StatusConsentDeniedByUser)
		m.pager.refused = m.pager.refused || denies && m.cfg.notification(m.service).verifies()
		m.onWrongHash()
	}
}

func (m *machine) acceptPaged(ev received) {
	m.attach(ev.pdu)
	m.out.accepted, m.proof = true, ProofInit
	if slices.Contains(ev.peer.Identities, m.target.ID) {
		m.proof = ev.peer.Proof
	}
	if p := &m.pager; p.bearer == "" && len(p.routes) > 0 {
		p.bearer = m.cfg.Routes[len(p.routes)-1].Name // the handset was quicker than the bearer's report
	}
}

func (m *machine) onWrongHash() {
	m.refuse(ulp.StatusAuthSUPLInitFailure, IncidentWrongHash)
	m.pager.wrongHash = true
	for _, w := range m.waiters {
		w.giveUp = earliest(w.giveUp, m.now.Add(wrongHashGrace))
	}
}

// onVersionRefused pages again in the version that the handset named. It needs
// no hash: a handset cannot know how to hash a version that it lacks.
func (m *machine) onVersionRefused(theirs uint8) {
	switch sent := m.pager.version; {
	case theirs < sent:
		m.beginPaging(theirs)
	case len(m.pager.inits) == 1:
		m.finish(causeVersion, status{})
	}
}
