package position

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/radio"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

var (
	noon    = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
	mast    = geo.Point{Lat: -33.9, Lon: 151.2}
	caller  = mast.Offset(300, 200)
	sky     = sim.NewSky(noon)
	serving = geo.CellMeasurement{Serving: true, Cell: geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 1, MNC: 1}, Area: 1, ID: 257}}
)

const lists = `radio,mcc,net,area,cell,pci,lon,lat,range,time_offset,prs_index,bssid
LTE,1,1,1,257,7,151.2,-33.9,1000,0,10,
LTE,1,1,1,513,8,151.215,-33.9,1000,0,10,
LTE,1,1,1,769,9,151.2,-33.887,1000,0,11,
LTE,1,1,1,1025,10,151.19,-33.908,1000,0,10,
WIFI,,,,,,151.20324,-33.8982,50,,,02:00:00:00:00:01
`

func newPositioner(tb testing.TB, ephemeris gnss.Source) *Positioner {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "cells.csv")
	if err := os.WriteFile(path, []byte(lists), 0o600); err != nil {
		tb.Fatal(err)
	}
	var l radio.Lists
	if _, err := l.Load(radio.Files{Cells: []string{path}}); err != nil {
		tb.Fatal(err)
	}
	p, err := New(Config{Radio: &l, Ephemeris: ephemeris, Barometer: Barometer{ReferencePressure: 1013.25, ReferenceHeight: 20, Uncertainty: 20}})
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// session plays the engine's part.
type session struct {
	testing.TB
	slp.Dialogue
	now  time.Time
	goal slp.Goal
	// last is our latest turn.
	last slp.Turn
}

func newSession(tb testing.TB, p *Positioner) *session {
	s := &session{TB: tb, Dialogue: p.Begin(), now: noon, goal: slp.Goal{Deadline: noon.Add(20 * time.Second)}}
	s.Observe(noon, geo.Observations{Cells: []geo.CellMeasurement{serving}})
	return s
}

func capable(modes mode) *ulp.SETCapabilities {
	return &ulp.SETCapabilities{PrefMethod: ulp.PrefMethodNoPreference, PosTechnology: ulp.PosTechnology{
		AutonomousGPS: modes&standalone != 0, AGPSSETBased: modes&setBased != 0, AGPSSETassisted: modes&setAssisted != 0,
	}}
}

func (s *session) start(setup slp.Setup) {
	s.Helper()
	s.last = must(s.Start(s.now, s.goal, setup))(s)
}

type encoder interface {
	AppendPER([]byte) ([]byte, error)
}

func (s *session) encode(messages ...encoder) (payloads [][]byte) {
	for _, m := range messages {
		payloads = append(payloads, must(m.AppendPER(nil))(s))
	}
	return payloads
}

// receive delivers the handset's messages, a second later.
func (s *session) receive(messages ...encoder) {
	s.Helper()
	s.now = s.now.Add(time.Second)
	s.last = must(s.Receive(s.now, s.goal, s.encode(messages...)))(s)
}

func (s *session) sentLPP() (messages []*lpp.Message) {
	s.Helper()
	for _, payload := range s.last.Send {
		m := new(lpp.Message)
		if err := m.UnmarshalPER(payload); err != nil {
			s.Fatal(err)
		}
		messages = append(messages, m)
	}
	return messages
}

// request returns the last message sent, which must ask for a location.
func (s *session) request() *lpp.Message {
	s.Helper()
	sent := s.sentLPP()
	if len(sent) == 0 || sent[len(sent)-1].RequestLocationInformation() == nil || s.last.Done {
		s.Fatalf("sent %d messages, done %t; want a location request", len(sent), s.last.Done)
	}
	return sent[len(sent)-1]
}

// locate takes an LPP session as far as our location request.
func (s *session) locate(c *lpp.ProvideCapabilitiesR9IEs) *lpp.RequestLocationInformationR9IEs {
	s.Helper()
	s.start(slp.Setup{Protocol: slp.LPP, Capabilities: capable(0)})
	s.receive(answer(s.sentLPP()[0].TransactionID, c.Body()))
	return s.request().RequestLocationInformation()
}

func (s *session) report(r *lpp.ProvideLocationInformationR9IEs) {
	s.Helper()
	s.receive(answer(s.request().TransactionID, r.Body()))
}

func (s *session) wantDone(method geo.Method, within float64) geo.Fix {
	s.Helper()
	fix, _ := s.Best()
	if off := fix.Centre.DistanceTo(caller); !s.last.Done || fix.Method != method || off > within {
		s.Fatalf("done %t by %q, %.0f m off; want done by %q within %.0f m", s.last.Done, fix.Method, off, method, within)
	}
	return fix
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

func satellites(modes ...int) *lpp.ProvideCapabilitiesR9IEs {
	c := &lpp.AGNSSProvideCapabilities{}
	for system := range gnss.Systems {
		c.GNSSSupportList = append(c.GNSSSupportList, lpp.GNSSSupportElement{GNSSID: measure.ID(system), AGNSSModes: lpp.PositioningModes{PosModes: asn1per.BitsOf(modes...)}})
	}
	return &lpp.ProvideCapabilitiesR9IEs{AGNSSProvideCapabilities: c}
}

const (
	ueBased    = lpp.PositioningModesPosModesUEBased
	ueAssisted = lpp.PositioningModesPosModesUEAssisted
)

func estimate(at geo.Point, radius float64) *lpp.ProvideLocationInformationR9IEs {
	return &lpp.ProvideLocationInformationR9IEs{CommonIEsProvideLocationInformation: &lpp.CommonIEsProvideLocationInformation{
		LocationEstimate: lpp.NewLocationCoordinates(geo.Circle(at, radius, 68)),
	}}
}

func failure() *lpp.ProvideLocationInformationR9IEs {
	return &lpp.ProvideLocationInformationR9IEs{CommonIEsProvideLocationInformation: &lpp.CommonIEsProvideLocationInformation{LocationError: &lpp.LocationError{}}}
}

func (s *session) measurements() *lpp.ProvideLocationInformationR9IEs {
	return &lpp.ProvideLocationInformationR9IEs{AGNSSProvideLocationInformation: &lpp.AGNSSProvideLocationInformation{
		GNSSSignalMeasurementInformation: must(sky.Receiver(caller, 40).LPP(s.now))(s),
	}}
}
