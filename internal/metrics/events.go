// Package metrics turns what the server does into Prometheus metrics. Every
// label takes its values from a fixed set: none holds a name, an address or a place.
package metrics

import (
	"math"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/slp"
)

const namespace = "eslp"

// Events counts what happens. It observes the engine and the MLP gateway.
type Events struct {
	requests, results, messages, sessions, incidents, reloads *prometheus.CounterVec
	duration, timeToFix, radius                               *prometheus.HistogramVec
	contradicted                                              prometheus.Counter
}

// NewEvents registers the metrics with r.
func NewEvents(r prometheus.Registerer) *Events {
	with := promauto.With(r)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets}, labels)
	}
	seconds := []float64{.005, .025, .1, .25, .5, 1, 2, 5, 10, 15, 20, 30, 60}
	metres := []float64{3, 5, 10, 20, 50, 100, 300, 1000, 3000, 10_000}
	e := &Events{
		requests:  counter("requests_total", "Location requests and SET-initiated sessions, by how they ended.", "service", "origin", "result"),
		results:   counter("mlp_results_total", "MLP result codes sent, for each target or refused request.", "service", "code"),
		messages:  counter("ulp_messages_total", "ULP messages, by the bearer or transport that carried them.", "direction", "message", "via"),
		sessions:  counter("sessions_ended_total", "ULP sessions, by why they ended.", "origin", "cause"),
		incidents: counter("incidents_total", "Things refused or gone wrong in sessions.", "kind"),
		reloads:   counter("reloads_total", "Reloads of the configuration.", "result"),
		duration:  histogram("request_duration_seconds", "Time from a request to its answer, whatever the result.", seconds, "service", "origin"),
		timeToFix: histogram("time_to_fix_seconds", "Time to a new position.", seconds, "method"),
		radius:    histogram("fix_radius_meters", "Uncertainty of the positions given, at 90% confidence.", metres, "method"),
		contradicted: counter("contradicted_fixes_total", "Positions that disagreed with the serving cell.").
			WithLabelValues(),
	}
	with.NewGauge(prometheus.GaugeOpts{
		Namespace: namespace, Name: "build_info", Help: "Always 1, with the version as a label.",
		ConstLabels: prometheus.Labels{"version": cli.Version()},
	}).Set(1)
	e.startAtZero()
	return e
}

// startAtZero lets an alert see the first event of a series as an increase.
func (e *Events) startAtZero() {
	for _, origin := range []slp.Origin{slp.NetworkInitiated, slp.SETInitiated} {
		for _, outcome := range slp.Outcomes() {
			e.requests.WithLabelValues(slp.Emergency.String(), origin.String(), string(outcome))
		}
	}
	for _, kind := range []slp.Incident{slp.IncidentPanic, slp.IncidentStore, slp.IncidentShed, slp.IncidentWrongHash, slp.IncidentVisited} {
		e.incidents.WithLabelValues(string(kind))
	}
	e.reloads.WithLabelValues("failed")
}

// Message counts a PDU.
func (e *Events) Message(m slp.Message) {
	direction := "sent"
	if m.FromHandset {
		direction = "received"
	}
	e.messages.WithLabelValues(direction, m.Name, m.Via).Inc()
}

// Recorded counts a request and the quality of its answer.
func (e *Events) Recorded(r slp.Record) {
	e.requests.WithLabelValues(r.Service.String(), r.Origin.String(), string(r.Outcome)).Inc()
	e.duration.WithLabelValues(r.Service.String(), r.Origin.String()).Observe(r.Duration.Seconds())
	if r.Fix == nil {
		return
	}
	method := string(r.Fix.Method)
	if r.Fix.Method == geo.MethodUnknown {
		method = "unknown"
	}
	if !r.Previous {
		e.timeToFix.WithLabelValues(method).Observe(r.Duration.Seconds())
	}
	if radius := r.Fix.Radius90(); !math.IsInf(radius, 0) {
		e.radius.WithLabelValues(method).Observe(radius)
	}
	if r.Fix.Contradicted {
		e.contradicted.Inc()
	}
}

// SessionEnded counts a session.
func (e *Events) SessionEnded(s slp.Summary) {
	e.sessions.WithLabelValues(s.Origin.String(), s.Cause).Inc()
}

// Incident counts something refused or gone wrong.
func (e *Events) Incident(i slp.Incident) { e.incidents.WithLabelValues(string(i)).Inc() }

// Result counts an MLP result code.
func (e *Events) Result(service string, code int) {
	e.results.WithLabelValues(service, strconv.Itoa(code)).Inc()
}

// Reloaded counts a reload, which failed if err is not nil.
func (e *Events) Reloaded(err error) {
	result := "ok"
	if err != nil {
		result = "failed"
	}
	e.reloads.WithLabelValues(result).Inc()
}
