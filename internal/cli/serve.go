package cli

import (
	"context"
	"log/slog"
)

// Service is a server that has started.
type Service struct {
	// Listen is logged, to say where it can be reached.
	Listen slog.Value
	Reload func() error
	// Drain fails if it had to cut work short.
	Drain func(context.Context) error
}

// Serve starts a server, reloads it on SIGHUP, and drains it on SIGTERM or SIGINT.
func Serve(ctx context.Context, logger *slog.Logger, start func() (Service, error)) error {
	// Before the start, which can be long: by default either signal ends the process.
	running, stop := UntilStopped(ctx)
	defer stop()
	hangups, ignore := Hangups()
	defer ignore()

	PaceCollector()
	s, err := start()
	if err != nil {
		return err
	}
	logger.Info("serving", "version", Version(), "listen", s.Listen)
	NotifySystemd("READY=1")
	for {
		select {
		case <-hangups:
			if err := s.Reload(); err != nil {
				logger.Error("reload failed; what failed keeps its old settings", "error", err)
			} else {
				logger.Info("reloaded")
			}
		case <-running.Done():
			logger.Info("draining")
			NotifySystemd("STOPPING=1")
			if err := s.Drain(context.WithoutCancel(ctx)); err != nil {
				logger.Warn("the drain time ran out, and the last requests were cut short")
			}
			logger.Info("stopped")
			return nil
		}
	}
}
