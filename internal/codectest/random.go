package codectest

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/eslp/eslp/asn1per"
)

// Generator makes random values of a type, as JSON. It steers towards members
// and enumeration values that it has not yet produced.
type Generator struct {
	rand *rand.Rand
	seen map[part]bool
	done map[*asn1per.Type]bool
	out  []byte
}

// part is a member or an enumeration value.
type part struct {
	of    *asn1per.Type
	index int
}

// NewGenerator returns a generator whose values depend only on seed.
func NewGenerator(seed uint64) *Generator {
	return &Generator{rand: rand.New(rand.NewPCG(seed, 0)), seen: map[part]bool{}, done: map[*asn1per.Type]bool{}}
}

// Covered reports whether every part of t, at any depth, has been produced.
func (g *Generator) Covered(t *asn1per.Type) bool {
	if g.done[t] {
		return true
	}
	for i := range len(t.Members) + len(t.Names) {
		if g.wants(t, i) {
			return false
		}
	}
	g.done[t] = t.Elem == nil || g.Covered(t.Elem)
	return g.done[t]
}

func (g *Generator) wants(t *asn1per.Type, i int) bool {
	return !g.seen[part{t, i}] || i < len(t.Members) && !g.Covered(t.Members[i].Type)
}

// Value returns a valid value of t.
func (g *Generator) Value(t *asn1per.Type) []byte {
	g.out = nil
	g.value(t)
	return g.out
}

// large is the size of JSON at which a value stops growing by choice.
const large = 20_000

func (g *Generator) write(format string, args ...any) { g.out = fmt.Appendf(g.out, format, args...) }

func (g *Generator) value(t *asn1per.Type) {
	switch t.Kind {
	case asn1per.KindNull:
		g.write("null")
	case asn1per.KindBool:
		g.write("%t", g.rand.IntN(2) == 0)
	case asn1per.KindInteger:
		g.write("%d", g.integer(t.Range))
	case asn1per.KindEnum:
		g.write("%q", t.Names[g.pick(t, len(t.Names))])
	case asn1per.KindFixedBits, asn1per.KindBits, asn1per.KindBitString:
		g.bits(t.Range)
	case asn1per.KindOctets:
		g.write(`"%X"`, g.octets(g.size(t.Range, 150)))
	case asn1per.KindText:
		text := make([]byte, g.size(t.Range, 40))
		for i := range text {
			text[i] = t.Alphabet[g.rand.IntN(len(t.Alphabet))]
		}
		quoted, _ := json.Marshal(string(text)) // cannot fail on a string
		g.write("%s", quoted)
	case asn1per.KindUTCTime:
		g.write("%q", asn1per.NewUTCTime(time.Unix(g.rand.Int64N(3e9), 0)))
	case asn1per.KindOID:
		g.write(`"%d.%d.%d"`, g.rand.IntN(3), g.rand.IntN(40), g.rand.Uint64()>>g.rand.IntN(64))
	case asn1per.KindList:
		g.list(t)
	case asn1per.KindSequence:
		g.sequence(t)
	case asn1per.KindChoice:
		m := t.Members[g.pick(t, len(t.Members))]
		g.write("{%q:", m.Name)
		g.value(m.Type)
		g.write("}")
	}
}

func (g *Generator) pick(t *asn1per.Type, n int) int {
	choice := g.rand.IntN(n)
	for i := range n {
		if g.wants(t, (choice+i)%n) {
			choice = (choice + i) % n
			break
		}
	}
	g.seen[part{t, choice}] = true
	return choice
}

// integer favours the bounds, where codecs go wrong.
func (g *Generator) integer(r asn1per.Range) int64 {
	if r.Extensible && g.rand.IntN(2) == 0 {
		r = asn1per.Range{NoMin: true, NoMax: true}
	}
	if r.NoMin {
		r.Min = math.MinInt64 >> g.rand.IntN(63)
	}
	if r.NoMax {
		r.Max = max(math.MaxInt64>>g.rand.IntN(63), r.Min)
	}
	r.Min = min(r.Min, r.Max)
	switch span := uint64(r.Max - r.Min); {
	case g.rand.IntN(6) == 0:
		return r.Min
	case g.rand.IntN(5) == 0 || span == 0:
		return r.Max
	default:
		return r.Min + int64(g.rand.Uint64N(span))
	}
}

func (g *Generator) size(r asn1per.Range, extra int64) int {
	if r.NoMax || r.Extensible || r.Max > r.Min+extra {
		r.Max = r.Min + extra
	}
	if len(g.out) > large {
		r.Max = r.Min
	}
	return int(r.Min + g.rand.Int64N(r.Max-r.Min+1))
}

func (g *Generator) octets(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(g.rand.Uint32())
	}
	return b
}

// bits ends a string of variable size with a one, so that a judge that trims
// named bits gives back the same bytes.
func (g *Generator) bits(r asn1per.Range) {
	n := g.size(r, 70)
	b := g.octets((n + 7) / 8)
	fixed := !r.NoMax && !r.Extensible && r.Min == r.Max
	if n > 0 {
		last := byte(0x80) >> ((n - 1) % 8)
		if b[len(b)-1] &^= last - 1; !fixed {
			b[len(b)-1] |= last
		}
	}
	if fixed {
		g.write(`"%X"`, b)
	} else {
		g.write(`{"value":"%X","length":%d}`, b, n)
	}
}

func (g *Generator) list(t *asn1per.Type) {
	g.write("[")
	for i := range g.size(t.Range, 3) {
		if i > 0 {
			g.write(",")
		}
		g.value(t.Elem)
	}
	g.write("]")
}

func (g *Generator) sequence(t *asn1per.Type) {
	included := make([]bool, len(t.Members))
	groups := map[uint8]bool{0: true}
	for i, m := range t.Members {
		included[i] = len(g.out) < large && (g.rand.IntN(3) == 0 || g.wants(t, i) && g.rand.IntN(4) > 0)
		groups[m.Addition] = groups[m.Addition] || included[i] && !m.Default.Present
	}
	separator := ""
	g.write("{")
	for i, m := range t.Members {
		if !groups[m.Addition] || m.Optional && !included[i] {
			continue
		}
		g.seen[part{t, i}] = true
		start := len(g.out)
		g.write("%s%q:", separator, m.Name)
		valueStart := len(g.out)
		if g.value(m.Type); isDefault(m, string(g.out[valueStart:])) {
			g.out = g.out[:start] // it would not be sent
			continue
		}
		separator = ","
	}
	g.write("}")
}

func isDefault(m asn1per.Member, value string) bool {
	def, ok := m.Default.Get()
	switch {
	case !ok:
		return false
	case m.Type.Kind == asn1per.KindEnum:
		return value == strconv.Quote(m.Type.EnumName(uint16(def)))
	case m.Type.Kind == asn1per.KindBool:
		return value == strconv.FormatBool(def != 0)
	}
	return value == strconv.FormatInt(def, 10)
}
