package feed

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/rtcm"
)

func (s *Store) startFollowers() {
	for _, c := range *s.casters.Load() {
		if s.running != nil && c.stop == nil {
			var ctx context.Context
			ctx, c.stop = context.WithCancel(s.running)
			s.followers.Go(func() { s.follow(ctx, c) })
		}
	}
}

func (s *Store) follow(ctx context.Context, c *caster) {
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		started := time.Now()
		err := c.stream(ctx, func(r io.Reader) error {
			s.log.Info("NTRIP stream connected", "stream", c.name)
			return s.consume(r)
		})
		if ctx.Err() != nil {
			return
		}
		if time.Since(started) > longestPause {
			pause = firstPause
		}
		s.log.Warn("NTRIP stream lost", "stream", c.name, "error", err, "retry_in", pause)
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (s *Store) consume(r io.Reader) error {
	for messages := rtcm.NewReader(r); ; {
		message, err := messages.Next()
		if err != nil {
			return err
		}
		_, now := s.At(time.Now())
		if e, err := rtcm.Ephemeris(message, now); err != nil {
			s.log.Debug("bad ephemeris left out", "error", err)
		} else if e != nil {
			s.add(e, now)
		}
	}
}

// add keeps an ephemeris unless it repeats the satellite's last, as casters do
// every few seconds.
func (s *Store) add(e *gnss.Ephemeris, now gnss.Time) {
	const mostPerSatellite = 16
	s.mu.Lock()
	defer s.mu.Unlock()
	count := 0
	for i, old := range slices.Backward(s.streamed) {
		if old.Sat != e.Sat {
			continue
		}
		repeat := *e
		if repeat.Sent = old.Sent; repeat == *old {
			return
		}
		if count++; old.Toe == e.Toe && old.FNAV == e.FNAV || count == mostPerSatellite {
			s.streamed = slices.Delete(s.streamed, i, i+1)
			break
		}
	}
	s.streamed = append(s.streamed, e)
	s.publish(now)
}
