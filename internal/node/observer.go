package node

import (
	"context"
	"log/slog"

	"github.com/eslp/eslp/internal/console"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/metrics"
	"github.com/eslp/eslp/internal/trace"
	"github.com/eslp/eslp/slp"
)

// observer passes the engine's events to the metrics, the console, traces and the log.
type observer struct {
	*metrics.Events
	transcripts  console.Transcripts
	taps         trace.Taps
	onMessage    func(slp.Message)
	log          *slog.Logger
	personalData bool
}

func (o *observer) Message(m slp.Message) {
	o.Events.Message(m)
	o.transcripts.Add(m)
	o.taps.Add(m)
	if o.onMessage != nil {
		o.onMessage(m)
	}
}

// Recorded logs at the debug level, since the store has every record, unless
// the operator asked for personal data in the log.
func (o *observer) Recorded(r slp.Record) {
	o.Events.Recorded(r)
	level := slog.LevelDebug
	if o.personalData {
		level = slog.LevelInfo
	}
	if !o.log.Enabled(context.Background(), level) {
		return
	}
	attrs := []slog.Attr{
		slog.String("record", r.ID), slog.String("agent", r.Agent), slog.String("origin", r.Origin.String()),
		slog.String("result", string(r.Outcome)), slog.String("cause", r.Cause), slog.Duration("took", r.Duration),
	}
	if o.personalData {
		attrs = append(attrs, slog.String("msid", r.Target.ID.String()))
		if r.Fix != nil {
			attrs = append(attrs, slog.String("position", ladder.DescribeFix(*r.Fix)))
		}
	}
	o.log.LogAttrs(context.Background(), level, "request", attrs...)
}
