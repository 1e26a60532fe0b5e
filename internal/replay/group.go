package replay

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/lru"
	"github.com/eslp/eslp/ulp"
)

const (
	// An ended session waits this long for the agent's answer and for stragglers.
	linger   = 15 * time.Second
	maxEnded = 4096
	// A session is given up after this long without a message.
	idleLimit = 150 * time.Second
	maxLive   = 65536
	// maxBytes bounds the PDUs of all the sessions that are held.
	maxBytes = 128 << 20
)

// Grouper passes on each session once it is over. Set Emit before use.
type Grouper struct {
	Emit func(*Session) error

	live, ended lru.Map[*group, struct{}]
	byKey       map[groupKey]*group
	requests    lru.Map[uint64, *request]
	bytes       int
	now         time.Time
	err         error
}

// A group is a session that is still being gathered.
type group struct {
	Session
	keys  []groupKey
	last  time.Time
	ended bool
	// connection is the latest, as a handset may make a second attempt.
	connection uint64
}

// A groupKey has one of its members set, or slpSession with slpName, or connection with setSession.
type groupKey struct {
	slpSession string
	slpName    string
	connection uint64
	setSession int
	identity   ulp.Identity
	address    netip.Addr
}

// Add takes the capture's next message.
func (g *Grouper) Add(m capture.Message) error {
	if m.Time.After(g.now) {
		g.now = m.Time
	}
	g.expire()
	if m.Protocol == capture.MLP {
		g.addMLP(m)
	} else {
		g.addULP(m)
	}
	return g.err
}

// Pause passes on the sessions that have ended, when a live capture falls silent.
func (g *Grouper) Pause() error {
	if g.requests.Len() == 0 {
		g.expireFrom(&g.ended, 0, linger)
	}
	return g.err
}

// Close passes on all that is left, in the order in which it began.
func (g *Grouper) Close(until time.Time) error {
	g.now = until
	for g.requests.Len() > 0 {
		g.giveUpOldestRequest()
	}
	var rest []*group
	for _, list := range []*lru.Map[*group, struct{}]{&g.ended, &g.live} {
		for s, _, ok := list.Oldest(); ok; s, _, ok = list.Oldest() {
			rest = append(rest, s)
			list.Delete(s)
		}
	}
	slices.SortStableFunc(rest, func(a, b *group) int { return a.Start().Compare(b.Start()) })
	for _, s := range rest {
		g.finish(s)
	}
	return g.err
}

func (g *Grouper) addULP(m capture.Message) {
	m.Data = bytes.Clone(m.Data)
	step := ladder.Step{Time: m.Time, Direction: ladder.ToHandset, Via: m.Via, Summary: ladder.Summarize(m.Data)}
	handset, server := m.Dst, m.Src
	if m.FromClient || m.Connection == 0 && (step.Name == ladder.Start || step.Name == ladder.PosInit) {
		step.Direction, handset, server = ladder.FromHandset, m.Src, m.Dst
	}
	keys := keysOf(m.Connection, step)
	s := g.find(keys, step)
	if s == nil {
		s = new(group)
	}
	if !s.Handset.IsValid() || m.Connection != 0 {
		s.Handset, s.Server = handset, server
	}
	if m.Connection > s.connection {
		s.connection, s.Hangup = m.Connection, ladder.Hangup{}
	}
	if !step.Identity.IsZero() {
		keys = append(keys, groupKey{identity: step.Identity})
	}
	g.index(s, append(keys, groupKey{connection: m.Connection, setSession: anySession}, groupKey{address: handset.Addr()}))
	s.ended = s.ended || step.Ends()
	g.append(s, m, step)
}

// NoteLoss keeps a fault of the capture from being blamed on the parties.
func (g *Grouper) NoteLoss(connection uint64) {
	if s := g.byKey[groupKey{connection: connection, setSession: anySession}]; s != nil {
		s.Incomplete = true
	}
}

// NoteHangup records who left a session that had not ended.
func (g *Grouper) NoteHangup(h capture.Hangup) {
	if s := g.byKey[groupKey{connection: h.Connection, setSession: anySession}]; s != nil && s.connection == h.Connection {
		s.Hangup = ladder.Hangup{Time: h.Time, ByHandset: h.ByClient}
	}
}

// anySession stands for a connection's latest session.
const anySession = -1

// keysOf returns the keys under which a PDU's session may be known, surest first.
func keysOf(connection uint64, step ladder.Step) (keys []groupKey) {
	if number, ok := step.SETSession.Get(); ok {
		keys = append(keys, groupKey{connection: connection, setSession: int(number) + 1})
	}
	if step.Session != "" {
		keys = append(keys, groupKey{slpSession: step.Session, slpName: step.SLPName})
	}
	if keys == nil {
		return []groupKey{{connection: connection, setSession: anySession}}
	}
	return keys
}

func (g *Grouper) find(keys []groupKey, step ladder.Step) *group {
	for _, key := range keys {
		s := g.byKey[key]
		begins := step.Name == ladder.Init || step.Name == ladder.Start || step.Name == ladder.PosInit && key.connection == 0
		if s == nil || s.ended && begins {
			continue
		}
		// A handset may use one number for two sessions on a connection.
		if known := s.SessionID(); cmp.Or(step.Session, known) == cmp.Or(known, step.Session) {
			return s
		}
	}
	return nil
}

func (g *Grouper) index(s *group, keys []groupKey) {
	if g.byKey == nil {
		g.byKey = map[groupKey]*group{}
	}
	for _, key := range keys {
		if key.connection == 0 && key.setSession != 0 {
			continue // datagrams share no connection
		}
		if !slices.Contains(s.keys, key) {
			if len(s.keys) >= maxSteps {
				return
			}
			s.keys = append(s.keys, key)
		}
		g.byKey[key] = s
	}
}

func (g *Grouper) append(s *group, m capture.Message, step ladder.Step) {
	if len(s.Steps) < maxSteps {
		g.bytes += len(m.Data)
	}
	s.add(m, step)
	if s.last = g.now; s.ended {
		g.live.Delete(s)
		g.ended.Put(s, struct{}{})
	} else {
		g.live.Put(s, struct{}{})
	}
}

func (g *Grouper) expire() {
	for _, r, ok := g.requests.Oldest(); ok && (g.requests.Len() > maxLive || g.now.Sub(r.arrived) > idleLimit); _, r, ok = g.requests.Oldest() {
		g.giveUpOldestRequest()
	}
	g.expireFrom(&g.ended, maxEnded, linger)
	g.expireFrom(&g.live, maxLive, idleLimit)
}

func (g *Grouper) expireFrom(list *lru.Map[*group, struct{}], most int, idle time.Duration) {
	for s, _, ok := list.Oldest(); ok && (list.Len() > most || g.bytes > maxBytes || g.now.Sub(s.last) > idle); s, _, ok = list.Oldest() {
		list.Delete(s)
		g.finish(s)
	}
}

func (g *Grouper) finish(s *group) {
	for _, key := range s.keys {
		if g.byKey[key] == s {
			delete(g.byKey, key)
		}
	}
	for _, m := range s.Messages {
		g.bytes -= len(m.Data)
	}
	if s.Until = g.now; g.err == nil {
		g.err = g.Emit(&s.Session)
	}
}
