package rtcm

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/gnsstest"
	"github.com/eslp/eslp/internal/gnss/rinex"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/refdata"
)

func readAll(stream []byte, now gnss.Time) (all []*gnss.Ephemeris) {
	for r := NewReader(iotest.HalfReader(bytes.NewReader(stream))); ; {
		message, err := r.Next()
		if err != nil {
			return all
		}
		if e, _ := Ephemeris(message, now); e != nil {
			all = append(all, e)
		}
	}
}

// oneOfEach returns an ephemeris of each system.
func oneOfEach(t gnss.Time) []*gnss.Ephemeris {
	return slices.CompactFunc(sim.Broadcast(t).Ephemerides, func(a, b *gnss.Ephemeris) bool { return a.Sat.System == b.Sat.System })
}

func TestWeeks(t *testing.T) {
	for name, c := range map[string]struct{ toe, sent, now gnss.Time }{
		"midweek":                     {2400*gnss.Week + 3*gnss.Day, 0, 0},
		"toe 0 on Saturday night":     {2400 * gnss.Week, -gnss.Hour, -gnss.Hour},
		"the same, heard on Sunday":   {2400 * gnss.Week, -gnss.Hour, gnss.Hour},
		"Saturday's, sent on Sunday":  {2400*gnss.Week - 20*gnss.Minute, gnss.Hour, gnss.Hour},
		"GPS week 3072 rolls over":    {3072 * gnss.Week, -gnss.Hour, -gnss.Hour},
		"Galileo week 4096 does":      {(1024 + 4096) * gnss.Week, -gnss.Hour, -gnss.Hour},
		"BeiDou week 8192 does":       {(1356 + 8192) * gnss.Week, -gnss.Hour, -gnss.Hour},
		"a recording a week old":      {2400*gnss.Week + 3*gnss.Day, 0, gnss.Week},
		"a recording three years old": {2400 * gnss.Week, 0, 156 * gnss.Week},
	} {
		for _, want := range oneOfEach(c.toe) {
			want.Sent = c.toe + c.sent
			got := readAll(gnsstest.RTCM(want), c.toe+c.now)
			switch {
			case len(got) != 1:
				t.Errorf("%s, %v: not read", name, want.Sat)
			case c.now > gnss.Day && !got[0].Covers(c.toe+c.now):
			case got[0].Toe != want.Toe || got[0].State(c.toe).Position.Plus(-1, want.State(c.toe).Position).Norm() > 2 || math.Abs(got[0].Clock[0]-want.Clock[0]) > 1e-9:
				t.Errorf("%s: got %+v, want %+v", name, got[0], want)
			}
		}
	}
}

func TestNoiseAndDamageAreSkipped(t *testing.T) {
	const now = 2400 * gnss.Week
	frame := gnsstest.RTCM(oneOfEach(now)[0])
	damaged := slices.Clone(frame)
	damaged[20] ^= 1
	if got := readAll(slices.Concat([]byte("OK\r\n\xd3\x03\xff"), frame, damaged, frame[:30], frame, frame[:9]), now); len(got) != 2 {
		t.Errorf("read %d messages, want 2", len(got))
	}
	if _, err := Ephemeris(frame[3:40], now); err == nil {
		t.Error("no error for a short message")
	}
}

func TestRealStreamsMatchRTKLIB(t *testing.T) {
	if testing.Short() {
		t.Skip("runs RTKLIB")
	}
	for name, when := range map[string]string{
		"NTRIP-USCL00CHL0.rtcm3": "2024/03/13 16:30:00", "testglo.rtcm3": "2009/12/18 23:10:00", "GMSD7_20121014.rtcm3": "2012/10/14 00:00:00",
	} {
		path, converted := refdata.Path(t, "gnss", "rtcm3", name), filepath.Join(t.TempDir(), "nav")
		if out, err := exec.Command(refdata.Tool(t, "convbin"), "-r", "rtcm3", "-v", "3.04", "-tr", when[:10], when[11:], "-n", converted, path).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		theirs, _, err := rinex.ReadNavigationFile(converted)
		stream, readErr := os.ReadFile(path)
		if err != nil || readErr != nil || len(theirs.Ephemerides) == 0 {
			t.Fatal(name, err, readErr)
		}
		now, _ := time.Parse("2006/01/02 15:04:05", when)
		ours := readAll(stream, gnss.FromUTC(now))
		for _, want := range theirs.Ephemerides {
			i := slices.IndexFunc(ours, func(e *gnss.Ephemeris) bool { return e.Sat == want.Sat && e.Toe == want.Toe })
			if i < 0 {
				t.Errorf("%s: nothing for %v at %v", name, want.Sat, want.Toe.UTC())
			} else if diff := cmp.Diff(want, ours[i], cmpopts.EquateApprox(1e-10, 0), cmpopts.IgnoreFields(*want, "Sent", "Accuracy")); diff != "" {
				t.Errorf("%s:\n%s", name, diff)
			}
		}
	}
}

func FuzzEphemeris(f *testing.F) {
	const now = 2400 * gnss.Week
	for _, e := range oneOfEach(now) {
		f.Add(gnsstest.RTCM(e))
		f.Add(gnsstest.RTCM(e)[headerBytes:])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		readAll(data, now)
		if e, _ := Ephemeris(data, now); e != nil && (!e.Sat.Valid() || math.IsNaN(e.State(e.Toe).Position.Norm())) {
			t.Errorf("accepted %+v", e)
		}
	})
}
