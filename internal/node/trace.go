package node

import (
	"fmt"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/trace"
)

func (n *Node) startTrace() error {
	n.stopTrace = func() {}
	n.onClose(func() {
		n.reloading.Lock()
		defer n.reloading.Unlock()
		n.stopTrace()
	})
	return n.setTrace(n.config.Trace)
}

// setTrace closes the file first, since the new trace may append to the same one.
func (n *Node) setTrace(c config.Trace) error {
	n.stopTrace()
	stop, err := n.observer.taps.ToFile(trace.FileConfig{Path: string(c.File), Identities: c.Identities, MaxBytes: c.MaxBytes}, n.log)
	if err != nil {
		return fmt.Errorf("trace: %w", err)
	}
	n.stopTrace = stop
	return nil
}
