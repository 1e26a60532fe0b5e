package feed

import (
	"time"

	"github.com/eslp/eslp/internal/gnss"
)

// Status is the health of the navigation data, for metrics.
type Status struct {
	Systems []SystemStatus
	Streams []StreamStatus
}

// SystemStatus is that of one constellation.
type SystemStatus struct {
	System gnss.System
	// Usable and Unhealthy count the satellites that have a fresh ephemeris.
	Usable, Unhealthy int
	// Age is the time since its latest ephemeris was broadcast, if Known.
	Age   time.Duration
	Known bool
}

// StreamStatus is that of one NTRIP mount point. Name holds no password.
type StreamStatus struct {
	Name      string
	Connected bool
}

// Status returns the state at now.
func (s *Store) Status(now time.Time) (status Status) {
	nav, t := s.At(now)
	for system := range gnss.Systems {
		healthy, unhealthy := nav.Fresh(system, t)
		age, known := nav.Age(system, t)
		status.Systems = append(status.Systems, SystemStatus{system, len(healthy), len(unhealthy), time.Duration(age), known})
	}
	for _, c := range *s.casters.Load() {
		status.Streams = append(status.Streams, StreamStatus{c.name, c.connected.Load()})
	}
	return status
}
