package held

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/xml"
	"errors"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/slp"
)

const uri = Path + "token"

type fakeEngine struct {
	fix   geo.Fix
	err   error
	asked []request
}

func (e *fakeEngine) Dereference(_ context.Context, token string, kind slp.LocationType, qop geo.QoP) (slp.Result, error) {
	if token != "token" {
		return slp.Result{}, slp.ErrUnknownURI
	}
	e.asked = append(e.asked, request{kind, qop})
	return slp.Result{Fix: e.fix}, e.err
}

func circle() geo.Fix { return geo.Circle(geo.Point{Lat: -33.5, Lon: -70.25}, 100, 68) }

func locationRequest(attributes, content string) string {
	return `<locationRequest xmlns="` + namespace + `" ` + attributes + `>` + content + `</locationRequest>`
}

func send(h Handler, method, accept string, adjust ...func(*http.Request)) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, uri, strings.NewReader(locationRequest("", "")))
	r.Header.Set("Accept", accept)
	for _, f := range adjust {
		f(r)
	}
	h.ServeHTTP(w, r)
	return w
}

func answerFor(fix geo.Fix) string {
	return send(Handler{Locator: &fakeEngine{fix: fix}}, http.MethodPost, "").Body.String()
}

func validate(t *testing.T, docs ...string) {
	xmltest.Validate(t, refdata.Path(t, "xml", "held", "all.xsd"), docs...)
}

func TestEveryShapeIsValid(t *testing.T) {
	var docs []string
	for _, fix := range xmltest.Fixes(80) {
		docs = append(docs, answerFor(fix), send(Handler{Locator: &fakeEngine{fix: fix}}, http.MethodGet, pidfType).Body.String())
	}
	xmltest.Contains(t, strings.Join(docs, ""), "<gml:Point", "<gs:Circle", "<gs:Ellipse ", "<gs:Ellipsoid", "<gs:ArcBand", "<gml:Polygon")
	validate(t, docs...)
}

func TestAPositionIsGivenAtNinetyPercentUnderAPseudonym(t *testing.T) {
	fix := circle()
	fix.Method, fix.Time = geo.MethodCell, time.Date(2030, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600))
	doc, entity := answerFor(fix), regexp.MustCompile(`entity="[^"]+"`)
	xmltest.Contains(t, doc, ">-33.5000000 -70.2500000<", ">142.2</gs:radius>", `pdf="normal">90<`, ">Cell<", ">2030-01-02T03:04:05Z<")
	if entity.FindString(doc) == entity.FindString(answerFor(fix)) {
		t.Error("two answers can be linked by their entity")
	}
}

func TestAnEllipsoidHoldsNinetyPercent(t *testing.T) {
	const east, north, up, trials = 10.0, 30.0, 4.0, 20000 // standard deviations
	fix := geo.Covariance{East: east * east, North: north * north}.Fix(circle().Centre)
	fix.Altitude = geo.Altitude{Known: true, Metres: 520, Uncertainty: up, Confidence: 68}
	doc := answerFor(fix)
	xmltest.Contains(t, doc, "-70.2500000 520.0<", "EPSG::4979")
	axis := func(name string) float64 {
		n, _ := strconv.ParseFloat(regexp.MustCompile(`>([0-9.]+)</gs:` + name).FindStringSubmatch(doc)[1], 64)
		return n
	}
	a, b, c, random, inside := axis("semiMajor"), axis("semiMinor"), axis("vertical"), rand.New(rand.NewPCG(1, 2)), 0.0
	for range trials {
		if math.Hypot(math.Hypot(random.NormFloat64()*north/a, random.NormFloat64()*east/b), random.NormFloat64()*up/c) <= 1 {
			inside++
		}
	}
	if share := inside / trials; math.Abs(share-0.9) > 0.01 {
		t.Errorf("it holds %.3f", share)
	}
}

func TestAPolygonIsClosedAndAnticlockwise(t *testing.T) {
	clockwise := geo.Polygon([]geo.Point{{}, {Lat: 0.01}, {Lon: 0.01}}, 90)
	ring := strings.Join(regexp.MustCompile(`0\.0[01]00000 0\.0[01]00000`).FindAllString(answerFor(clockwise), -1), ", ")
	if got := strings.ReplaceAll(ring, "00000", ""); got != "0.00 0.00, 0.00 0.01, 0.01 0.00, 0.00 0.00" {
		t.Error(got)
	}
}

func TestResponseTimeChoosesHowToLocate(t *testing.T) {
	for attribute, want := range map[string]request{
		``:                                 {kind: slp.LastOrCurrent},
		`responseTime="emergencyDispatch"`: {kind: slp.Current},
		`responseTime="emergencyRouting"`:  {slp.LastOrCurrent, geo.QoP{Horizontal: 300, Delay: 3 * time.Second}},
		`responseTime=" 2500 "`:            {slp.LastOrCurrent, geo.QoP{Delay: 2500 * time.Millisecond}},
		`responseTime="0"`:                 {slp.LastOrCurrent, geo.QoP{Delay: shortestDelay}},
	} {
		engine := &fakeEngine{fix: circle()}
		xmltest.Post(Handler{Locator: engine}, uri, locationRequest(attribute, "<locationType>civic</locationType>"))
		if len(engine.asked) != 1 || engine.asked[0] != want {
			t.Errorf("%s: got %+v", attribute, engine.asked)
		}
	}
}

func TestAcceptChoosesTheDocument(t *testing.T) {
	const both = heldType + ", " + pidfType
	for _, c := range [][3]string{
		{"GET", "*/*", heldType}, {"GET", pidfType, pidfType}, {"GET", both, pidfType}, {"POST", both, heldType},
	} {
		w := send(Handler{Locator: &fakeEngine{fix: circle()}}, c[0], c[1])
		if w.Header().Get("Content-Type") != c[2]+charset || w.Header().Get("Cache-Control") != "no-store" ||
			strings.Contains(w.Body.String(), "<locationResponse") != (c[2] == heldType) {
			t.Errorf("%v: %v\n%s", c, w.Header(), w.Body)
		}
	}
}

func TestErrors(t *testing.T) {
	plain := locationRequest("", "")
	var docs []string
	for _, c := range []struct {
		path, doc string
		err       error
		status    int
		code      string
	}{
		{Path + "guess", plain, nil, 404, "locationUnknown"},
		{Path, plain, nil, 404, "locationUnknown"},
		{uri, plain, slp.ErrUnreachable, 200, "locationUnknown"},
		{uri, plain, slp.ErrOverloaded, 200, "generalLisError"},
		{uri, plain, errors.New("a private detail"), 200, "generalLisError"},
		{uri, plain, context.DeadlineExceeded, 200, "timeout"},
		{uri, plain[:30], nil, 200, "xmlError"},
		{uri, locationRequest(`responseTime="-1"`, ""), nil, 200, "xmlError"},
		{uri, locationRequest("", "<locationType>postal</locationType>"), nil, 200, "xmlError"},
		{uri, locationRequest("", `<locationType exact="true">geodetic civic</locationType>`), nil, 200, "cannotProvideLiType"},
		{uri, locationRequest("", `<locationType exact="1">locationURI</locationType>`), nil, 200, "cannotProvideLiType"},
		{uri, `<locationRequest xmlns="urn:other"/>`, nil, 200, "unsupportedMessage"},
		{uri, plain + strings.Repeat(" ", maxBytes), nil, 413, "requestError"},
	} {
		w := xmltest.Post(Handler{Locator: &fakeEngine{fix: circle(), err: c.err}}, c.path, c.doc)
		doc := w.Body.String()
		if w.Code != c.status || !strings.Contains(doc, `code="`+c.code+`"`) || strings.Contains(doc, "private") {
			t.Errorf("%.150s, %v: HTTP %d\n%s", c.doc, c.err, w.Code, doc)
		}
		docs = append(docs, doc)
	}
	if w := send(Handler{}, http.MethodDelete, ""); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("DELETE: HTTP %d", w.Code)
	}
	validate(t, docs...)
}

func TestARequiredCertificateMustBeVerified(t *testing.T) {
	chain := []*x509.Certificate{{}}
	for state, want := range map[*tls.ConnectionState]int{
		nil: 403, {PeerCertificates: chain}: 403, {VerifiedChains: [][]*x509.Certificate{chain}}: 200,
	} {
		engine := &fakeEngine{fix: circle()}
		w := send(Handler{Locator: engine, RequireCertificate: true}, http.MethodGet, "", func(r *http.Request) { r.TLS = state })
		if w.Code != want || (len(engine.asked) == 1) != (want == 200) {
			t.Errorf("%+v: HTTP %d", state, w.Code)
		}
	}
}

func FuzzHandler(f *testing.F) {
	f.Add(locationRequest(`responseTime="500"`, `<locationType exact="true">geodetic</locationType>`))
	f.Fuzz(func(t *testing.T, doc string) {
		answer := xmltest.Post(Handler{Locator: &fakeEngine{fix: circle()}}, uri, doc).Body.Bytes()
		if err := xml.Unmarshal(answer, new(struct{})); err != nil {
			t.Errorf("%v in\n%s", err, answer)
		}
	})
}
