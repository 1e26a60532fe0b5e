package slp_test

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/radio"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

const fqdn = "e-slp.mnc001.mcc001.pub.3gppnetwork.org"

var (
	alice        = ulp.Identity{Kind: ulp.KindMSISDN, Value: "15555550101"}
	bob          = ulp.Identity{Kind: ulp.KindMSISDN, Value: "15555550102"}
	aliceAddress = netip.MustParseAddr("10.0.0.1")
	otherAddress = netip.MustParseAddr("10.0.0.2")
	forAlice     = slp.Request{Agent: "psap", Target: slp.Target{ID: alice, Address: aliceAddress}}

	home        = geo.Network{MCC: 1, MNC: 1, MNCDigits: 2}
	mast        = geo.Point{Lat: -33.86, Lon: 151.21}
	here        = mast.Offset(300, 200)
	elsewhere   = mast.Offset(-400, -300)
	homeCell    = serving(geo.Cell{Radio: geo.RadioLTE, Network: home, Area: 1, ID: 257})
	foreignCell = serving(geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 262, MNC: 2, MNCDigits: 2}, Area: 9, ID: 999})
)

func serving(c geo.Cell) geo.Observations {
	return geo.Observations{Cells: []geo.CellMeasurement{{Cell: c, Serving: true}}}
}

func newPositioner(tb testing.TB) slp.Positioner {
	tb.Helper()
	path, lists := filepath.Join(tb.TempDir(), "cells.csv"), &radio.Lists{}
	check(tb, os.WriteFile(path, []byte("radio,mcc,net,area,cell,lon,lat,range\nLTE,1,1,1,257,151.21,-33.86,1500\n"), 0o600))
	_, err := lists.Load(radio.Files{Cells: []string{path}})
	check(tb, err)
	p, err := position.New(position.Config{Radio: lists})
	check(tb, err)
	return p
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// A world is an engine with all around it in memory. It is the engine's Bearer,
// Observer and Reporter.
type world struct {
	*slp.Engine
	t testing.TB
	// inits has each SUPL INIT that no phone is there to take.
	inits chan []byte

	mu        sync.Mutex
	phone     *handset.Handset
	outcomes  []handset.Outcome
	messages  []slp.Message
	records   []slp.Record
	reports   []slp.Record
	summaries []slp.Summary
	incidents []slp.Incident
}

type option func(*slp.Config)

func newWorld(tb testing.TB, options ...option) *world {
	w := &world{t: tb, inits: make(chan []byte, 100)}
	cfg := slp.Config{
		FQDN: fqdn, HomeNetworks: []geo.Network{home}, URIPrefix: "https://lis.example.net/held/",
		Routes: []slp.Route{{Name: "udp", Bearer: w, Retransmit: time.Second}}, Positioner: newPositioner(tb), Observer: w, Reporter: w,
	}
	for _, o := range options {
		o(&cfg)
	}
	var err error
	w.Engine, err = slp.New(cfg)
	check(tb, err)
	return w
}

// inWorld runs test on a fake clock, and then checks that every path has freed
// its session and its connection.
func inWorld(t *testing.T, test func(*testing.T, *world), options ...option) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, options...)
		test(t, w)
		time.Sleep(3 * time.Minute)
		if load := w.Stats(); load != (slp.Stats{}) || w.Expects(aliceAddress) {
			t.Errorf("left behind: %+v, still expected: %v", load, w.Expects(aliceAddress))
		}
		w.Close()
	})
}

func (w *world) Deliver(_ context.Context, _ slp.Target, init []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.phone == nil {
		w.inits <- init
		return nil
	}
	go func(phone *handset.Handset) {
		if out, err := phone.Answer(context.Background(), init); !errors.Is(err, handset.ErrRepeated) {
			note(w, &w.outcomes, out)
		}
	}(w.phone)
	return nil
}

func note[T any](w *world, list *[]T, v T) {
	w.mu.Lock()
	defer w.mu.Unlock()
	*list = append(*list, v)
}

func (w *world) Message(m slp.Message) {
	m.PDU = slices.Clone(m.PDU)
	note(w, &w.messages, m)
}
func (w *world) Recorded(r slp.Record)      { note(w, &w.records, r) }
func (w *world) Report(r slp.Record)        { note(w, &w.reports, r) }
func (w *world) SessionEnded(s slp.Summary) { note(w, &w.summaries, s) }
func (w *world) Incident(i slp.Incident)    { note(w, &w.incidents, i) }

// latest returns the last of a list, once all that can happen now has.
func latest[T any](w *world, list *[]T) T {
	w.t.Helper()
	synctest.Wait()
	if len(*list) == 0 {
		w.t.Fatalf("no %T", *list)
	}
	return (*list)[len(*list)-1]
}

func (w *world) count(name string) (n int) {
	synctest.Wait()
	for _, m := range w.messages {
		if m.Name == name {
			n++
		}
	}
	return n
}

func (w *world) wantIncident(i slp.Incident) {
	w.t.Helper()
	if synctest.Wait(); !slices.Contains(w.incidents, i) {
		w.t.Errorf("incidents are %v, want %s", w.incidents, i)
	}
}

func from(address netip.Addr) slp.Peer {
	return slp.Peer{Address: netip.AddrPortFrom(address, 40000), Transport: "tls"}
}

func (w *world) connect(peer slp.Peer) net.Conn {
	ours, theirs := net.Pipe()
	go w.ServeConn(context.Background(), theirs, peer)
	return newSocket(ours)
}

func (w *world) newPhone(id ulp.Identity, at geo.Point, peer slp.Peer) *handset.Handset {
	return &handset.Handset{
		ID: id, Radio: homeCell, Position: geo.Circle(at, 10, 68),
		Dial: func(context.Context) (net.Conn, error) { return w.connect(peer), nil },
	}
}

// alicesPhone returns a handset that SUPL INIT reaches from now on.
func (w *world) alicesPhone() *handset.Handset {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.phone = w.newPhone(alice, here, from(aliceAddress))
	return w.phone
}

// A socket is a pipe whose writes wait in a buffer, as a network's do.
type socket struct {
	net.Conn
	mu     sync.Mutex
	queue  chan []byte
	closed bool
}

func newSocket(pipe net.Conn) *socket {
	s := &socket{Conn: pipe, queue: make(chan []byte, 16)}
	go func() {
		defer pipe.Close()
		for data := range s.queue {
			_ = pipe.SetWriteDeadline(time.Now().Add(time.Minute))
			_, _ = pipe.Write(data)
		}
	}()
	return s
}

func (s *socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return 0, net.ErrClosed
	}
	s.queue <- slices.Clone(p)
	return len(p), nil
}

func (s *socket) SetDeadline(t time.Time) error { return s.SetReadDeadline(t) }

func (s *socket) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.closed = true
		close(s.queue)
	}
	return nil
}

// A reply is how, and after how long, a request was answered.
type reply struct {
	slp.Result
	err  error
	took time.Duration
}

func (w *world) ask(req slp.Request) <-chan reply {
	replies := make(chan reply, 1)
	go func() { replies <- w.locate(req) }()
	synctest.Wait()
	return replies
}

func (w *world) locate(req slp.Request) reply {
	began := time.Now()
	result, err := w.Locate(context.Background(), req)
	return reply{result, err, time.Since(began)}
}

func (r reply) wantAt(t *testing.T, p geo.Point) reply {
	t.Helper()
	if r.err != nil || r.Fix.Centre.DistanceTo(p) > 3 {
		t.Fatalf("got %+v, %v; want %v", r.Fix, r.err, p)
	}
	return r
}

func (r reply) wantError(t *testing.T, want error) reply {
	t.Helper()
	if !errors.Is(r.err, want) || r.Fix.Valid() {
		t.Fatalf("got %+v, %v; want %v", r.Fix, r.err, want)
	}
	return r
}

func (r reply) wantAfter(t *testing.T, want time.Duration) {
	t.Helper()
	if r.took != want {
		t.Errorf("answered after %v, want %v", r.took, want)
	}
}

func with(req slp.Request, kind slp.LocationType) slp.Request {
	req.Type = kind
	return req
}

// A script plays the handset PDU by PDU.
type script struct {
	t       testing.TB
	conn    net.Conn
	frames  *ulp.FrameReader
	version ulp.Version
	id      ulp.SessionID
	ver     asn1per.Opt[ulp.Ver]
}

func (w *world) newScript(peer slp.Peer) *script {
	id, _ := ulp.NewSETID(alice)
	conn := w.connect(peer)
	w.t.Cleanup(func() { conn.Close() })
	return &script{
		t: w.t, conn: conn, frames: ulp.NewFrameReader(conn), version: ulp.Version{Maj: 2},
		id: ulp.SessionID{SETSessionID: &ulp.SETSessionID{SessionID: 7, SETID: id}},
	}
}

// answering returns a script that has read a SUPL INIT.
func (w *world) answering(init []byte) *script {
	s := w.newScript(from(aliceAddress))
	s.id.SLPSessionID, s.ver = decode(w.t, init).SessionID.SLPSessionID, asn1per.Some(ulp.InitHashSHA256(fqdn, init))
	return s
}

func decode(tb testing.TB, frame []byte) *ulp.PDU {
	tb.Helper()
	var pdu ulp.PDU
	check(tb, pdu.UnmarshalPER(frame))
	return &pdu
}

func (s *script) encode(msg ulp.Message) []byte {
	frame, err := (&ulp.PDU{Version: s.version, SessionID: s.id, Message: msg}).AppendFrame(nil)
	check(s.t, err)
	return frame
}

func (s *script) write(data []byte) *script {
	_, err := s.conn.Write(data)
	check(s.t, err)
	return s
}

func (s *script) send(msg ulp.Message) *script { return s.write(s.encode(msg)) }

func (s *script) expect(name string) *ulp.PDU {
	s.t.Helper()
	frame, err := s.frames.Next()
	check(s.t, err)
	pdu := decode(s.t, frame)
	if pdu.Message.Name() != name {
		s.t.Fatalf("got %s, want %s", pdu.Message.Name(), name)
	}
	if name == "SUPL RESPONSE" {
		s.id.SLPSessionID = pdu.SessionID.SLPSessionID
	}
	return pdu
}

func (s *script) expectEnd(want ulp.StatusCode) *ulp.PDU {
	s.t.Helper()
	pdu := s.expect("SUPL END")
	if got := pdu.Message.SUPLEND.StatusCode; got != asn1per.Some(want) {
		s.t.Fatalf("SUPL END has status %v, want %v", got, want)
	}
	return pdu
}

func (s *script) expectClose() {
	s.t.Helper()
	if frame, err := s.frames.Next(); err == nil {
		s.t.Fatalf("got %s, want the connection closed", decode(s.t, frame).Message.Name())
	}
}

var lppCapable = ulp.SETCapabilities{
	PosTechnology: ulp.PosTechnology{AGPSSETBased: true},
	PosProtocol:   ulp.PosProtocol{Ver2PosProtocolExtension: &ulp.Ver2PosProtocolExtension{LPP: true}},
}

func start() ulp.Message {
	cell, _ := ulp.NewLocationIDs(homeCell)
	return ulp.Message{SUPLSTART: &ulp.SUPLSTART{SETCapabilities: lppCapable, LocationID: cell}}
}

// posInit names the home cell, and gives a position if there is one.
func (s *script) posInit(at ...geo.Point) ulp.Message {
	cell, _ := ulp.NewLocationIDs(homeCell)
	p := &ulp.SUPLPOSINIT{SETCapabilities: lppCapable, LocationID: cell, Ver: s.ver}
	for _, point := range at {
		fix := geo.Circle(point, 10, 68)
		fix.Time = time.Now()
		p.Position = ulp.NewPosition(fix)
	}
	return ulp.Message{SUPLPOSINIT: p}
}

// emptyLPP is a message with no body, which calls for no answer.
func emptyLPP() ulp.Message { return ulp.LPPMessage([]byte{0}) }
