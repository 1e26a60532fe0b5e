// Package xmltest holds what the tests of MLP, RLP and HELD share: xmllint as
// their judge, and positions of every shape.
package xmltest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
)

// Validate has xmllint check documents against a DTD or an XML Schema, offline.
func Validate(t *testing.T, grammar string, docs ...string) {
	t.Helper()
	if len(docs) == 0 {
		t.Fatal("no document to validate")
	}
	option := "--dtdvalid"
	if filepath.Ext(grammar) == ".xsd" {
		option = "--schema"
	}
	args, dir := []string{"--nonet", "--noout", option, grammar}, t.TempDir()
	for i, doc := range docs {
		args = append(args, filepath.Join(dir, fmt.Sprintf("%d.xml", i)))
		if err := os.WriteFile(args[len(args)-1], []byte(doc), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	out, err := exec.Command(refdata.Tool(t, "xmllint"), args...).CombinedOutput()
	// It succeeds without checking an element whose model is ambiguous.
	if err != nil || strings.Contains(string(out), "not determinist") {
		var faults []string
		for line := range strings.Lines(string(out)) {
			if !strings.HasSuffix(line, " validates\n") {
				faults = append(faults, line)
			}
		}
		t.Errorf("xmllint: %v\n%s", err, strings.Join(faults[:min(len(faults), 10)], ""))
	}
}

// Post returns h's answer to a document.
func Post(h http.Handler, path, doc string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodPost, path, strings.NewReader(doc)))
	return w
}

// Contains fails the test for each part that doc lacks.
func Contains(t *testing.T, doc string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(doc, part) {
			t.Errorf("no %s in\n%s", part, doc)
		}
	}
}

// Examples returns n values of g, the same on every run.
func Examples[T any](g *rapid.Generator[T], n int) []T {
	values := make([]T, n)
	for seed := range values {
		values[seed] = g.Example(seed)
	}
	return values
}

// Fixes returns n positions, of every shape and method and in every hemisphere.
func Fixes(n int) []geo.Fix { return Examples(rapid.Custom(drawFix), n) }

func drawFix(t *rapid.T) geo.Fix {
	number := func(low, high int) float64 { return float64(rapid.IntRange(low*100, high*100).Draw(t, "number")) / 100 }
	// Small integers are drawn most often, so they are spread over the globe.
	spread := func(limit int) float64 {
		return float64(rapid.Uint32().Draw(t, "degrees")*2654435761%uint32(2e6*limit))/1e6 - float64(limit)
	}
	centre := geo.Point{Lat: spread(85), Lon: spread(180)}
	confidence := rapid.SampledFrom([]int{0, 39, 68, 90, 95, 100}).Draw(t, "confidence")
	ellipse, inner := geo.Ellipse(centre, number(1, 5000), number(1, 5000), number(0, 179), confidence), number(0, 3000)
	arc := geo.Arc{InnerRadius: inner, OuterRadius: inner + number(1, 600), Start: number(0, 359), Sweep: number(2, 360)}
	f := rapid.SampledFrom([]geo.Fix{
		ellipse, ellipse.AsCircle(), ellipse.AsPolygon(),
		{Shape: geo.ShapeArc, Centre: centre, Arc: arc, Confidence: confidence}, {Shape: geo.ShapePoint, Centre: centre},
	}).Draw(t, "shape")
	if rapid.Bool().Draw(t, "has height") {
		f.Altitude = geo.Altitude{Known: true, Metres: number(-400, 9000), Uncertainty: number(0, 100)}
		f.Pressure = number(30000, 115000)
	}
	if rapid.Bool().Draw(t, "moves") {
		f.Velocity = geo.Velocity{Known: true, Speed: number(0, 300), Bearing: number(0, 359)}
	}
	f.Time = time.Unix(rapid.Int64Range(1e9, 4e9).Draw(t, "time"), 0).UTC()
	f.Method = rapid.SampledFrom([]geo.Method{
		geo.MethodUnknown, geo.MethodCell, geo.MethodECID, geo.MethodOTDOA, geo.MethodWiFi, geo.MethodWiFiRTT,
		geo.MethodGNSS, geo.MethodAssistedGNSS, geo.MethodHybrid, geo.MethodHandset,
	}).Draw(t, "method")
	return f
}
