package store

import (
	"context"
	"fmt"
)

// queue is a Log or a Cache: something that writes behind its callers.
type queue interface {
	Flush(context.Context) error
	Stats() QueueStats
}

// QueueStats describes the writes of one Log or Cache.
type QueueStats struct {
	Name string
	// Waiting is how many writes are not in the store yet.
	Waiting int
	// Stored counts acknowledged writes, Late those whose caller went on
	// without the acknowledgement, and Dropped those that found the queue full.
	Stored, Late, Dropped uint64
	// Exposed counts the late lines of a Log that were not in the backlog file
	// either when their caller went on.
	Exposed uint64
	// Fault is why the last attempt failed, or nil.
	Fault error
}

// Stats returns the state of every Log and Cache.
func (s *Store) Stats() []QueueStats {
	_, queues := s.parts()
	stats := make([]QueueStats, len(queues))
	for i, q := range queues {
		stats[i] = q.Stats()
	}
	return stats
}

// Health returns nil if the store works, or else why not. It does not block,
// and its text holds no personal data.
func (s *Store) Health() error {
	fault, waiting := s.reachable(), 0
	for _, q := range s.Stats() {
		waiting += q.Waiting
		if fault == nil {
			fault = q.Fault
		}
	}
	streams, _ := s.parts()
	for _, st := range streams {
		if err := st.fault.Load(); fault == nil && err != nil {
			fault = *err
		}
	}
	if fault != nil && waiting > 0 {
		return fmt.Errorf("%w (%d writes waiting)", fault, waiting)
	}
	return fault
}

// supervise keeps Health current, raises the alarm in the log, and restarts an
// embedded server that has failed.
func (s *Store) supervise() {
	alarm := false
	for pause(s.ctx, checkInterval) {
		streams, _ := s.parts()
		for _, st := range streams {
			st.check(s.ctx)
		}
		err := s.Health()
		switch {
		case s.ctx.Err() != nil:
			return
		case err != nil && !alarm:
			s.log.Error("the store is failing", "error", err)
		case err == nil && alarm:
			s.log.Info("the store works again")
		}
		if alarm = err != nil; alarm && s.embedded != nil {
			s.embedded.revive()
		}
	}
}
