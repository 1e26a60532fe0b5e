package radio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/eslp/eslp/geo"
)

var origin = geo.Point{Lat: -41.3, Lon: 179.999}

func coordinates(east, north float64) string {
	p := origin.Offset(east, north)
	return fmt.Sprintf("%.7f,%.7f", p.Lat, p.Lon)
}

func servingCell(radio geo.Radio, digits uint8, area uint32, id uint64) geo.CellMeasurement {
	return geo.CellMeasurement{Serving: true, Cell: geo.Cell{Radio: radio, Network: geo.Network{MCC: 1, MNC: 1, MNCDigits: digits}, Area: area, ID: id}}
}

func (l *Lists) byCells(cells ...geo.CellMeasurement) geo.Fix {
	return l.Estimate(geo.Observations{Cells: cells}).Fix
}

func TestCellIdentities(t *testing.T) {
	l, _ := load(t, "radio,mcc,net,area,cell,lat,lon\nGSM,1,1,5,7,1,1\nUMTS,1,1,5,7,2,2\nLTE,1,01,5,7,3,3\nLTE,1,001,5,7,3,3.1\nNR,1,1,5,68719476735,4,4\nGSM,1,1,5,7,5,5\n")
	for name, c := range map[string]struct {
		cell geo.CellMeasurement
		lon  float64
	}{
		"a later row wins": {servingCell(geo.RadioGSM, 0, 5, 7), 5}, "by radio": {servingCell(geo.RadioWCDMA, 0, 5, 7), 2},
		"MNC 01": {servingCell(geo.RadioLTE, 2, 5, 7), 3}, "MNC 001, new area": {servingCell(geo.RadioLTE, 3, 6, 7), 3.1},
		"36 bits": {servingCell(geo.RadioNR, 2, 5, 1<<36-1), 4}, "GSM in another area": {servingCell(geo.RadioGSM, 0, 6, 7), 0},
	} {
		if fix := l.byCells(c.cell); fix.Centre.Lon != c.lon {
			t.Errorf("%s: got %+v", name, fix)
		}
	}
	if fix := l.byCells(servingCell(geo.RadioLTE, 0, 5, 7)); !fix.Contains(geo.Point{Lat: 3, Lon: 3}) || !fix.Contains(geo.Point{Lat: 3, Lon: 3.1}) {
		t.Errorf("an MNC of unknown length gave %+v, want both cells in it", fix)
	}
}

func TestEachMeasurementNarrowsTheCell(t *testing.T) {
	l, _ := load(t, "radio,mcc,net,area,cell,pci,lat,lon,range,azimuth,beamwidth\nLTE,1,1,5,1,1,"+coordinates(0, 0)+",3000,90,65\nLTE,1,1,5,2,2,"+coordinates(2400, 1800)+",3000,,\n"+
		"LTE,1,1,5,3,3,"+coordinates(2400, -1800)+",3000,,\n")
	caller, serving := origin.Offset(1700, 900), servingCell(geo.RadioLTE, 2, 5, 1)
	sector := l.byCells(serving)
	serving.Range, serving.Strength = geo.TimingAdvance(geo.RadioLTE, 25), -118
	ranged := l.byCells(serving)
	neighbour := func(pci uint16, strength float64) geo.CellMeasurement {
		return geo.CellMeasurement{Cell: geo.Cell{Radio: geo.RadioLTE}, PhysicalID: pci, HasPhysicalID: true, Strength: strength}
	}
	compared := l.byCells(serving, neighbour(2, -111), neighbour(3, -128), neighbour(4, -100))
	last := math.Inf(1)
	for i, fix := range []geo.Fix{sector, ranged, compared} {
		if off := fix.Centre.DistanceTo(caller); !fix.Contains(caller) || off >= last || fix.Radius90() > 3000 {
			t.Errorf("step %d: %.0f m off after %.0f m, radius %.0f m", i, off, last, fix.Radius90())
		}
		last = fix.Centre.DistanceTo(caller)
	}
	if serving.Stale = true; l.byCells(serving).Radius90() < 6000 || l.Estimate(geo.Observations{Cells: []geo.CellMeasurement{serving}}).Reach.Valid() {
		t.Error("a stale cell counted as current")
	}
}

// tally holds errors, and whether the uncertainty was true.
type tally struct {
	errors []float64
	held   int
}

func (s *tally) add(fix geo.Fix, truth geo.Point) {
	off := math.Inf(1)
	if fix.Valid() {
		off = fix.Centre.DistanceTo(truth)
	}
	if s.errors = append(s.errors, off); fix.Contains(truth) {
		s.held++
	}
}

func (s *tally) percentile(percent int) float64 {
	slices.Sort(s.errors)
	return s.errors[(percent*len(s.errors)+99)/100-1]
}

func (s *tally) coverage() float64 { return float64(s.held) / float64(len(s.errors)) }

func (s *tally) String() string {
	return fmt.Sprintf("%d fixes: %.1f m at 67%%, %.1f m at 95%%, coverage %.3f", len(s.errors), s.percentile(67), s.percentile(95), s.coverage())
}

func TestNRTimingAdvanceHoldsAtEverySpacing(t *testing.T) {
	for _, c := range []struct {
		channel   uint32
		kilohertz float64
		radius    float64
	}{{126000, 15, 4000}, {520000, 30, 2000}, {640000, 30, 1500}, {640000, 15, 1500}, {2070000, 120, 300}, {2070000, 60, 300}, {0, 15, 2000}, {0, 30, 2000}} {
		l, _ := load(t, fmt.Sprintf("radio,mcc,net,area,cell,lat,lon,range,azimuth,beamwidth\nNR,1,1,5,1,%s,%g,90,65\n", coordinates(0, 0), c.radius))
		random := rand.New(rand.NewPCG(1, 1))
		var with, without tally
		for range 200 {
			caller, serving := origin.Toward(30+120*random.Float64(), c.radius*math.Sqrt(random.Float64()/0.9)), servingCell(geo.RadioNR, 2, 5, 1)
			serving.Channel = c.channel
			without.add(l.byCells(serving), caller)
			step := geo.TimingAdvance(geo.RadioNR, 1).Metres * 15 / c.kilohertz
			serving.Range = geo.TimingAdvance(geo.RadioNR, int(math.Round((caller.DistanceTo(origin)+20*random.ExpFloat64())/step)))
			with.add(l.byCells(serving), caller)
		}
		if with.coverage() < 0.85 || with.percentile(67) > without.percentile(67) {
			t.Errorf("%+v: %v; by the sector alone, %v", c, &with, &without)
		}
	}
}

func TestScoreOfSimulatedOTDOA(t *testing.T) {
	sites := [][2]float64{{0, 0}, {1500, 100}, {700, 1300}, {-800, 1200}, {-1400, -200}, {-600, -1300}, {900, -1200}}
	text := "radio,mcc,net,area,cell,pci,lat,lon,range,time offset (ns),prs_index,prs_bandwidth\n"
	for i, site := range sites {
		text += fmt.Sprintf("LTE,1,1,5,%d,%d,%s,1000,%d,3,50\n", i+1, i, coordinates(site[0], site[1]), 500*i)
	}
	l, _ := load(t, text)
	o := geo.Observations{Cells: []geo.CellMeasurement{servingCell(geo.RadioLTE, 2, 5, 1)}}
	if timed := l.TimedCells(o); len(timed) != len(sites) || timed[0].PhysicalID != 0 || timed[1].PRS != (PRS{true, 3, 50, 1}) {
		t.Fatalf("cells to measure: %+v", timed)
	}
	random := rand.New(rand.NewPCG(1, 1))
	var score tally
	for range 100 {
		caller := origin.Toward(360*random.Float64(), 800*random.Float64())
		arrival := func(i int) float64 { // with an echo's excess and the receiver's noise
			return caller.DistanceTo(origin.Offset(sites[i][0], sites[i][1])) + 150*float64(i) + 25*random.ExpFloat64() + 10*random.NormFloat64()
		}
		cell := func(i int) geo.CellMeasurement {
			return geo.CellMeasurement{Cell: geo.Cell{Radio: geo.RadioLTE}, PhysicalID: uint16(i), HasPhysicalID: true}
		}
		o.TimeDifferences = nil
		for i, reference := 1, arrival(0); i < len(sites); i++ {
			o.TimeDifferences = append(o.TimeDifferences, geo.TimeDifference{Reference: cell(0), Neighbour: cell(i), Metres: arrival(i) - reference, Uncertainty: 10})
		}
		score.add(l.Estimate(o).Fix, caller)
	}
	if t.Log(&score); score.percentile(67) > 40 || score.coverage() < 0.85 {
		t.Error("want 40 m at 67%, and a coverage of 0.85")
	}
}

// office lists a grid of access points 25 m apart, and one that is listed 3 km away.
func office(t *testing.T) (l *Lists, places map[geo.MAC]geo.Point) {
	text, places := "mac,lat,lon\n", map[geo.MAC]geo.Point{}
	for i := range 16 {
		mac, east, north := geo.MAC{2, 5: byte(i)}, float64(i%4)*25, float64(i/4)*25
		if places[mac] = origin.Offset(east, north); i == 5 {
			east += 3000
		}
		text += fmt.Sprintf("%v,%s\n", mac, coordinates(east, north))
	}
	l, _ = load(t, text)
	return l, places
}

func TestScoreOfSimulatedWiFiStrength(t *testing.T) {
	l, places := office(t)
	random := rand.New(rand.NewPCG(1, 1))
	var score tally
	for range 100 {
		caller := origin.Offset(75*random.Float64(), 75*random.Float64())
		var o geo.Observations
		for i := range len(places) {
			mac := geo.MAC{2, 5: byte(i)}
			// Not the model's own figures: a building is never quite as assumed.
			if strength := -36 - 34*math.Log10(1+caller.DistanceTo(places[mac])) + 7*random.NormFloat64(); strength > -92 {
				o.AccessPoints = append(o.AccessPoints, geo.AccessPointMeasurement{MAC: mac, Strength: strength})
			}
		}
		score.add(l.Estimate(o).Fix, caller)
	}
	if t.Log(&score); score.percentile(67) > 20 || score.coverage() < 0.85 {
		t.Error("want 20 m at 67%, and a coverage of 0.85")
	}
}

func TestMovedAccessPointIsIgnored(t *testing.T) {
	l, places := office(t)
	caller := origin.Offset(20, 20)
	ranges := func(numbers ...byte) (o geo.Observations) {
		for _, n := range numbers {
			mac := geo.MAC{2, 5: n}
			o.AccessPoints = append(o.AccessPoints, geo.AccessPointMeasurement{MAC: mac, Range: geo.Range{Known: true, Metres: caller.DistanceTo(places[mac])}})
		}
		return o
	}
	if fix, _ := l.Locate(ranges(5, 0, 1, 4, 6)); fix.Method != geo.MethodWiFiRTT || fix.Centre.DistanceTo(caller) > 2 {
		t.Errorf("got %+v", fix)
	}
	if fix, ok := l.Locate(ranges(5, 0)); ok {
		t.Errorf("one against one gave %+v", fix)
	}
}
