package records

import (
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
)

// Summary describes a set of records.
type Summary struct {
	Records int                 `json:"records"`
	First   time.Time           `json:"first,omitzero"`
	Last    time.Time           `json:"last,omitzero"`
	Results map[slp.Outcome]int `json:"results"`
	// Yield is the share that were located, of those that asked for a position
	// rather than a location URI.
	Yield float64 `json:"yield"`
	Quality
	Methods map[geo.Method]Quality `json:"methods"`
}

// Quality describes the records that have a position.
type Quality struct {
	Located int `json:"located"`
	MetQoP  int `json:"met_qop"`
	// TimeToFixMS leaves out answers from a previous position.
	TimeToFixMS Percentiles `json:"time_to_fix_ms"`
	Radius90    Percentiles `json:"radius90_m"`
}

// Percentiles are never too low, and at most 1% too high. Max is exact.
type Percentiles struct {
	P50 float64 `json:"p50"`
	P67 float64 `json:"p67"`
	P95 float64 `json:"p95"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// Summarise reads entries to their end, in bounded memory.
func Summarise(entries iter.Seq2[Entry, error]) (Summary, error) {
	s := Summary{Results: map[slp.Outcome]int{}, Methods: map[geo.Method]Quality{}}
	all, methods := newTally(), map[geo.Method]*tally{}
	for e, err := range entries {
		if err != nil {
			return Summary{}, err
		}
		s.count(e)
		if e.Result != slp.OutcomeLocated {
			continue
		}
		if methods[e.Method] == nil {
			methods[e.Method] = newTally()
		}
		all.add(e)
		methods[e.Method].add(e)
	}
	s.Quality = all.quality()
	for method, t := range methods {
		s.Methods[method] = t.quality()
	}
	if asked := s.Records - s.Results[slp.OutcomeURI] - s.Results[slp.OutcomeAccepted]; asked > 0 {
		s.Yield = float64(s.Located) / float64(asked)
	}
	return s, nil
}

func (s *Summary) count(e Entry) {
	s.Records++
	s.Results[e.Result]++
	if s.First.IsZero() || e.Time.Before(s.First) {
		s.First = e.Time
	}
	if e.Time.After(s.Last) {
		s.Last = e.Time
	}
}

type tally struct {
	located, metQoP   int
	timeToFix, radius histogram
}

func newTally() *tally {
	return &tally{timeToFix: histogram{bins: map[int]bin{}}, radius: histogram{bins: map[int]bin{}}}
}

func (t *tally) add(e Entry) {
	t.located++
	if e.MetQoP {
		t.metQoP++
	}
	if !e.Previous {
		t.timeToFix.add(e.DurationMS)
	}
	if e.Radius90 > 0 {
		t.radius.add(e.Radius90)
	}
}

func (t *tally) quality() Quality {
	return Quality{Located: t.located, MetQoP: t.metQoP, TimeToFixMS: t.timeToFix.percentiles(), Radius90: t.radius.percentiles()}
}

// histogram has bins that are each 1% wide.
type histogram struct {
	bins  map[int]bin
	count int
}

type bin struct {
	count   int
	largest float64
}

func (h *histogram) add(value float64) {
	const smallest, width = 1e-3, 1.01
	i := int(math.Log(max(value, smallest)/smallest) / math.Log(width))
	h.bins[i] = bin{h.bins[i].count + 1, max(h.bins[i].largest, value)}
	h.count++
}

func (h *histogram) percentiles() Percentiles {
	order := slices.Sorted(maps.Keys(h.bins))
	at := func(percent int) float64 {
		seen := 0
		for _, i := range order {
			if seen += h.bins[i].count; seen*100 >= percent*h.count {
				return h.bins[i].largest
			}
		}
		return 0
	}
	return Percentiles{P50: at(50), P67: at(67), P95: at(95), P99: at(99), Max: at(100)}
}
