package admin

import (
	"maps"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/eslp/eslp/internal/store"
)

// Readings takes the figures that parts keep themselves, during one scrape.
type Readings struct {
	prefix string
	out    chan<- prometheus.Metric
}

// Labels are a reading's label values by name.
type Labels = prometheus.Labels

// Collector returns a collector that calls read at each scrape. The names of
// its metrics start with the namespace.
func Collector(namespace string, read func(Readings)) prometheus.Collector {
	return collector{namespace + "_", read}
}

type collector struct {
	prefix string
	read   func(Readings)
}

// Describe names nothing, since the readings depend on which parts are on.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) { c.read(Readings{c.prefix, out}) }

// Gauge gives a figure that goes up and down.
func (r Readings) Gauge(name, help string, value float64, labels Labels) {
	r.add(prometheus.GaugeValue, name, help, value, labels)
}

// Flag gives a gauge that is 1 or 0.
func (r Readings) Flag(name, help string, set bool, labels Labels) {
	value := 0.0
	if set {
		value = 1
	}
	r.Gauge(name, help, value, labels)
}

// Counter gives a count since the process started.
func (r Readings) Counter(name, help string, value uint64, labels Labels) {
	r.add(prometheus.CounterValue, name, help, float64(value), labels)
}

func (r Readings) add(kind prometheus.ValueType, name, help string, value float64, labels Labels) {
	names := slices.Sorted(maps.Keys(labels))
	values := make([]string, len(names))
	for i, n := range names {
		values[i] = labels[n]
	}
	r.out <- prometheus.MustNewConstMetric(prometheus.NewDesc(r.prefix+name, help, names, nil), kind, value, values...)
}

// Health gives the state of each part, and of the whole.
func (r Readings) Health(parts []Status) {
	r.Flag("ready", "Whether the node should be sent traffic.", Ready(parts), nil)
	for _, p := range parts {
		r.Flag("part_up", "Whether a part works, as /readyz lists it.", p.OK, Labels{"part": p.Name})
	}
}

// Store gives the state of the queues in front of the store.
func (r Readings) Store(queues []store.QueueStats) {
	for _, q := range queues {
		queue := Labels{"queue": q.Name}
		r.Gauge("store_waiting_writes", "Writes that are not in the store yet.", float64(q.Waiting), queue)
		r.Counter("store_writes_total", "Writes that the store acknowledged.", q.Stored, queue)
		r.Counter("store_late_writes_total", "Writes whose caller went on without the acknowledgement.", q.Late, queue)
		r.Counter("store_exposed_writes_total", "Late writes that were only in memory when their caller went on.", q.Exposed, queue)
		r.Counter("store_dropped_writes_total", "Writes lost because the queue was full.", q.Dropped, queue)
	}
}
