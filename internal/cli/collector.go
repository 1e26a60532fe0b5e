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

// A collection costs in proportion to the memory that holds pointers, such as
// the store's index of subscribers. Garbage may be a multiple of that too, for
// as long as the heap stays small.
const (
	garbagePerScanned = 6
	smallHeapBytes    = 384 << 20
)

// PaceCollector sets the garbage collector's pace for a server, unless GOGC does.
var PaceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		pace(0)
	}
})

// pace runs after each collection.
func pace(current int) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	percent := gcPercent(samples[0].Value.Uint64()+samples[1].Value.Uint64(), samples[2].Value.Uint64())
	if percent != current {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*int), pace, percent)
}

// gcPercent moves in steps, since each change pauses the program.
func gcPercent(live, scanned uint64) int {
	const smallestHeap = 4 << 20 // the runtime's own
	room := smallHeapBytes - min(live, smallHeapBytes)
	garbage := max(garbageBytes, min(garbagePerScanned*scanned, room))
	percent := int(100 * garbage / max(live, smallestHeap))
	return max(percent-percent%garbagePercent, garbagePercent)
}
