package trace

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// Everyone stands for all identities.
const Everyone = "all"

const (
	maxTaps       = 8
	maxIdentities = 100
	// maxQueued PDUs wait for a slow reader. Sessions never do.
	maxQueued = 8192
)

// Taps copies the engine's PDUs to the traces that are running. The zero value has none.
type Taps struct {
	mu   sync.Mutex
	open atomic.Pointer[[]*Tap]
}

// Tap is one running trace.
type Tap struct {
	taps    *Taps
	wanted  []func(ulp.Identity) bool
	queue   chan slp.Message
	dropped atomic.Int64
}

// Add offers a PDU to each trace. With none it costs one load.
func (t *Taps) Add(m slp.Message) {
	for _, tap := range t.current() {
		if !tap.wants(m) {
			continue
		}
		m.PDU = bytes.Clone(m.PDU)
		select {
		case tap.queue <- m:
		default:
			tap.dropped.Add(1)
		}
	}
}

func (t *Taps) current() []*Tap {
	if open := t.open.Load(); open != nil {
		return *open
	}
	return nil
}

func (t *Tap) wants(m slp.Message) bool {
	address := ulp.AddressIdentity(m.Handset.Addr().Unmap())
	return slices.ContainsFunc(t.wanted, func(matches func(ulp.Identity) bool) bool { return matches(m.ID) || matches(address) })
}

// Check reports whether a trace can be opened for these identities.
func Check(identities []string) error {
	if len(identities) == 0 || len(identities) > maxIdentities {
		return fmt.Errorf("name from 1 to %d identities or addresses, or %q", maxIdentities, Everyone)
	}
	for _, text := range identities {
		if _, err := ulp.ParseIdentity(text); err != nil && text != Everyone {
			return err
		}
	}
	return nil
}

// Open starts collecting the PDUs of subscribers, or of handsets' addresses.
// Close the Tap after use.
func (t *Taps) Open(identities []string) (*Tap, error) {
	if err := Check(identities); err != nil {
		return nil, err
	}
	tap := &Tap{taps: t, queue: make(chan slp.Message, maxQueued)}
	for _, text := range identities {
		matches := ladder.IdentityMatcher(text)
		tap.wanted = append(tap.wanted, func(id ulp.Identity) bool { return text == Everyone || matches(id) })
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.current()) == maxTaps {
		return nil, fmt.Errorf("%d traces are running, which is the limit", maxTaps)
	}
	t.open.Store(new(append(slices.Clone(t.current()), tap)))
	return tap, nil
}

// Close stops collecting.
func (t *Tap) Close() {
	t.taps.mu.Lock()
	defer t.taps.mu.Unlock()
	t.taps.open.Store(new(slices.DeleteFunc(slices.Clone(t.taps.current()), func(other *Tap) bool { return other == t })))
}

// Copy writes pcapng to out until ctx ends, and then what is still queued.
func (t *Tap) Copy(ctx context.Context, out io.Writer) error {
	w, err := NewWriter(out)
	for err == nil && (ctx.Err() == nil || len(t.queue) > 0) {
		if len(t.queue) == 0 {
			if err = w.Flush(); err != nil {
				break
			}
		}
		select {
		case m := <-t.queue:
			err = w.Write(m)
		case <-ctx.Done():
			t.Close()
		}
	}
	if err == nil {
		err = w.Flush()
	}
	if dropped := t.dropped.Load(); dropped > 0 {
		err = errors.Join(err, fmt.Errorf("%d PDUs were left out, since the trace was read too slowly", dropped))
	}
	return err
}
