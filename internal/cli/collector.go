package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// Go's default lets garbage equal the live memory. That collects too often on
// an idle server, and doubles the cost of many waiting sessions or a national
// cell list. Instead garbage may reach the larger of these.
const (
	garbageBytes   = 64 << 20
	garbagePercent = 25
)

// PaceCollector sets the garbage collector's pace for a server, unless GOGC does.
var PaceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		pace(0)
	}
})

// pace runs after each collection.
func pace(current int) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	metrics.Read(samples)
	percent := gcPercent(samples[0].Value.Uint64() + samples[1].Value.Uint64())
	if percent != current {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*int), pace, percent)
}

// gcPercent moves in steps, since each change pauses the program.
func gcPercent(live uint64) int {
	const smallestHeap = 4 << 20 // the runtime's own
	percent := int(100 * garbageBytes / max(live, smallestHeap))
	return max(percent-percent%garbagePercent, garbagePercent)
}
