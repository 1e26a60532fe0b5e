package radio

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/eslp/eslp/geo"
)

const (
	siteScale     = 1e7 // units to the degree
	unknown       = math.MaxUint16
	maxPhysicalID = 1007
)

// site is where an antenna stands. Its radius and height are 0 when not listed.
type site struct {
	lat, lon       int32
	radius, height float32
}

func (s site) point() geo.Point {
	return geo.Point{Lat: float64(s.lat) / siteScale, Lon: float64(s.lon) / siteScale}
}

type accessPoint struct{ site }

// radioCode is a place in radios.
type radioCode uint8

const anyRadio radioCode = 0

var radios = [...]geo.Radio{geo.RadioUnknown, geo.RadioGSM, geo.RadioWCDMA, geo.RadioLTE, geo.RadioNR, geo.RadioCDMA}

func codeOf(radio geo.Radio) radioCode { return radioCode(max(0, slices.Index(radios[:], radio))) }

// cell is one row. It takes 48 bytes and holds no pointer, so that the garbage
// collector has nothing to follow in millions of them.
type cell struct {
	id uint64
	site
	area, channel       uint32
	mcc, mnc            uint16
	physicalID, azimuth uint16 // either may be unknown
	beamWidth           uint8  // 0 when not listed
	radio               radioCode
	mncDigits           uint8
	// samples is how many reports a crowd averaged; 0 for a surveyed site.
	samples uint8
}

func (c *cell) identity() geo.Cell {
	return geo.Cell{Radio: radios[c.radio], Network: geo.Network{MCC: c.mcc, MNC: c.mnc, MNCDigits: c.mncDigits}, Area: c.area, ID: c.id}
}

// cellTable grows in blocks, so that loading never holds two copies.
type cellTable struct {
	blocks                 [][]cell
	count                  int
	byIdentity, byPhysical hashIndex
	timing                 map[*cell]timing
	timedByTile            map[tile][]*cell
}

const blockSize = 1 << 10

func (t *cellTable) at(i int) *cell { return &t.blocks[i/blockSize][i%blockSize] }

func (t *cellTable) add(c cell, timed *timing) {
	if t.count%blockSize == 0 {
		t.blocks = append(t.blocks, make([]cell, blockSize))
	}
	stored := t.at(t.count)
	*stored = c
	t.count++
	if timed == nil || c.physicalID == unknown {
		return
	}
	if t.timing == nil {
		t.timing, t.timedByTile = map[*cell]timing{}, map[tile][]*cell{}
	}
	t.timing[stored] = *timed
	t.timedByTile[c.tile()] = append(t.timedByTile[c.tile()], stored)
}

func (t *cellTable) buildIndexes() {
	t.byIdentity, t.byPhysical = newHashIndex(t.count), newHashIndex(t.count)
	for i := range t.count {
		c := t.at(i)
		t.byIdentity.insert(identityKey(c.mcc, c.mnc, c.id), i)
		if c.physicalID != unknown {
			t.byPhysical.insert(physicalKey(c.mnc, c.physicalID, c.tile()), i)
		}
	}
}

func identityKey(mcc, mnc uint16, id uint64) uint64 { return id ^ uint64(mnc)<<36 ^ uint64(mcc)<<52 }

func physicalKey(mnc, physicalID uint16, at tile) uint64 {
	return uint64(mnc)<<48 | uint64(physicalID)<<32 | uint64(uint16(at.row))<<16 | uint64(uint16(at.column))
}

// find returns the row that best matches id, or nil. If id says too little to
// tell two cells apart, as MNC 1 does of 01 and 001, rival is the other.
func (t *cellTable) find(id geo.Cell) (found, rival *cell) {
	best := 0
	for i := range t.byIdentity.candidates(identityKey(id.Network.MCC, id.Network.MNC, id.ID)) {
		c := t.at(i)
		switch score := matchScore(c.identity(), id); {
		case score > best:
			best, found, rival = score, c, nil
		case score == best && score > 0 && c.identity() != found.identity():
			rival = c
		}
	}
	return found, rival
}

// matchScore is 0 for different cells, and higher the more is known to agree.
func matchScore(a, b geo.Cell) int {
	if a.ID != b.ID || !a.Network.Matches(b.Network) || a.Radio != b.Radio && a.Radio != geo.RadioUnknown && b.Radio != geo.RadioUnknown {
		return 0
	}
	// Long identities are unique in their network, and survive a new area code.
	unique := a.Radio == geo.RadioLTE || a.Radio == geo.RadioNR || a.ID > math.MaxUint16
	if a.Area != b.Area && a.Area != 0 && b.Area != 0 && !unique {
		return 0
	}
	score := 1
	if a.Network.MNCDigits == b.Network.MNCDigits && a.Network.MNCDigits != 0 {
		score += 4
	}
	if a.Radio == b.Radio {
		score += 2
	}
	if a.Area == b.Area {
		score++
	}
	return score
}

// findNear returns the cell of near's network, closest to it, that has the
// physical id of m; or nil.
func (t *cellTable) findNear(near *cell, m geo.CellMeasurement) *cell {
	var found *cell
	closest := float64(neighbourReach)
	for at := range near.tile().around() {
		for i := range t.byPhysical.candidates(physicalKey(near.mnc, m.PhysicalID, at)) {
			c := t.at(i)
			if c.physicalID != m.PhysicalID || c.mcc != near.mcc || c.mnc != near.mnc || !c.couldBe(m) {
				continue
			}
			if distance := near.point().DistanceTo(c.point()); distance < closest {
				found, closest = c, distance
			}
		}
	}
	return found
}

// couldBe reports whether nothing local that m says rules c out.
func (c *cell) couldBe(m geo.CellMeasurement) bool {
	return (c.radio == anyRadio || c.radio == codeOf(m.Cell.Radio)) &&
		(c.physicalID == unknown || !m.HasPhysicalID || c.physicalID == m.PhysicalID) &&
		(c.channel == 0 || m.Channel == 0 || c.channel == m.Channel)
}

// neighbourReach is how far from the serving cell a neighbour is looked for.
const neighbourReach = 25000

// tile is a square of a quarter of a degree.
type tile struct{ row, column int16 }

const tilesPerDegree = 4

func (s site) tile() tile {
	p := s.point()
	return tile{int16((p.Lat + 90) * tilesPerDegree), int16((p.Lon+180)*tilesPerDegree) % (360 * tilesPerDegree)}
}

// around yields t and the eight tiles that touch it.
func (t tile) around() iter.Seq[tile] {
	const columns = 360 * tilesPerDegree
	return func(yield func(tile) bool) {
		for i := range int16(9) {
			if !yield(tile{t.row + i/3 - 1, (t.column + i%3 - 1 + columns) % columns}) {
				return
			}
		}
	}
}

// hashIndex chains the numbers of rows, from 1, by the hash of a key. It takes
// under 8 bytes a row, a fraction of what a map would.
type hashIndex struct {
	first, next []uint32
	shift       int
}

func newHashIndex(rows int) hashIndex {
	width := bits.Len(uint(rows/2) | 1)
	return hashIndex{first: make([]uint32, 1<<width), next: make([]uint32, rows), shift: 64 - width}
}

func (h *hashIndex) bucket(key uint64) *uint32 {
	const golden = 0x9e3779b97f4a7c15
	key *= golden
	return &h.first[(key^key>>32)*golden>>h.shift]
}

func (h *hashIndex) insert(key uint64, row int) {
	first := h.bucket(key)
	h.next[row], *first = *first, uint32(row+1)
}

// candidates yields the rows that may have key, the latest first.
func (h *hashIndex) candidates(key uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		if len(h.first) == 0 {
			return
		}
		for n := *h.bucket(key); n != 0 && yield(int(n-1)); {
			n = h.next[n-1]
		}
	}
}
