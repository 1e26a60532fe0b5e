package gateway

import (
	"cmp"
	"log/slog"
	"sync/atomic"

	"golang.org/x/time/rate"
)

// warnings logs what strangers can cause, at a rate that cannot fill a disk.
type warnings struct {
	log     *slog.Logger
	limit   *rate.Limiter
	skipped atomic.Int64
}

func newWarnings(log *slog.Logger) *warnings {
	const perSecond, burst = 1, 20
	return &warnings{log: cmp.Or(log, slog.New(slog.DiscardHandler)), limit: rate.NewLimiter(perSecond, burst)}
}

func (w *warnings) warn(message string, args ...any) {
	if !w.limit.Allow() {
		w.skipped.Add(1)
		return
	}
	if n := w.skipped.Swap(0); n > 0 {
		args = append(args, "warnings_skipped", n)
	}
	w.log.Warn(message, args...)
}
