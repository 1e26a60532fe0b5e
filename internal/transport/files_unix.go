//go:build unix

package transport

import (
	"math"
	"syscall"
)

// openFileLimit returns how many files the process may open, or 0 if unknown.
func openFileLimit() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return 0
	}
	return int(min(limit.Cur, math.MaxInt32))
}
