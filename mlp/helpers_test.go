package mlp_test

import (
	"context"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
)

const (
	header = `<hdr><client><id>psap</id><pwd>secret</pwd></client></hdr>`
	caller = `<msid>15551230001</msid>`
)

func document(message string) string {
	return `<svc_init ver="3.5.0">` + header + message + `</svc_init>`
}

func elir(content string) string { return document(`<eme_lir>` + content + `</eme_lir>`) }

func number(digits string) mlp.Target {
	return mlp.Target{IDs: []mlp.MSID{{Type: mlp.MSISDN, Value: digits}}}
}

func gnssFix() geo.Fix {
	f := geo.Ellipse(geo.Point{Lat: 37.5, Lon: -122.25}, 20, 10, 45, 68)
	f.Altitude = geo.Altitude{Known: true, Metres: -12.4, Uncertainty: 6}
	f.Time, f.Method, f.Pressure = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), geo.MethodGNSS, 101325
	return f
}

type locator func(mlp.Request) (mlp.Answer, error)

func (l locator) Locate(_ context.Context, _ mlp.Origin, req mlp.Request) (mlp.Answer, error) {
	return l(req)
}

// placing returns a handler that puts every target at fix.
func placing(fix geo.Fix) *mlp.Handler {
	return &mlp.Handler{Locator: locator(func(req mlp.Request) (a mlp.Answer, _ error) {
		for _, t := range req.Targets {
			a.Positions = append(a.Positions, mlp.Position{Target: t, Fix: fix})
		}
		return a, nil
	})}
}

func ask(h *mlp.Handler, doc string) string { return xmltest.Post(h, "/", doc).Body.String() }

func encode(t *testing.T, req mlp.Request) string {
	t.Helper()
	doc, err := req.AppendXML(nil)
	if err != nil {
		t.Fatal(err)
	}
	return string(doc)
}
