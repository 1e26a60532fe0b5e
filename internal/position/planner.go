package position

import (
	"time"

	"github.com/eslp/eslp/geo"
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
	// supported is what the handset can do; failed is what it has tried in vain.
	supported, failed mode
	// mode is that of the latest request, or 0 if it did not use satellites.
	mode mode
	// track is nil until the handset sends satellite measurements.
	track *satelliteTrack
}

func newPlanner(e *evidence, setup slp.Setup) planner {
	technology := setup.Capabilities.PosTechnology
	p := planner{evidence: e, supported: modesOf(technology.AutonomousGPS, technology.AGPSSETBased, technology.AGPSSETassisted)}
	for _, m := range otherSystems(technology) {
		types := m.GANSSPositioningMethodTypes
		p.supported |= modesOf(types.Autonomous, types.SetBased, types.SetAssisted)
	}
	return p
}

func otherSystems(technology ulp.PosTechnology) ulp.GANSSPositionMethods {
	if technology.Ver2PosTechnologyExtension == nil {
		return nil
	}
	return technology.Ver2PosTechnologyExtension.GANSSPositionMethods
}

// choose returns the best mode that has not failed, or 0.
func (p *planner) choose() mode {
	switch open := p.supported &^ p.failed; {
	case open&setBased != 0:
		return setBased
	default:
		return open & standalone
	}
}

// again reports whether to make another request, now that one is answered.
func (p *planner) again(gotPosition bool) bool {
	if gotPosition || p.timeLeft() < shortestAttempt {
		return false
	}
	// A receiver that found nothing with assistance will find nothing without.
	p.failed |= p.mode | standalone
	return p.choose() != 0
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
	p.add(candidate{fix: fix, origin: fromHandset, valid: fix.Time})
	return fix.Valid()
}
