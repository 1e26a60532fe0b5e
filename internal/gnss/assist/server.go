// Package assist encodes the satellite assistance that handsets ask for, in LPP
// and RRLP.
//
// Navigation models and almanacs are nearly all of it. Each is encoded once for
// a set of ephemerides, and its bits are then spliced into every session's
// messages beside the few fields that depend on the moment.
package assist

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// Server encodes assistance. Its methods may be called from any goroutine.
type Server struct {
	source gnss.Source
	sky    atomic.Pointer[sky]

	mu     sync.RWMutex
	pieces map[pieceKey]cachedPiece
}

// NewServer returns a Server of the data in source.
func NewServer(source gnss.Source) *Server {
	return &Server{source: source, pieces: map[pieceKey]cachedPiece{}}
}

// sky is the satellites whose ephemerides are fresh during one slot of time.
type sky struct {
	nav                *gnss.Navigation
	slot               gnss.Time
	healthy, unhealthy [gnss.Systems][]*gnss.Ephemeris
	// positions are those of healthy.
	positions [gnss.Systems][]gnss.Vector
}

const slotLength = 10 * gnss.Second

func (s *Server) skyAt(now time.Time) (*sky, gnss.Time) {
	nav, t := s.source.At(now)
	slot := t - t.Mod(slotLength)
	if current := s.sky.Load(); current != nil && current.nav == nav && current.slot == slot {
		return current, t
	}
	next := &sky{nav: nav, slot: slot}
	for system := range gnss.Systems {
		next.healthy[system], next.unhealthy[system] = nav.Fresh(system, slot+slotLength)
		for _, e := range next.healthy[system] {
			next.positions[system] = append(next.positions[system], e.State(slot).Position)
		}
	}
	s.sky.Store(next)
	return next, t
}

// Usable returns how many of each system's satellites have a fresh and healthy ephemeris.
func (s *Server) Usable(now time.Time) (counts [gnss.Systems]int) {
	sky, _ := s.skyAt(now)
	for system, healthy := range sky.healthy {
		counts[system] = len(healthy)
	}
	return counts
}

// job is the making of one answer.
type job struct {
	*Server
	*sky
	request *Request
	time    gnss.Time
	// reference is where the handset roughly is, or zero; site is its centre.
	reference geo.Fix
	site      gnss.Site
	err       error
}

// newJob rounds the time to step, the unit in which it will be sent.
func (s *Server) newJob(now time.Time, request *Request, reference geo.Fix, step gnss.Time) *job {
	sky, t := s.skyAt(now)
	j := &job{Server: s, sky: sky, request: request, time: t.Nearest(0, step)}
	if reference.Valid() {
		j.reference = reference.AsEllipse()
		j.site = gnss.NewSite(j.reference.Centre, j.reference.Altitude.Metres)
	}
	return j
}

// inView returns the healthy satellites that the handset may see or is about
// to, or all if it could be anywhere.
func (j *job) inView(system gnss.System) (visible []*gnss.Ephemeris) {
	const rising, earthRadius = 0.035, 6.371e6 // 2°, or five minutes
	if !j.reference.Valid() {
		return j.healthy[system]
	}
	lowest := -math.Sin(min(rising+j.reference.Radius90()/earthRadius, math.Pi/2))
	for i, position := range j.positions[system] {
		if line := position.Plus(-1, j.site.Position); j.site.Local(line)[2] >= lowest*line.Norm() {
			visible = append(visible, j.healthy[system][i])
		}
	}
	return visible
}

// lacking returns those of visible whose navigation models the handset wants.
func (j *job) lacking(visible []*gnss.Ephemeris) []*gnss.Ephemeris {
	return slices.DeleteFunc(slices.Clone(visible), func(e *gnss.Ephemeris) bool {
		return j.request.unwanted[e.Sat.System]>>(e.Sat.Number-1)&1 != 0 ||
			slices.ContainsFunc(j.request.held, func(h heldModel) bool { return h.holds(e) })
	})
}

// pieceKey stands for an area by the satellites that it sees.
type pieceKey struct {
	rrlp       bool
	kind       Kind
	system     gnss.System
	satellites uint64
}

type cachedPiece struct {
	piece
	from []*gnss.Ephemeris
	// edition is the reference time of an almanac.
	edition gnss.Time
}

// maxPieces bounds the cache at some tens of megabytes.
const maxPieces = 8192

// cached returns what encode makes of the ephemerides, calling it only if they
// or the edition have changed.
func (j *job) cached(key pieceKey, from []*gnss.Ephemeris, edition gnss.Time, encode func() piece) piece {
	if len(from) == 0 {
		return piece{}
	}
	key.system = from[0].Sat.System
	for _, e := range from {
		key.satellites |= 1 << (e.Sat.Number - 1)
	}
	j.mu.RLock()
	entry := j.pieces[key]
	j.mu.RUnlock()
	if entry.edition == edition && slices.Equal(entry.from, from) {
		return entry.piece
	}
	entry = cachedPiece{encode(), from, edition}
	if j.err == nil {
		j.mu.Lock()
		defer j.mu.Unlock()
		if len(j.pieces) >= maxPieces {
			clear(j.pieces)
		}
		j.pieces[key] = entry
	}
	return entry.piece
}
