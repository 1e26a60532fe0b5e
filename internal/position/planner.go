package position

import (
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// mode is a way of using satellites. Modes combine into sets.
type mode uint8

const (
	standalone  mode = 1 << iota // the handset needs nothing from us
	setBased                     // the handset computes, with our assistance
	setAssisted                  // we compute, from the handset's measurements
)

func modesOf(isStandalone, isBased, isAssisted bool) (modes mode) {
	for i, has := range [...]bool{isStandalone, isBased, isAssisted} {
		if has {
			modes |= 1 << i
		}
	}
	return modes
}

const (
	// defaultAccuracy, in metres, is asked of the handset when the QoP names none.
	defaultAccuracy = 50
	// transit is kept back from the deadline for the answer to reach us.
	transit = time.Second
	// shortestAttempt is the least time that is worth another request.
	shortestAttempt = 2 * time.Second
	// longestResponse is the most that LPP and RRLP can allow a handset.
	longestResponse = 128 * time.Second
)

// planner chooses what to ask of the handset, in either protocol.
type planner struct {
	*evidence
	// supported is what the handset can do with each system, and preferred what it
	// would rather do. failed is what it has tried in vain.
	supported         [gnss.Systems]mode
	preferred, failed mode
	// mode is that of the latest request, or 0 if it did not use satellites.
	mode     mode
	requests int
	// asked is the assistance that SUPL POS INIT asked for, until it is sent.
	asked assist.Request
	// assisted holds the modes for which the handset has had assistance.
	assisted mode
	// track is nil until the handset sends satellite measurements.
	track *satelliteTrack
}

func newPlanner(e *evidence, setup slp.Setup) planner {
	technology := setup.Capabilities.PosTechnology
	p := planner{evidence: e, asked: assist.FromULP(setup.Assistance)}
	p.supported[gnss.GPS] = modesOf(technology.AutonomousGPS, technology.AGPSSETBased, technology.AGPSSETassisted)
	if more := technology.Ver2PosTechnologyExtension; more != nil && setup.Protocol == slp.LPP {
		for _, m := range more.GANSSPositionMethods {
			if system, known := assist.SystemFromULP(m.GANSSID); known {
				types := m.GANSSPositioningMethodTypes
				p.supported[system] = modesOf(types.Autonomous, types.SetBased, types.SetAssisted)
			}
		}
	}
	preference := setup.Capabilities.PrefMethod
	p.preferred = modesOf(false, preference == ulp.PrefMethodAGPSSETBasedPreferred, preference == ulp.PrefMethodAGPSSETassistedPreferred)
	return p
}

// systemsFor returns the systems with which a mode can work. We can compute only
// with those whose orbits we know; a handset can read them from the sky.
func (p *planner) systemsFor(m mode) (systems []gnss.System) {
	usable := p.positioner.assistance.Usable(p.now)
	for system := range gnss.Systems {
		if p.supported[system]&m != 0 && (m != setAssisted || usable[system] > 0) {
			systems = append(systems, system)
		}
	}
	return systems
}

// choose returns the best mode that has not failed, or 0. A handset that computes
// can use its own sensors and history, so that comes first, unless it prefers
// otherwise or there is too little time for it to settle.
func (p *planner) choose() mode {
	const settling = 4 * time.Second
	order := [...]mode{setBased, setAssisted, standalone}
	if p.preferred == setAssisted || p.preferred == 0 && p.timeLeft() < settling {
		order[0], order[1] = setAssisted, setBased
	}
	for _, m := range order {
		if p.failed&m == 0 && len(p.systemsFor(m)) > 0 {
			return m
		}
	}
	return 0
}

// plan sets the mode of the next request.
func (p *planner) plan() {
	p.mode = p.choose()
	p.requests++
}

// again reports whether to make another request, now that one is answered: for
// another epoch while those still add something, or in another mode.
func (p *planner) again(gotPosition bool) bool {
	const mostRequests = 10
	switch {
	case p.timeLeft() < shortestAttempt || p.requests >= mostRequests:
		return false
	case gotPosition:
		return p.mode == setAssisted && p.track != nil && p.track.takeAdvance() && p.withinReach()
	}
	// A receiver that found nothing with assistance will find nothing without.
	p.failed |= p.mode | standalone
	return p.choose() != 0
}

// withinReach reports whether more epochs may yet meet the horizontal accuracy.
func (p *planner) withinReach() bool {
	const mostGain = 3
	fix, _ := p.Best()
	radius, goal := fix.Radius90(), p.goal.QoP.Horizontal
	return radius > goal && radius < mostGain*goal
}

// assistance returns what to send before the next request: what the handset asked
// for or, if it has not asked, what the mode needs and we have.
func (p *planner) assistance() (request assist.Request, asked bool) {
	defer func() { p.asked, p.assisted = assist.Request{}, p.assisted|p.mode }()
	if !p.asked.IsZero() {
		return p.asked, true
	}
	if p.assisted&p.mode == 0 {
		request = p.needed()
	}
	return request, false
}

func (p *planner) needed() (request assist.Request) {
	kinds := map[mode]assist.Kind{setBased: assist.ForComputing, setAssisted: assist.ForMeasuring}[p.mode]
	usable := p.positioner.assistance.Usable(p.now)
	for _, system := range p.systemsFor(p.mode) {
		if usable[system] > 0 {
			request.Add(system, kinds)
		}
	}
	return request
}

func (p *planner) timeLeft() time.Duration {
	if p.goal.Deadline.IsZero() {
		return longestResponse
	}
	return p.goal.Deadline.Sub(p.now) - transit
}

// responseTime is how long the handset may take, in whole seconds.
func (p *planner) responseTime() int {
	return int(min(max(p.timeLeft(), time.Second), longestResponse) / time.Second)
}

// accuracyCode is the horizontal accuracy to ask for. It is never laxer than the goal.
func (p *planner) accuracyCode() uint8 {
	if p.goal.QoP.Horizontal > 0 {
		return codeWithin(geo.ScaleHorizontal, p.goal.QoP.Horizontal)
	}
	return codeWithin(geo.ScaleHorizontal, defaultAccuracy)
}

func codeWithin(scale geo.Scale, metres float64) uint8 {
	return max(scale.Code(metres*1.001), 2) - 1
}

// takeEstimate keeps the handset's own position, and reports whether it is one.
func (p *planner) takeEstimate(fix geo.Fix) bool {
	// An answer to a request is not this old: the handset's clock or zone is wrong.
	const oldestCredible = 10 * time.Minute
	if p.now.Sub(fix.Time) > oldestCredible {
		fix.Time = p.now
	}
	p.add(candidate{fix: fix, origin: fromHandset, valid: fix.Time})
	return fix.Valid()
}
