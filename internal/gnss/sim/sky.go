// Package sim stands in for a handset's satellite receiver: it plays a RINEX
// file, or measures a made-up sky that needs no files.
package sim

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/gnss"
)

// Sky is a [gnss.Source] of four made-up constellations, with fresh ephemeris at
// any time. They have the size and shape of the real ones, but are not them.
type Sky struct{ current atomic.Pointer[issue] }

type issue struct {
	toe gnss.Time
	nav *gnss.Navigation
}

// issueInterval suits every system's unit of Toe but BeiDou's, which is adjusted.
const issueInterval = 20 * gnss.Minute

// NewSky returns a sky that is ready for now.
func NewSky(now time.Time) *Sky {
	s := &Sky{}
	s.At(now)
	return s
}

// At implements [gnss.Source].
func (s *Sky) At(now time.Time) (*gnss.Navigation, gnss.Time) {
	t := gnss.FromUTC(now)
	toe := t.Nearest(0, issueInterval)
	current := s.current.Load()
	if current == nil || current.toe != toe {
		current = &issue{toe, gnss.NewNavigation(Broadcast(toe-issueInterval), Broadcast(toe), Broadcast(toe+issueInterval))}
		s.current.Store(current)
	}
	return current.nav, t
}

// shells gives each constellation's planes, satellites in each, inclination in
// degrees, radius, first number, and unit of Toe.
var shells = [gnss.Systems]struct {
	planes, perPlane    int
	inclination, radius float64
	first               uint8
	toeStep             gnss.Time
}{
	gnss.GPS:     {6, 5, 55, 26560e3, 1, 16 * gnss.Second},
	gnss.Galileo: {3, 8, 56, 29600e3, 1, gnss.Minute},
	gnss.BeiDou:  {3, 8, 55, 27906e3, 19, 8 * gnss.Second},
	gnss.GLONASS: {3, 8, 64.8, 25510e3, 1, 15 * gnss.Minute},
}

// Broadcast returns what the made-up satellites send at about t.
func Broadcast(t gnss.Time) gnss.Broadcast {
	b := gnss.Broadcast{Ionospheres: []gnss.Ionosphere{{System: gnss.GPS, Time: t, Klobuchar: gnss.Klobuchar{
		Alpha: [4]float64{12 * 0x1p-30, 2 * 0x1p-27, -0x1p-24, -0x1p-24},
		Beta:  [4]float64{48 * 0x1p11, 2 * 0x1p14, -3 * 0x1p16, -0x1p16},
	}}}}
	for system := range gnss.Systems {
		shell := shells[system]
		for i := range shell.planes * shell.perPlane {
			b.Ephemerides = append(b.Ephemerides, ephemeris(system, i, system.Nearest(t, 0, shell.toeStep)))
		}
	}
	return b
}

func ephemeris(system gnss.System, i int, toe gnss.Time) *gnss.Ephemeris {
	const turn = 2 * math.Pi
	shell := shells[system]
	plane, slot := float64(i/shell.perPlane), float64(i%shell.perPlane)
	issue := int(toe.Mod(gnss.Week) / issueInterval % 32)
	e := &gnss.Ephemeris{
		Sat: gnss.Sat{System: system, Number: shell.first + uint8(i)}, Toe: toe, Toc: toe, Sent: toe,
		Issue: issue, ClockIssue: issue, Accuracy: 2, Clock: [3]float64{float64(i-12) * 0x1p-16},
		Kepler: gnss.Kepler{SqrtA: math.Sqrt(shell.radius), E: 0.002, I0: shell.inclination * turn / 360, Omega: 1},
	}
	phase := turn * (slot + plane/float64(shell.planes)) / float64(shell.perPlane)
	weekStart := toe - system.Count(toe).Mod(gnss.Week)
	e.M0 = math.Remainder(phase+e.MeanMotion()*toe.Seconds(), turn)
	e.Omega0 = math.Remainder(turn*plane/float64(shell.planes)+float64(system)-system.Earth().Rotation*weekStart.Seconds(), turn)
	if system == gnss.GLONASS {
		orbit := *e
		orbit.Sat.System = gnss.GPS
		orbit.Omega0 += system.Earth().Rotation * (weekStart - toe + toe.Mod(gnss.Week)).Seconds()
		state := orbit.State(toe)
		e.Kepler, e.Issue, e.Position, e.Velocity, e.Channel = gnss.Kepler{}, 0, state.Position, state.Velocity, i%14-7
	}
	return e
}
