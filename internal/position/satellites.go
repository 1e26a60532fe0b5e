package position

import (
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/solve"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

// sessionWindow is how far back a session's epochs are joined.
const sessionWindow = 30 * gnss.Second

// satelliteTrack solves one handset's measurements.
type satelliteTrack struct {
	tracker solve.Tracker
	// near is what was known before the first: a solution must not vouch for the next.
	near geo.Fix
	// latest is the time of the last solution.
	latest   gnss.Time
	advanced bool
}

func (t *satelliteTrack) addLPP(nav *gnss.Navigation, now gnss.Time, report *lpp.ProvideLocationInformationR9IEs) (solve.Solution, error) {
	satellites := report.AGNSSProvideLocationInformation
	if satellites == nil || satellites.GNSSSignalMeasurementInformation == nil {
		return solve.Solution{}, solve.ErrFewSatellites
	}
	return t.add(nav, measure.FromLPP(satellites.GNSSSignalMeasurementInformation, now))
}

func (t *satelliteTrack) add(nav *gnss.Navigation, epoch gnss.Epoch) (solve.Solution, error) {
	solution, err := t.tracker.Add(nav, epoch, t.near)
	if err == nil {
		t.advanced, t.latest = solution.Time > t.latest, solution.Time
	}
	return solution, err
}

// takeAdvance reports whether a new epoch has come since it was last called. A
// handset that repeats an old one has no more to give.
func (t *satelliteTrack) takeAdvance() (advanced bool) {
	advanced, t.advanced = t.advanced, false
	return advanced
}

func (p *planner) satellites() *satelliteTrack {
	if p.track == nil {
		p.track = &satelliteTrack{tracker: solve.Tracker{Window: sessionWindow}, near: p.reference()}
	}
	return p.track
}

// takeLPPMeasurements reports whether a report's measurements gave a position.
func (p *planner) takeLPPMeasurements(report *lpp.ProvideLocationInformationR9IEs) bool {
	if s := report.AGNSSProvideLocationInformation; s == nil || s.GNSSSignalMeasurementInformation == nil {
		return false
	}
	nav, now := p.positioner.ephemeris.At(p.now)
	solution, err := p.satellites().addLPP(nav, now, report)
	return err == nil && p.takeSolution(&solution, now)
}

// takeRRLPMeasurements reports whether measurements gave a position.
func (p *planner) takeRRLPMeasurements(info *rrlp.GPSMeasureInfo) (solved bool) {
	if info == nil {
		return false
	}
	nav, now := p.positioner.ephemeris.At(p.now)
	for i := range info.GPSMsrSetList {
		solution, err := p.satellites().add(nav, measure.FromRRLP(&info.GPSMsrSetList[i], now))
		solved = err == nil && p.takeSolution(&solution, now) || solved
	}
	return solved
}

func (p *planner) takeSolution(solution *solve.Solution, now gnss.Time) bool {
	fix := solution.Fix()
	fix.Time = p.now.Add(solution.Time.UTC().Sub(now.UTC()))
	// It answers the request just made, whatever time the handset put on it.
	p.add(candidate{fix: fix, origin: fromSatellites, valid: p.now})
	return fix.Valid()
}
