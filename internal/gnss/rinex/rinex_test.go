package rinex

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/gnsstest"
	"github.com/eslp/eslp/internal/refdata"
)

var (
	noon   = gnss.Date(time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC))
	kepler = gnss.Kepler{
		SqrtA: 5153.6, E: 0.01, I0: 0.96, Omega0: -2, Omega: 1, M0: 3, DeltaN: 4e-9, IDot: 1e-10, OmegaDot: -8e-9,
		Cuc: 1e-6, Cus: 2e-6, Crc: 300, Crs: -40, Cic: 3e-8, Cis: 4e-8,
	}
	clock   = [3]float64{1e-4, -2e-12, 1e-19}
	samples = []*gnss.Ephemeris{
		{Sat: gnss.Sat{System: gnss.GPS, Number: 7}, Toe: noon, Toc: noon, Sent: noon - gnss.Hour, Kepler: kepler, Clock: clock, Issue: 9, ClockIssue: 265, Accuracy: 2, GroupDelay: 5e-9, L2Codes: 1, LongFit: true},
		{Sat: gnss.Sat{System: gnss.GLONASS, Number: 24}, Toe: noon + 18*gnss.Second, Toc: noon + 18*gnss.Second, Sent: noon, Clock: [3]float64{1e-5, 1e-12}, Channel: -4, Issue: 2, Position: gnss.Vector{2e7, 1e7, 1.2e7}, Velocity: gnss.Vector{-900, -500, 3000}, Acceleration: gnss.Vector{1e-6}},
		{Sat: gnss.Sat{System: gnss.Galileo, Number: 36}, Toe: noon, Toc: noon, Sent: noon + 11*gnss.Minute, Kepler: kepler, Clock: clock, Issue: 99, Accuracy: 3.12, GroupDelay: 1e-9, E5aDelay: 2e-9},
		{Sat: gnss.Sat{System: gnss.BeiDou, Number: 60}, Toe: noon + 14*gnss.Second, Toc: noon + 14*gnss.Second, Sent: noon, Kepler: kepler, Clock: clock, Issue: 1, ClockIssue: 2, Health: 1, GroupDelay: -5e-9},
	}
	nearly = cmpopts.EquateApprox(1e-12, 0)
)

func readNav(t *testing.T, text string) (gnss.Broadcast, Problems) {
	t.Helper()
	broadcast, problems, err := ReadNavigation(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return broadcast, problems
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	w.Close()
	return b.String()
}

func TestNavigationVersions(t *testing.T) {
	for name, c := range map[string]struct {
		version int
		want    []*gnss.Ephemeris
	}{"2 GPS": {2, samples[:1]}, "2 GLONASS": {2, samples[1:2]}, "3": {3, samples}, "4": {4, samples}} {
		text := gnsstest.Navigation(c.version, c.want)
		for form, text := range map[string]string{"plain": text, "gzip": zipped(text), "Windows": "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") + "\r\n"} {
			got, problems := readNav(t, text)
			if diff := cmp.Diff(c.want, got.Ephemerides, nearly); diff != "" || problems.Count > 0 {
				t.Errorf("version %s, %s: %v\n%s", name, form, problems, diff)
			}
		}
	}
}

func TestToeZeroOnSaturdayNightIsNextWeek(t *testing.T) {
	sunday := noon.Nearest(0, gnss.Week)
	e := *samples[0]
	e.Toe, e.Toc, e.Sent = sunday, sunday-16*gnss.Second, sunday-2*gnss.Hour
	if got, _ := readNav(t, gnsstest.Navigation(3, []*gnss.Ephemeris{&e})); got.Ephemerides[0].Toe != sunday || got.Ephemerides[0].Sent != e.Sent {
		t.Errorf("Toe is %g s off", (got.Ephemerides[0].Toe - sunday).Seconds())
	}
}

func TestModels(t *testing.T) {
	line := gnsstest.HeaderLine
	want := gnss.Broadcast{
		Ephemerides: samples[:1],
		Ionospheres: []gnss.Ionosphere{{Time: noon, Klobuchar: gnss.Klobuchar{Alpha: [4]float64{1, 2, 3, 4}, Beta: [4]float64{5, 6, 7, 8}}}},
		UTCOffsets:  []gnss.UTCOffset{{Time: noon, Bias: 1e-9, Drift: -2e-15}},
	}
	const alpha, beta = "  1.0000D+00  2.0000D+00  3.0000D+00  4.0000D+00", "  5.0000D+00  6.0000D+00  7.0000D+00  8.0000D+00"
	for name, text := range map[string]string{
		"2": gnsstest.Navigation(2, samples[:1], line("  "+alpha, "ION ALPHA"), line("  "+beta, "ION BETA"),
			line("    0.100000000000D-08-0.200000000000D-14   302400      104", "DELTA-UTC: A0,A1,T,W")),
		"3": gnsstest.Navigation(3, samples[:1], line("GPSA "+alpha, "IONOSPHERIC CORR"), line("GPSB "+beta, "IONOSPHERIC CORR"),
			line("GPUT  1.0000000000E-09-2.000000000E-15 302400 2408", "TIME SYSTEM CORR")),
		"4": gnsstest.Navigation(4, samples[:1]) + `> ION G07 LNAV
    2026 03 04 12 00 00 1.000000000000E+00 2.000000000000E+00 3.000000000000E+00
     4.000000000000E+00 5.000000000000E+00 6.000000000000E+00 7.000000000000E+00
     8.000000000000E+00 0.000000000000E+00
> STO G07 LNAV
    2026 03 04 12 00 00 GPUT
     0.000000000000E+00 1.000000000000E-09-2.000000000000E-15 0.000000000000E+00
> EPH G07 CNAV
G07 a message that handsets are not sent
`,
	} {
		if got, problems := readNav(t, text); !cmp.Equal(want, got, nearly) || problems.Count > 0 {
			t.Errorf("version %s: %v\n%s", name, problems, cmp.Diff(want, got, nearly))
		}
	}
}

func TestBadRecordCostsOnlyItself(t *testing.T) {
	lines := strings.SplitAfter(gnsstest.Navigation(3, samples), "\n")
	for want, damaged := range map[string][]string{
		"line 3: G07: the record ends after 7 lines": slices.Delete(slices.Clone(lines), 4, 5),
		`line 3: G07: "oops" is not a number`:        slices.Replace(slices.Clone(lines), 4, 5, "    oops\n"),
		"line 3: G07: the orbit is not":              slices.Replace(slices.Clone(lines), 4, 5, "    0\n"),
	} {
		if got, problems := readNav(t, strings.Join(damaged, "")); len(got.Ephemerides) != 3 || problems.Count != 1 || !strings.HasPrefix(problems.First[0].Error(), want) {
			t.Errorf("kept %d, problems %v; want 3 and %q", len(got.Ephemerides), problems.First, want)
		}
	}
}

func TestWrongFilesAreNamed(t *testing.T) {
	nav := gnsstest.Navigation(3, samples)
	for want, text := range map[string]string{
		"not RINEX": "lat,lon\n", "not navigation": gnsstest.Observations(3, nil), "END OF HEADER": nav[:81], "unpack": "\x1f\x9d\x90",
		"Hatanaka": gnsstest.HeaderLine("1.0                 COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE"), "want 2, 3 or 4": gnsstest.Navigation(5, samples),
		"unexpected EOF": zipped(nav)[:len(zipped(nav))-9], "no usable record": nav[:400],
	} {
		if _, _, err := ReadNavigation(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	if _, err := NewObservations(strings.NewReader(nav)); err == nil || !strings.Contains(err.Error(), "not observation") {
		t.Errorf("error %v", err)
	}
}

// Consecutive ephemerides of a satellite describe one orbit, so a misread field shows.
func TestRealNavigationFilesAgreeWithThemselves(t *testing.T) {
	if testing.Short() {
		t.Skip("reads large files")
	}
	paths, _ := filepath.Glob(filepath.Join(refdata.Path(t, "gnss", "nav-formats"), "rinex*"))
	for _, path := range paths {
		broadcast, problems, err := ReadNavigationFile(path)
		if err != nil || len(broadcast.Ephemerides) == 0 || problems.Count > 0 {
			t.Fatal(path, err, problems)
		}
		last, compared, apart := map[gnss.Sat]*gnss.Ephemeris{}, 0, 0
		for _, e := range broadcast.Ephemerides {
			if old := last[e.Sat]; old != nil && old.Healthy() && e.Healthy() && old.Covers(e.Toe) {
				if compared++; old.State(e.Toe).Position.Plus(-1, e.State(e.Toe).Position).Norm() > 15 {
					apart++
				}
			}
			last[e.Sat] = e
		}
		if apart > compared/50 {
			t.Errorf("%s: %d of %d pairs are more than 15 m apart", path, apart, compared)
		}
	}
}

func readEpochs(t *testing.T, text string) (epochs []gnss.Epoch, _ Problems) {
	t.Helper()
	in, err := NewObservations(strings.NewReader(text))
	for err == nil {
		var epoch gnss.Epoch
		if epoch, err = in.Next(); err == nil {
			epochs = append(epochs, epoch)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return epochs, in.Problems
}

func sampleEpochs() (epochs []gnss.Epoch) {
	for second := range gnss.Time(3) {
		epoch := gnss.Epoch{Time: noon + second*gnss.Second + 1200}
		for n := range uint8(14) {
			epoch.Measurements = append(epoch.Measurements, gnss.Measurement{
				Sat: gnss.Sat{System: gnss.System(n % 2), Number: n + 1}, Range: 2e7 + float64(n), Rate: 100.5 - 20*float64(n), HasRate: true, Strength: 33.5,
			})
		}
		epochs = append(epochs, epoch)
	}
	return epochs
}

func TestObservationVersions(t *testing.T) {
	for _, version := range []int{2, 3, 4} {
		got, problems := readEpochs(t, zipped(gnsstest.Observations(version, sampleEpochs())))
		if diff := cmp.Diff(sampleEpochs(), got, cmpopts.EquateApprox(0, 1e-3)); diff != "" || problems.Count > 0 {
			t.Errorf("version %d: %v\n%s", version, problems, diff)
		}
	}
}

func TestObservationOddities(t *testing.T) {
	line := gnsstest.HeaderLine
	epochs, problems := readEpochs(t, line("     3.04           O                   M", "RINEX VERSION / TYPE")+
		line("G    3 C1W C1C C5Q", "SYS / # / OBS TYPES")+line("R    2 C1C D1C", "SYS / # / OBS TYPES")+
		line("  1 R01 -7", "GLONASS SLOT / FRQ #")+line("  2026     3     4    11    59   42.0000000     GLO", "TIME OF FIRST OBS")+line("", "END OF HEADER")+
		"> 2026 13 04 11 59 41.0000000  0  1\nG01  20000000.000\n"+
		">                              4  1\n"+line("a remark", "COMMENT")+
		"> 2026 03 04 11 59 42.0000000  0  9\n"+
		"G 1  20000001.000 5                  20000002.000\nG02  2000000x.000\nS20  38000000.000\nR01  21000000.000        1000.000\nR02  21000000.000        1000.000\n")
	want := []gnss.Epoch{{Time: noon, Measurements: []gnss.Measurement{
		{Sat: gnss.Sat{Number: 1}, Range: 20000001, Strength: 33}, {Sat: gnss.Sat{Number: 1}, Band: gnss.L5, Range: 20000002},
		{Sat: gnss.Sat{System: gnss.GLONASS, Number: 1}, Range: 21e6, Rate: -187.597, HasRate: true},
		{Sat: gnss.Sat{System: gnss.GLONASS, Number: 2}, Range: 21e6}, // its channel is not known
	}}}
	if diff := cmp.Diff(want, epochs, cmpopts.EquateApprox(0, 1e-3)); diff != "" || problems.Count != 2 {
		t.Errorf("%v\n%s", problems, diff)
	}
}

func TestObservationsUnderOtherNames(t *testing.T) {
	line := gnsstest.HeaderLine
	epochs, _ := readEpochs(t, line("     3.02           O                   M", "RINEX VERSION / TYPE")+
		line("G    3 C1W D1C S1C", "SYS / # / OBS TYPES")+line("C    3 C1X L1X S1X", "SYS / # / OBS TYPES")+line("", "END OF HEADER")+
		"> 2026 03 04 12 00  0.0000000  0  2\nG01  20000001.000        1000.000          44.000\nC11  22000000.000   114000000.000 7         7.000\n")
	want := []gnss.Epoch{{Time: noon, Measurements: []gnss.Measurement{
		{Sat: gnss.Sat{Number: 1}, Range: 20000001, Rate: -190.294, HasRate: true, Strength: 44},
		{Sat: gnss.Sat{System: gnss.BeiDou, Number: 11}, Range: 22e6, Strength: 45},
	}}}
	if diff := cmp.Diff(want, epochs, cmpopts.EquateApprox(0, 1e-3)); diff != "" {
		t.Error(diff)
	}
}

func FuzzNavigation(f *testing.F) {
	f.Add(gnsstest.Navigation(2, samples[:1]))
	f.Add(gnsstest.Navigation(3, samples, gnsstest.HeaderLine("GPUT  1.0000000000E-09", "TIME SYSTEM CORR")))
	f.Add(gnsstest.Navigation(4, samples))
	f.Fuzz(func(t *testing.T, text string) {
		broadcast, _, _ := ReadNavigation(strings.NewReader(text))
		gnss.NewNavigation(broadcast)
		for _, e := range broadcast.Ephemerides {
			if math.IsNaN(e.State(e.Toe).Position.Norm()) {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}

func FuzzObservations(f *testing.F) {
	f.Add(gnsstest.Observations(2, sampleEpochs()[:1]))
	f.Add(gnsstest.Observations(3, sampleEpochs()[:1]))
	f.Fuzz(func(t *testing.T, text string) {
		in, err := NewObservations(strings.NewReader(text))
		for err == nil {
			var epoch gnss.Epoch
			epoch, err = in.Next()
			for _, m := range epoch.Measurements {
				if !m.Sat.Valid() || math.IsNaN(m.Range+m.Strength) {
					t.Errorf("accepted %+v", m)
				}
			}
		}
	})
}
