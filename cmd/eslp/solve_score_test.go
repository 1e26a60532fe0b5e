package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
)

var errorPlot = flag.String("error-plot", "", "draw the errors of TestSolveScores in this SVG `file`")

type fixScore struct{ Yield, P67, P95, Coverage90 float64 }

// scoredSet is one recording with its true track.
type scoredSet struct {
	name, dir string
	truth     [][]float64
}

func newScoredSet(t *testing.T, name string) scoredSet {
	dir := refdata.Path(t, "gnss", name)
	truth, err := os.ReadFile(filepath.Join(dir, "truth.csv"))
	if err != nil {
		t.Fatal(err)
	}
	return scoredSet{name, dir, numericRows(t, string(truth))}
}

func (s scoredSet) files() []string {
	nav, _ := filepath.Glob(filepath.Join(s.dir, "nav.*"))
	return append([]string{filepath.Join(s.dir, "rover.obs")}, nav...)
}

// solve starts 30 km from the truth.
func (s scoredSet) solve(t *testing.T, window string) string {
	near, files := geo.Point{Lat: s.truth[0][1], Lon: s.truth[0][2]}.Toward(45, 30000), s.files()
	return solved(t, append([]string{"--near", fmt.Sprintf("%f,%f", near.Lat, near.Lon), "--window", window, "--obs", files[0], "--nav"}, files[1:]...)...)
}

func (s scoredSet) score(t *testing.T, label, fixes string) (score fixScore) {
	scorer := exec.Command(refdata.Tool(t, "python3"), refdata.Path(t, "tools", "score-fixes"), filepath.Join(s.dir, "truth.csv"))
	scorer.Stdin = strings.NewReader(fixes)
	out, err := scorer.Output()
	if err != nil || json.Unmarshal(out, &score) != nil {
		t.Fatalf("%v: %s", err, out)
	}
	t.Logf("%-13s %-12s %+v", s.name, label, score)
	return score
}

func TestSolveScores(t *testing.T) {
	if testing.Short() {
		t.Skip("solves every recording, and runs RTKLIB")
	}
	var plot strings.Builder
	products, windows := [2]float64{1, 1}, [2]string{"0", "10"}
	for panel, name := range []string{"phone-static", "phone-drive", "canyon-drive"} {
		set := newScoredSet(t, name)
		theirs := rtklibFixes(t, set.files()...)
		baseline, curves := set.score(t, "RTKLIB", theirs), []string{theirs}
		for i, window := range windows {
			curves = append(curves, set.solve(t, window))
			ours := set.score(t, "--window "+window, curves[i+1])
			if ours.Yield < 0.99 || ours.P67 > baseline.P67 || ours.P95 > baseline.P95 || ours.Coverage90 < 0.85 || ours.Coverage90 > 0.98 {
				t.Error("want a yield of 0.99, no more error than RTKLIB, and a coverage of 0.85 to 0.98")
			}
			products[i] *= ours.P67 / baseline.P67
		}
		set.draw(t, &plot, panel, curves)
	}
	for i, most := range [2]float64{0.8, 0.6} {
		ratio := math.Cbrt(products[i])
		if t.Logf("--window %s: the 67%% error is %.2f of RTKLIB's (geometric mean)", windows[i], ratio); ratio > most {
			t.Errorf("want at most %g", most)
		}
	}
	station := newScoredSet(t, "station")
	if score := station.score(t, "--window 0", station.solve(t, "0")); score.Yield < 0.99 || score.P67 > 1.5 {
		t.Error("want 1.5 m at 67%")
	}
	if *errorPlot != "" {
		if err := os.WriteFile(*errorPlot, fmt.Appendf(nil, plotFrame, &plot), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

const plotFrame = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 300" font-family="sans-serif" font-size="12" text-anchor="middle">
<title>Share of epochs within each horizontal error</title>
<rect width="900" height="300" fill="white"/>
%s<text x="450" y="268">horizontal error (m)</text>
<g font-weight="bold"><text x="320" y="290" fill="#777">RTKLIB</text><text x="430" y="290" fill="#0072b2">eslp, one epoch</text><text x="570" y="290" fill="#d55e00">eslp, 10 s window</text></g>
</svg>
`

// draw adds a panel with the cumulative distribution of each CSV's errors.
func (s scoredSet) draw(t *testing.T, svg *strings.Builder, panel int, curves []string) {
	const metres, perMetre, perPercent = 50, 5, 2
	fmt.Fprintf(svg, `<g transform="translate(%d 232)"><text x="125" y="-212" font-weight="bold">%s</text>`+"\n", 42+295*panel, s.name)
	for x := 0; x <= metres; x += 10 {
		fmt.Fprintf(svg, `<path d="M%d 0v-200" stroke="#e4e4e4"/><text x="%[1]d" y="16">%d</text>`, x*perMetre, x)
	}
	for _, y := range []int{0, 50, 67, 95} {
		fmt.Fprintf(svg, `<path d="M0 %d h250" stroke="#ccc"/><text x="-18" y="%[1]d" dy="4">%d%%</text>`, -y*perPercent, y)
	}
	for i, fixes := range curves {
		errors := s.errors(numericRows(t, fixes))
		fmt.Fprintf(svg, "\n"+`<polyline fill="none" stroke-width="2" stroke="%s" points="`, [...]string{"#777", "#0072b2", "#d55e00"}[i])
		for x := 0.0; x <= metres; x += 0.5 {
			within, _ := slices.BinarySearch(errors, x)
			fmt.Fprintf(svg, "%g,%.1f ", x*perMetre, -float64(100*perPercent*within)/float64(len(s.truth)))
		}
		svg.WriteString(`"/>`)
	}
	svg.WriteString("</g>\n")
}

// errors returns those of the true epochs that have a fix, smallest first.
func (s scoredSet) errors(fixes [][]float64) (metres []float64) {
	for _, truth := range s.truth {
		if i := slices.IndexFunc(fixes, func(fix []float64) bool { return math.Abs(fix[0]-truth[0]) <= 0.1 }); i >= 0 {
			metres = append(metres, geo.Point{Lat: truth[1], Lon: truth[2]}.DistanceTo(geo.Point{Lat: fixes[i][1], Lon: fixes[i][2]}))
		}
	}
	slices.Sort(metres)
	return metres
}
