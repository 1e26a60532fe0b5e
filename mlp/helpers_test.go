package mlp_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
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

// ambiguousChoice is "A, or B, or both" as OMA's 3.1 schemas put it, in a form
// that xmllint does not compile.
var ambiguousChoice = regexp.MustCompile(`<xs:choice>\s*<xs:element (ref="\w+")/>\s*<xs:element (ref="\w+")/>` +
	`\s*<xs:sequence>\s*<xs:element ref="(?:client|vmscid)"/>[^/]*/>\s*</xs:sequence>`)

// reference returns the path of one of OMA's files. A schema is copied, with
// those choices put in an equivalent form.
func reference(t *testing.T, name string) string {
	path := refdata.Path(t, "xml", "mlp", name)
	if filepath.Ext(name) != ".xsd" {
		return path
	}
	schema, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	const plainChoice = `<xs:choice><xs:element $2/><xs:sequence><xs:element $1/><xs:element $2 minOccurs="0"/></xs:sequence>`
	path = filepath.Join(t.TempDir(), "mlp.xsd")
	if err := os.WriteFile(path, ambiguousChoice.ReplaceAll(schema, []byte(plainChoice)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
