package main

import (
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/gnsstest"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/refdata"
)

var recordedAt = geo.Point{Lat: -34.6, Lon: -58.4}

// writeRecording makes RINEX files of 20 satellites in three systems, ten epochs a second.
func writeRecording(tb testing.TB, epochs int) (obs, nav string) {
	const start = 2400*gnss.Week + gnss.Day
	broadcast := sim.Broadcast(start)
	sky, recording := gnss.NewNavigation(broadcast), make([]gnss.Epoch, epochs)
	for i := range recording {
		recording[i] = sim.Measure(sky, start+gnss.Time(i)*gnss.Second/10, gnss.NewSite(recordedAt, 30), gnss.Vector{})
		recording[i].Measurements = recording[i].Measurements[:20]
	}
	dir := tb.TempDir()
	obs, nav = filepath.Join(dir, "rover.obs"), filepath.Join(dir, "sky, day 1.nav")
	for path, text := range map[string]string{obs: gnsstest.Observations(3, recording), nav: gnsstest.Navigation(3, broadcast.Ephemerides)} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return obs, nav
}

func solved(tb testing.TB, args ...string) string {
	tb.Helper()
	var stdout, stderr strings.Builder
	if status := run(tb.Context(), append([]string{"solve"}, args...), nil, &stdout, &stderr); status != 0 {
		tb.Fatalf("status %d: %s", status, &stderr)
	}
	return stdout.String()
}

// numericRows returns the rows of a CSV below its header.
func numericRows(tb testing.TB, text string) (rows [][]float64) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for i, field := range record {
			row[i], _ = strconv.ParseFloat(field, 64)
		}
		rows = append(rows, row)
	}
	return rows
}

func TestSolve(t *testing.T) {
	obs, nav := writeRecording(t, 20)
	out := solved(t, "--obs", obs, "--nav", nav, nav, "--near", "-34.4,-58.2")
	rows := numericRows(t, out)
	if !strings.HasPrefix(out, "tow,lat,lon,height,radius90_m,sats\n86400.000,") || len(rows) != 20 {
		t.Fatalf("output:\n%s", out)
	}
	for _, row := range rows {
		if off := recordedAt.DistanceTo(geo.Point{Lat: row[1], Lon: row[2]}); off > 10 || row[5] != 20 {
			t.Errorf("%.1f m off: %v", off, row)
		}
	}
}

func TestSolveLooksOnlyBackAndOnlyInItsWindow(t *testing.T) {
	obs, nav := writeRecording(t, 20)
	text, _ := os.ReadFile(obs)
	epochs := strings.Split(string(text), "\n>")
	part := filepath.Join(t.TempDir(), "part.obs")
	if err := os.WriteFile(part, []byte(strings.Join(slices.Concat(epochs[:1], epochs[6:12]), "\n>")), 0o600); err != nil {
		t.Fatal(err)
	}
	for window, same := range map[string]bool{"0": true, "0.5": true, "10s": false} {
		args := []string{"--nav", nav, "--near", "-34.6, -58.4", "--window", window, "--obs"}
		whole, cut := numericRows(t, solved(t, append(args, obs)...))[10], numericRows(t, solved(t, append(args, part)...))[5]
		if slices.Equal(whole, cut) != same {
			t.Errorf("--window %s: %v from the whole file, %v from its last half second", window, whole, cut)
		}
	}
}

func TestSolveNamesWhatIsWrong(t *testing.T) {
	obs, nav := writeRecording(t, 1)
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--obs", obs, "--nav", nav}, 2, "--near"},
		{[]string{"--obs", obs, "--nav", nav, "--near", "151,-33"}, 2, "LAT,LON"},
		{[]string{"--obs", obs, "--nav", nav, "--near", "1,1", "--window", "-1"}, 2, "--window"},
		{[]string{"--obs", nav, "--nav", nav, "--near", "1,1"}, 1, "not observation data"},
		{[]string{"--obs", obs, "--nav", obs, "--near", "1,1"}, 1, "not navigation data"},
		{[]string{"--obs", obs, "--nav", t.TempDir(), "--near", "1,1"}, 1, "ephemeris"},
	} {
		if _, stderr, status := runOnLines(t, "", append([]string{"solve"}, c.args...)...); status != c.status || !strings.Contains(stderr, c.want) {
			t.Errorf("%v: status %d, %q", c.args, status, stderr)
		}
	}
}

// rtklibFixes runs the baseline, and returns its fixes as CSV.
func rtklibFixes(tb testing.TB, files ...string) string {
	out, err := exec.Command(refdata.Tool(tb, "rnx2rtkp"), append([]string{"-k", refdata.Path(tb, "gnss", "rtklib.conf")}, files...)...).Output()
	if err != nil {
		tb.Fatal(err)
	}
	var fixes strings.Builder
	fixes.WriteString("tow,lat,lon\n")
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); len(fields) > 3 && line[0] != '%' {
			fixes.WriteString(strings.Join(fields[1:4], ",") + "\n")
		}
	}
	return fixes.String()
}

// BenchmarkSolveBesideRTKLIB times both programs from the same files to their
// fixes. Ours includes coding and decoding each epoch as LPP.
func BenchmarkSolveBesideRTKLIB(b *testing.B) {
	const epochs = 5000
	obs, nav := writeRecording(b, epochs)
	var spent [2]time.Duration
	for b.Loop() {
		for i, solve := range []func() string{
			func() string { return solved(b, "--obs", obs, "--nav", nav, "--near", "-34.4,-58.2") },
			func() string { return rtklibFixes(b, obs, nav) },
		} {
			started := time.Now()
			fixes := solve()
			spent[i] += time.Since(started)
			if rows := numericRows(b, fixes); len(rows) < epochs*99/100 || recordedAt.DistanceTo(geo.Point{Lat: rows[0][1], Lon: rows[0][2]}) > 20 {
				b.Fatalf("program %d gave %d fixes, or wrong ones", i, len(rows))
			}
		}
	}
	b.ReportMetric(spent[0].Seconds()*1e6/float64(epochs*b.N), "µs/fix")
	b.ReportMetric(spent[1].Seconds()*1e6/float64(epochs*b.N), "rtklib-µs/fix")
	b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "x-faster")
}
