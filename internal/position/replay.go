package position

import (
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/solve"
	"github.com/eslp/eslp/lpp"
)

// Replay takes recorded epochs the way of a session's measurements: encoded as
// a handset's LPP report, decoded, and solved.
type Replay struct {
	nav     *gnss.Navigation
	track   satelliteTrack
	payload []byte
	message lpp.Message
}

// NewReplay starts from a position that may be as far off as a large cell is
// wide. Each epoch is joined with those of the window before it.
func NewReplay(nav *gnss.Navigation, near geo.Point, window time.Duration) *Replay {
	return &Replay{nav: nav, track: satelliteTrack{
		tracker: solve.Tracker{Window: gnss.Time(window)},
		near:    geo.Circle(near, hintRadius, geo.DeliveryConfidence),
	}}
}

// Solve returns the position at an epoch.
func (r *Replay) Solve(epoch gnss.Epoch) (solution solve.Solution, err error) {
	report := lpp.ProvideLocationInformationR9IEs{
		AGNSSProvideLocationInformation: &lpp.AGNSSProvideLocationInformation{GNSSSignalMeasurementInformation: measure.ToLPP(epoch)},
	}
	if r.payload, err = answer(nil, report.Body()).AppendPER(r.payload[:0]); err != nil {
		return solution, err
	}
	if err := r.message.UnmarshalPER(r.payload); err != nil {
		return solution, err
	}
	return r.track.addLPP(r.nav, epoch.Time, r.message.ProvideLocationInformation())
}
