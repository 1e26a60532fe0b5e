// Package feed keeps the server's navigation data current, from watched RINEX
// files and from NTRIP streams of RTCM 3.
package feed

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/gnss"
)

// pollInterval is how often the files are looked at. Polling also works on
// network file systems, which send no notice of a change.
const pollInterval = time.Second

// Config names the sources.
type Config struct {
	// Nav holds RINEX navigation files, and folders of them.
	Nav []string
	// NTRIP holds the URLs of mount points.
	NTRIP []string
	// Start, if set, is the UTC time that satellites are taken to have when the
	// store is made. It is for playing recordings; Reload does not change it.
	Start  time.Time
	Logger *slog.Logger
}

// Store is a [gnss.Source]. Reading it never waits.
type Store struct {
	log     *slog.Logger
	shift   time.Duration
	current atomic.Pointer[gnss.Navigation]
	casters atomic.Pointer[[]*caster]

	// mu is held while the sources are changed or read.
	mu       sync.Mutex
	paths    []string
	files    []loadedFile
	streamed []*gnss.Ephemeris
	// running is Run's context, or nil.
	running   context.Context
	followers sync.WaitGroup
}

type loadedFile struct {
	file
	gnss.Broadcast
}

// New reads the files. It makes no connection.
func New(cfg Config) (*Store, error) {
	s := &Store{log: cmp.Or(cfg.Logger, slog.Default())}
	if !cfg.Start.IsZero() {
		s.shift = time.Until(cfg.Start)
	}
	s.current.Store(&gnss.Navigation{})
	s.casters.Store(new([]*caster))
	if err := s.Reload(cfg); err != nil {
		return nil, err
	}
	return s, nil
}

// At implements [gnss.Source].
func (s *Store) At(now time.Time) (*gnss.Navigation, gnss.Time) {
	return s.current.Load(), gnss.FromUTC(now.Add(s.shift))
}

// Reload changes the sources. After an error the old ones stay in use.
func (s *Store) Reload(cfg Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	casters, err := s.castersFor(cfg.NTRIP)
	if err != nil {
		return err
	}
	files, err := list(cfg.Nav)
	if err == nil {
		err = s.load(files, true)
	}
	if err != nil {
		return fmt.Errorf("gnss.nav: %w", err)
	}
	s.paths = cfg.Nav
	for _, old := range *s.casters.Swap(&casters) {
		if old.stop != nil && !slices.Contains(casters, old) {
			old.stop()
		}
	}
	s.startFollowers()
	return nil
}

// castersFor keeps those that are in use, with their connections.
func (s *Store) castersFor(urls []string) (casters []*caster, _ error) {
	for i, raw := range urls {
		c, err := parseCaster(raw)
		if err != nil {
			return nil, fmt.Errorf("gnss.ntrip[%d]: %w", i, err)
		}
		if slices.ContainsFunc(casters, func(other *caster) bool { return other.name == c.name }) {
			return nil, fmt.Errorf("gnss.ntrip[%d]: %s is listed twice", i, c.name)
		}
		for _, old := range *s.casters.Load() {
			if old.url.String() == c.url.String() {
				c = old
			}
		}
		casters = append(casters, c)
	}
	return casters, nil
}

// load reads the files that have changed. One that has become unreadable keeps
// what it held, or if strict is an error.
func (s *Store) load(files []file, strict bool) error {
	known := make(map[string]loadedFile, len(s.files))
	for _, f := range s.files {
		known[f.path] = f
	}
	_, now := s.At(time.Now())
	loaded, changed := make([]loadedFile, len(files)), len(files) != len(s.files)
	for i, f := range files {
		if loaded[i] = known[f.path]; loaded[i].file == f {
			continue
		}
		broadcast, err := f.read(s.log)
		switch loaded[i].file, changed = f, true; {
		case err != nil && strict:
			return err
		case err != nil:
			s.log.Warn("navigation file not read", "error", err)
		case len(broadcast.Ephemerides)+len(broadcast.Ionospheres) > 0:
			s.log.Info("navigation file read", "file", f.path, "ephemerides", len(broadcast.Ephemerides))
			broadcast.Ephemerides = withoutExpired(broadcast.Ephemerides, now)
			loaded[i].Broadcast = broadcast
		}
	}
	if s.files = loaded; changed {
		s.publish(now)
	}
	return nil
}

func (s *Store) publish(now gnss.Time) {
	broadcasts := make([]gnss.Broadcast, 0, len(s.files)+1)
	for i := range s.files {
		f := &s.files[i]
		f.Ephemerides = withoutExpired(f.Ephemerides, now)
		broadcasts = append(broadcasts, f.Broadcast)
	}
	s.streamed = withoutExpired(s.streamed, now)
	s.current.Store(gnss.NewNavigation(append(broadcasts, gnss.Broadcast{Ephemerides: s.streamed})...))
}

// Run watches the files and follows the streams until ctx ends.
func (s *Store) Run(ctx context.Context) {
	s.mu.Lock()
	s.running = ctx
	s.startFollowers()
	s.mu.Unlock()

	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for complaint := ""; ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case <-ticker.C:
			if err := s.poll(); err == nil {
				complaint = ""
			} else if err.Error() != complaint {
				complaint = err.Error()
				s.log.Warn("navigation files not all found; what they held stays in use", "error", err)
			}
		}
	}
	s.mu.Lock()
	s.running = nil
	s.mu.Unlock()
	s.followers.Wait()
}

func (s *Store) poll() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	files, listErr := list(s.paths)
	if listErr != nil { // a folder that is out of reach for now has not been emptied
		for _, old := range s.files {
			if !slices.ContainsFunc(files, func(f file) bool { return f.path == old.path }) && len(files) < 2*maxFiles {
				files = append(files, old.file)
			}
		}
	}
	return cmp.Or(s.load(files, false), listErr)
}
