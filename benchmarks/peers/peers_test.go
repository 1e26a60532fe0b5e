package peers

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata"
)

var chartFile = flag.String("chart", "", "write the ratios as an SVG chart to this `file`")

// Contestants take turns, and each keeps its best turn: noise only adds time.
const (
	turns      = 9
	turnLength = 10 * time.Millisecond
)

// field is who takes part in a race.
type field struct{ ours, fresh, erlang, asn1c contestant }

// result is each contestant's nanoseconds per PDU, or +Inf if it could not run.
type result struct{ ours, fresh, erlang, asn1c float64 }

func (r result) ratio() float64 { return min(r.erlang, r.asn1c) / r.ours }

// row is the results for one PDU, or one set of them.
type row struct {
	name           string
	octets         int
	decode, encode result
}

func (f field) race(j job) result {
	entrants := []contestant{f.ours, f.fresh, f.erlang, f.asn1c}
	rounds, best := make([]int, len(entrants)), make([]float64, len(entrants))
	for i, run := range entrants {
		rounds[i], best[i] = roundsPerTurn(run, j), math.Inf(1)
	}
	for range turns {
		for i, run := range entrants {
			if rounds[i] > 0 {
				best[i] = min(best[i], float64(run(j, rounds[i]))/float64(rounds[i]*len(j.pdus)))
			}
		}
	}
	return result{best[0], best[1], best[2], best[3]}
}

func roundsPerTurn(run contestant, j job) int {
	run(j, 1) // Erlang loads a module on its first use
	for rounds := 1; ; rounds *= 4 {
		switch took := run(j, rounds); {
		case took == 0:
			return 0
		case took > turnLength/4:
			return max(1, int(time.Duration(rounds)*turnLength/took))
		}
	}
}

func (f field) measure(name, proto string, vectors ...codectest.Vector) row {
	var pdus [][]byte
	octets := 0
	for _, v := range vectors {
		pdus, octets = append(pdus, v.Hex), octets+len(v.Hex)
	}
	return row{name, octets / len(pdus), f.race(job{decode, proto, pdus}), f.race(job{encode, proto, pdus})}
}

// BenchmarkPeers is meant to run once, with -benchtime 1x. It prints its tables.
func BenchmarkPeers(b *testing.B) {
	f := field{reusing(b), fresh(b), erlangPeer(b), asn1cPeer(b)}
	var recorded, random []row
	for _, v := range codectest.Load(b, refdata.Path(b, "vectors", "real.jsonl")) {
		recorded = append(recorded, f.measure(v.Name, v.Proto, v))
	}
	for _, proto := range []string{"ulp", "lpp", "rrlp"} {
		vectors := codectest.Load(b, refdata.Path(b, "vectors", proto+".jsonl.gz"))
		random = append(random, f.measure(fmt.Sprintf("%d random %s", len(vectors), proto), proto, vectors...))
	}
	printTable(slices.Concat(recorded, random))
	summarise(b, decode, recorded, func(r row) result { return r.decode })
	summarise(b, encode, recorded, func(r row) result { return r.encode })
	b.ReportMetric(0, "ns/op")
	if *chartFile != "" {
		must(b, os.WriteFile(*chartFile, chart(recorded), 0o644))
	}
}

func printTable(rows []row) {
	fmt.Println("\nNanoseconds per PDU. The ratio is the faster peer's time over ours with a reused value or buffer.")
	fmt.Printf("\n| %-32s | Bytes |  Decode |   Fresh |  Erlang |   asn1c |  Ratio |  Encode |   Fresh |  Erlang |   asn1c |  Ratio |\n", "PDU")
	fmt.Println("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
	for _, r := range rows {
		fmt.Printf("| %-32s | %5d |", r.name, r.octets)
		for _, result := range []result{r.decode, r.encode} {
			for _, nanoseconds := range []float64{result.ours, result.fresh, result.erlang, result.asn1c} {
				if math.IsInf(nanoseconds, 0) {
					fmt.Printf(" %7s |", "-")
				} else {
					fmt.Printf(" %7.0f |", nanoseconds)
				}
			}
			fmt.Printf(" %5.1f× |", result.ratio())
		}
		fmt.Println()
	}
	fmt.Println()
}

func summarise(b *testing.B, op operation, rows []row, of func(row) result) {
	var reusedLogs, freshLogs float64
	lowest := rows[0]
	for _, r := range rows {
		reusedLogs += math.Log(of(r).ratio())
		freshLogs += math.Log(of(r).ratio() * of(r).ours / of(r).fresh)
		if of(r).ratio() < of(lowest).ratio() {
			lowest = r
		}
	}
	mean := math.Exp(reusedLogs / float64(len(rows)))
	fmt.Printf("Real PDUs, %s: geometric mean %.1f× (fresh: %.1f×), lowest %.1f× (%s)\n",
		op, mean, math.Exp(freshLogs/float64(len(rows))), of(lowest).ratio(), lowest.name)
	b.ReportMetric(mean, string(op)+"-ratio")
}
