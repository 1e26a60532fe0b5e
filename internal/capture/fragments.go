package capture

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/lru"
)

const (
	maxFragmented    = 512
	maxFragments     = 128
	maxDatagram      = 65535
	fragmentLifetime = 30 * time.Second
)

// fragments puts IP packets together again, as tunnels often need.
type fragments struct {
	waiting lru.Map[fragmentKey, *fragmented]
}

type fragmentKey struct {
	src, dst netip.Addr
	id       uint32
}

type fragmented struct {
	began time.Time
	parts []fragment
	held  int
}

type fragment struct {
	offset int
	data   []byte
	last   bool
}

// add returns the whole payload once g completes it, and nil until then.
func (f *fragments) add(at time.Time, g datagram, id uint32, offset int, more bool) []byte {
	key := fragmentKey{g.src, g.dst, id}
	p, ok := f.waiting.Get(key)
	if !ok || at.Sub(p.began) > fragmentLifetime || len(p.parts) == maxFragments || p.held > 2*maxDatagram {
		p = &fragmented{began: at}
		f.waiting.Put(key, p)
		f.waiting.Trim(maxFragmented)
	}
	p.parts, p.held = append(p.parts, fragment{offset, bytes.Clone(g.payload), !more}), p.held+len(g.payload)
	whole := p.join()
	if whole != nil {
		f.waiting.Delete(key)
	}
	return whole
}

func (p *fragmented) join() (whole []byte) {
	slices.SortFunc(p.parts, func(a, b fragment) int { return cmp.Compare(a.offset, b.offset) })
	for _, part := range p.parts {
		if part.offset > len(whole) {
			return nil
		}
		if whole = append(whole, after(part.data, len(whole)-part.offset)...); part.last {
			return whole
		}
	}
	return nil
}
