package gnss_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/rinex"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/refdata"
)

func TestTimeScales(t *testing.T) {
	utc := time.Date(2024, 11, 29, 10, 25, 7, 0, time.UTC)
	now := gnss.FromUTC(utc)
	if !now.UTC().Equal(utc) {
		t.Errorf("round trip gave %v", now.UTC())
	}
	for system, want := range map[gnss.System][2]gnss.Time{
		gnss.GPS: {16399, 37525}, gnss.Galileo: {9231, 37525}, gnss.BeiDou: {6907, 37511}, gnss.GLONASS: {10560, 48307},
	} {
		if count := system.Count(now); count != want[0]*gnss.Day+want[1]*gnss.Second {
			t.Errorf("%v: day %d, second %d; want %v", system, count/gnss.Day, count%gnss.Day/gnss.Second, want)
		}
	}
	midnight := time.Date(2017, 1, 1, 0, 0, 0, 0, time.UTC)
	if gap := gnss.FromUTC(midnight) - gnss.FromUTC(midnight.Add(-time.Second)); gap != 2*gnss.Second {
		t.Errorf("the last second of 2016 took %g s", gap.Seconds())
	}
	if count, day := now.LeapSeconds(); count != 18 || day != 1929*gnss.Week+6*gnss.Day {
		t.Errorf("%d leap seconds, the last on day %d", count, day/gnss.Day)
	}
}

func TestFindNeverGivesStaleOrUnhealthyAsGood(t *testing.T) {
	const toe = 2400 * gnss.Week
	sat := gnss.Sat{System: gnss.GPS, Number: 3}
	first := &gnss.Ephemeris{Sat: sat, Toe: toe, Sent: toe - 2*gnss.Hour}
	second := &gnss.Ephemeris{Sat: sat, Toe: toe + 2*gnss.Hour, Sent: toe + 10*gnss.Minute, Health: 63}
	third := &gnss.Ephemeris{Sat: sat, Toe: toe + 4*gnss.Hour, Sent: toe + 3*gnss.Hour}
	nav := gnss.NewNavigation(gnss.Broadcast{Ephemerides: []*gnss.Ephemeris{third, first, second}})
	for since, want := range map[gnss.Time]*gnss.Ephemeris{
		-3 * gnss.Hour: nil, -gnss.Hour: first, 5 * gnss.Minute: first,
		15 * gnss.Minute: second, // the first is nearer, but has been withdrawn
		4 * gnss.Hour:    third, 7 * gnss.Hour: nil, gnss.Week: nil,
	} {
		if got := nav.Find(sat, toe+since); got != want {
			t.Errorf("at %+g s: got %+v, want %+v", since.Seconds(), got, want)
		}
	}
	if healthy, unhealthy := nav.Fresh(gnss.GPS, toe+gnss.Hour); len(healthy) != 0 || len(unhealthy) != 1 {
		t.Errorf("%d healthy, %d unhealthy", len(healthy), len(unhealthy))
	}
	if age, known := nav.Age(gnss.GPS, toe+gnss.Day); !known || age != 21*gnss.Hour {
		t.Errorf("age %g s, known %t", age.Seconds(), known)
	}
}

func TestAccuracyIndexes(t *testing.T) {
	for index := range 15 {
		if got := gnss.URAIndex(gnss.URA(index)); int(got) != index {
			t.Errorf("URA %d came back as %d", index, got)
		}
	}
	for index := range 126 {
		if got := gnss.SISAIndex(gnss.SISA(index)); int(got) != index {
			t.Errorf("SISA %d came back as %d", index, got)
		}
	}
	if e := (gnss.Ephemeris{Accuracy: gnss.SISA(255)}); e.Healthy() {
		t.Error("a satellite that predicts no accuracy counts as healthy")
	}
}

func TestSightRateIsTheSlopeOfItsRange(t *testing.T) {
	const now = 2400*gnss.Week + gnss.Hour
	site := gnss.NewSite(geo.Point{Lat: -20, Lon: -70}, 500)
	for _, e := range sim.Broadcast(now).Ephemerides {
		if err := e.Check(); err != nil {
			t.Fatal(e.Sat, err)
		}
		slope := site.Sight(e.State(now+gnss.Second/2)).Range - site.Sight(e.State(now-gnss.Second/2)).Range
		if rate := site.Sight(e.State(now)).Rate; math.Abs(rate-slope) > 0.02 {
			t.Errorf("%v: rate %.3f, slope %.3f", e.Sat, rate, slope)
		}
	}
}

func TestAtmosphere(t *testing.T) {
	site, overhead, low := gnss.NewSite(geo.Point{}, 0), gnss.Sight{Direction: gnss.Vector{2: 1}}, gnss.Sight{Direction: gnss.Vector{0.985, 0, 0.174}}
	if zenith, slant := site.Troposphere(overhead), site.Troposphere(low); math.Abs(zenith-2.43) > 0.01 || math.Abs(slant-13.5) > 0.2 {
		t.Errorf("troposphere %.2f m overhead, %.2f m at 10°", zenith, slant)
	}
	model := gnss.Klobuchar{Alpha: [4]float64{20e-9}}
	if night, day := model.Delay(2*gnss.Hour, &site, overhead), model.Delay(14*gnss.Hour, &site, overhead); math.Abs(night-1.5) > 0.01 || math.Abs(day-7.5) > 0.01 {
		t.Errorf("ionosphere %.2f m at night, %.2f m at 14:00", night, day)
	}
}

var tracedState = regexp.MustCompile(`(\d{4}/\d\d/\d\d [\d:.]+) sat= ?\d+ rs= *(\S+) +(\S+) +(\S+) dts= *(\S+)`)

func TestSatellitePositionsMatchRTKLIB(t *testing.T) {
	if testing.Short() {
		t.Skip("runs RTKLIB")
	}
	dir, data := t.TempDir(), refdata.Path(t, "gnss")
	broadcast, _, err := rinex.ReadNavigationFile(filepath.Join(data, "station", "nav.rnx.gz"))
	if err != nil {
		t.Fatal(err)
	}
	// RTKLIB would unpack beside the file, which may be read-only.
	run := exec.Command("sh", "-c", `gzip -dc "$1/station/nav.rnx.gz" >nav && "$0" -k "$1/rtklib.conf" -ti 1500 -x 4 -o out "$1/station/rover.obs" nav`, refdata.Tool(t, "rnx2rtkp"), data)
	run.Dir = dir
	if out, err := run.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	trace, err := os.ReadFile(filepath.Join(dir, "out.trace"))
	if err != nil {
		t.Fatal(err)
	}
	matched := map[string]int{}
	for _, row := range tracedState.FindAllStringSubmatch(string(trace), -1) {
		date, _ := time.Parse("2006/01/02 15:04:05.999999", row[1])
		var want [4]float64
		for i := range want {
			want[i], _ = strconv.ParseFloat(row[i+2], 64)
		}
		sat, ok := matchingSatellite(broadcast.Ephemerides, gnss.Date(date), gnss.Vector(want[:3]), want[3]*1e-9)
		switch {
		case want[0] == 0: // RTKLIB has no ephemeris for it
		case !ok:
			t.Errorf("no satellite within 1 cm and 0.01 ns of %s", row[0])
		case sat.Geostationary():
			matched["geostationary"]++
		default:
			matched[sat.System.String()]++
		}
	}
	if len(matched) != 5 {
		t.Errorf("matched %v, want all four systems and a geostationary orbit", matched)
	}
}

// matchingSatellite tries every ephemeris, since RTKLIB's numbering depends on its build.
func matchingSatellite(all []*gnss.Ephemeris, t gnss.Time, position gnss.Vector, clock float64) (gnss.Sat, bool) {
	for _, e := range all {
		if (e.Toe-t).Abs() > 4*gnss.Hour || e.Sat.System == gnss.GLONASS && !e.Covers(t) {
			continue
		}
		if state := e.State(t); state.Position.Plus(-1, position).Norm() < 0.01 && math.Abs(state.Clock-clock) < 1e-11 {
			return e.Sat, true
		}
	}
	return gnss.Sat{}, false
}
