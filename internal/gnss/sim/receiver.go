package sim

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/rinex"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

// Receiver gives a handset its measurements. It may be used from any goroutine.
type Receiver func(now time.Time) gnss.Epoch

var errNothingInView = errors.New("no satellite is in view")

// LPP returns the measurements at now as LPP has them.
func (r Receiver) LPP(now time.Time) (*lpp.GNSSSignalMeasurementInformation, error) {
	if report := measure.ToLPP(r(now)); report != nil {
		return report, nil
	}
	return nil, errNothingInView
}

// RRLP returns the measurements at now as RRLP has them.
func (r Receiver) RRLP(now time.Time) (*rrlp.GPSMeasureInfo, error) {
	if report := measure.ToRRLP(r(now)); report != nil {
		return report, nil
	}
	return nil, errNothingInView
}

// Receiver returns a phone at rest in the open, at a height above the ellipsoid.
func (s *Sky) Receiver(p geo.Point, height float64) Receiver {
	site := gnss.NewSite(p, height)
	return func(now time.Time) gnss.Epoch {
		nav, t := s.At(now)
		return Measure(nav, t, site, gnss.Vector{})
	}
}

// Measure returns what a phone in the open measures at t, while it moves east,
// north and up at velocity. The noise depends only on t.
func Measure(nav *gnss.Navigation, t gnss.Time, site gnss.Site, velocity gnss.Vector) gnss.Epoch {
	const lowest, clockBias, clockDrift = 0.17, 2e-4, 1e-7
	random := rand.New(rand.NewPCG(uint64(t), 0))
	ionosphere, _ := nav.Ionosphere(gnss.GPS, t)
	epoch := gnss.Epoch{Time: t + gnss.Seconds(clockBias)}
	for system := range gnss.Systems {
		healthy, _ := nav.Fresh(system, t)
		for _, e := range healthy {
			sight := site.Sight(e.State(t))
			if sight.Direction[2] < lowest {
				continue
			}
			strength := 32 + 12*sight.Direction[2]
			noise := math.Pow(10, (35-strength)/20)
			delays := site.Troposphere(sight) + ionosphere.Delay(t, &site, sight)*e.Dispersion(gnss.L1) + geo.SpeedOfLight*(e.Delay(gnss.L1)+clockBias)
			epoch.Measurements = append(epoch.Measurements, gnss.Measurement{
				Sat: e.Sat, Strength: strength, HasRate: true,
				Range: sight.Range + delays + 4*noise*random.NormFloat64(),
				Rate:  sight.Rate - velocity.Dot(sight.Direction) + geo.SpeedOfLight*clockDrift + 0.1*noise*random.NormFloat64(),
			})
		}
	}
	return epoch
}

// maxEpochs is how much of a recording is kept.
const maxEpochs = 3600

// Play returns a receiver that gives the epochs of a RINEX observation file in
// turn, and then starts again. They keep their recorded times.
func Play(path string) (Receiver, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	epochs, err := readEpochs(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var played atomic.Uint64
	return func(time.Time) gnss.Epoch { return epochs[(played.Add(1)-1)%uint64(len(epochs))] }, nil
}

func readEpochs(r io.Reader) (epochs []gnss.Epoch, _ error) {
	in, err := rinex.NewObservations(r)
	for err == nil && len(epochs) < maxEpochs {
		var epoch gnss.Epoch
		if epoch, err = in.Next(); len(epoch.Measurements) > 0 {
			epochs = append(epochs, epoch)
		}
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case len(epochs) == 0:
		return nil, errors.New("it has no epoch with a measurement")
	}
	return epochs, nil
}
