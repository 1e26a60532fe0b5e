package slp_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

const simulationSeed = 7275

// A simulation is many callers on a network that loses, delays, repeats and so
// reorders what it carries. Each caller draws its fate from the seed.
type simulation struct {
	*slp.Engine
	t       *testing.T
	callers sync.Map // of *simulatedCaller, by identity

	mu       sync.Mutex
	records  map[string]int
	answered []string
	outcomes map[slp.Outcome]int
	sessions int
}

type simulatedCaller struct {
	mu    sync.Mutex
	fate  *rand.Rand
	phone *handset.Handset
}

func (c *simulatedCaller) draw(n int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.fate.IntN(n)
}

// carry has the network deliver something: once at once, late, twice, or never.
func (c *simulatedCaller) carry(deliver func()) {
	switch fate := c.draw(20); {
	case fate == 0:
	case fate < 4:
		time.AfterFunc(time.Duration(c.draw(12_000))*time.Millisecond, deliver)
	case fate < 6:
		time.AfterFunc(time.Duration(c.draw(3))*time.Millisecond, deliver)
		deliver()
	default:
		deliver()
	}
}

type lossyConn struct {
	net.Conn
	caller *simulatedCaller
}

func (c lossyConn) Write(p []byte) (int, error) {
	frame := slices.Clone(p)
	c.caller.carry(func() { _, _ = c.Conn.Write(frame) })
	return len(p), nil
}

func (s *simulation) Deliver(_ context.Context, to slp.Target, init []byte) error {
	known, present := s.callers.Load(to.ID)
	if !present {
		return errors.New("gone")
	}
	c := known.(*simulatedCaller)
	c.carry(func() {
		// A new handset each time forgets the SUPL INITs that it has answered.
		phone := &handset.Handset{ID: c.phone.ID, Version: c.phone.Version, Radio: c.phone.Radio, Position: c.phone.Position, Dial: c.phone.Dial}
		if phone.EarlyPosition = c.draw(3) == 0; c.draw(40) == 0 {
			phone.Fault, phone.Position.Centre = handset.WrongHash, nowhere
		}
		go phone.Answer(context.Background(), init) //nolint:errcheck // the agent's answer is what is judged
	})
	return nil
}

func (s *simulation) Recorded(r slp.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.Origin == slp.NetworkInitiated {
		s.records[r.ID]++
		s.outcomes[r.Outcome]++
	}
}

func (s *simulation) SessionEnded(slp.Summary) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions++
}

func (*simulation) Message(slp.Message) {}

func (s *simulation) Incident(i slp.Incident) {
	if i == slp.IncidentPanic {
		s.t.Error("panic")
	}
}

// nowhere is what impostors report.
var nowhere = geo.Point{Lat: 70, Lon: 70}

func (s *simulation) newPhone(c *simulatedCaller, id ulp.Identity, at geo.Point, address netip.Addr) *handset.Handset {
	return &handset.Handset{ID: id, Version: uint8(2 - c.draw(10)/9), Position: geo.Circle(at, 10, 68), Dial: func(context.Context) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go s.ServeConn(context.Background(), theirs, from(address))
		return lossyConn{newSocket(ours), c}, nil
	}}
}

// call is one emergency call. All handsets share a few addresses, as behind a
// carrier's NAT, and each is a kilometre or more from every other.
func (s *simulation) call(n int) {
	c := &simulatedCaller{fate: rand.New(rand.NewPCG(simulationSeed, uint64(n)))}
	target := slp.Target{ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: strconv.Itoa(15550000000 + n)}, Address: netip.AddrFrom4([4]byte{10, 0, 0, byte(n)})}
	place := geo.Point{Lat: float64(n/400)/50 - 3, Lon: float64(n%400)/50 - 4}
	c.phone = s.newPhone(c, target.ID, place, target.Address)
	s.callers.Store(target.ID, c)
	defer s.callers.Delete(target.ID)

	var parts sync.WaitGroup
	defer parts.Wait()
	if c.draw(20) == 0 {
		impostor := s.newPhone(c, target.ID, nowhere, netip.MustParseAddr("10.9.9.9"))
		impostor.QoP.Horizontal = 1000
		parts.Go(func() {
			time.Sleep(time.Second)
			if out, _ := impostor.Start(context.Background()); out.Position.Valid() && out.Position.Centre.DistanceTo(nowhere) > 5 {
				s.t.Errorf("an impostor of caller %d was told %v", n, out.Position.Centre)
			}
		})
	}
	for i := range 1 + c.draw(8)/7*2 {
		req := slp.Request{Target: target, Type: slp.LocationType(i), QoP: geo.QoP{Delay: time.Duration(2+c.draw(28)) * time.Second}}
		wait := time.Duration(i*c.draw(3000)) * time.Millisecond
		parts.Go(func() { time.Sleep(wait); s.request(req, place) })
	}
}

func (s *simulation) request(req slp.Request, place geo.Point) {
	began := time.Now()
	result, err := s.Locate(context.Background(), req)
	if took := time.Since(began); took > req.QoP.Delay || (err == nil) != result.Fix.Valid() || err == nil && result.Fix.Centre.DistanceTo(place) > 5 {
		s.t.Errorf("%v, who is at %v, after %v of %v: %v, %v", req.Target.ID, place, took, req.QoP.Delay, result.Fix.Centre, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answered = append(s.answered, result.RecordID)
}

func TestSimulationAnswersEachRequestOnceAndRightly(t *testing.T) {
	calls := 100_000
	if testing.Short() {
		calls = 2000
	}
	synctest.Test(t, func(t *testing.T) {
		s := &simulation{t: t, records: map[string]int{}, outcomes: map[slp.Outcome]int{}}
		var err error
		s.Engine, err = slp.New(slp.Config{FQDN: fqdn, Positioner: newPositioner(t), Observer: s, Routes: []slp.Route{{Bearer: s, Retransmit: time.Second}}})
		check(t, err)
		for n := range calls {
			go s.call(n)
			if n%20 == 0 {
				time.Sleep(time.Second)
			}
		}
		time.Sleep(3 * time.Minute)
		if synctest.Wait(); s.Stats() != (slp.Stats{}) {
			t.Errorf("left behind: %+v", s.Stats())
		}
		summary := fmt.Sprintf("%d sessions, %d requests, %d records: %v", s.sessions, len(s.answered), len(s.records), s.outcomes)
		unrecorded := func(id string) bool { return s.records[id] != 1 }
		if len(s.records) != len(s.answered) || slices.ContainsFunc(s.answered, unrecorded) || s.sessions < calls || s.outcomes[slp.OutcomeLocated] < calls/2 {
			t.Error(summary)
		}
		t.Log(summary)
	})
}
