package mlp_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
)

var refusals = []struct {
	doc    string
	code   mlp.Code
	naming string
	status int
}{
	{"", 106, "no element", 200},
	{"msid=1", 106, "not XML", 200},
	{"<html/>", 106, "svc_init", 200},
	{document(""), 106, "eme_lir", 200},
	{elir(""), 106, "msid", 200},
	{elir("<msid>1</msids>"), 106, "msid", 200},
	{`<!DOCTYPE a [<!ENTITY e "1">]>` + elir("<msid>&e;</msid>"), 106, "never expanded", 200},
	{elir(strings.Repeat("<a>", 40)), 106, "deep", 200},
	{elir(caller + strings.Repeat(" ", mlp.DefaultMaxBytes)), 106, "too large", 413},
	{elir(caller + "<eqop/><eqop/>"), 106, "eqop", 200},
	{elir(caller + "<loc_type>LAST</loc_type>"), 106, "loc_type", 200},
	{elir("<msids>" + caller + caller + "</msids><esrk>1</esrk>"), 106, "esrk", 200},
	{strings.Replace(elir(caller), "3.5.0", "4.0.0", 1), 103, "ver", 200},
	{elir("<msids>" + strings.Repeat(caller, mlp.DefaultMaxTargets+1) + "</msids>"), 104, "500", 200},
	{elir("<msid/>"), 105, "msid", 200},
	{elir("<msid>1.5551E+10</msid>"), 105, "msid", 200},
	{elir(`<msid type="IPV4">127.0.0.256</msid>`), 105, "msid", 200},
	{elir(caller + "<supl_support_params><ip_address>localhost</ip_address></supl_support_params>"), 105, "ip_address", 200},
	{elir("<msids><msid_group>a</msid_group></msids>"), 107, "msid_group", 200},
	{strings.Replace(elir(caller), "</hdr>", `<supported_shapes LineString="1"/></hdr>`, 1), 107, "supported_shapes", 200},
	{document("<hlir/>"), 108, "hlir", 200},
	{document("<tlrqr/>"), 108, "tlrqr", 200},
	{document("<weather/>"), 108, "weather", 404},
	{elir(caller + "<eqop><hor_acc>-5</hor_acc></eqop>"), 110, "hor_acc", 200},
	{elir(caller + "<eqop><hor_acc>1.000</hor_acc></eqop>"), 110, "hor_acc", 200},
	{elir(caller + "<eqop><resp_timer>1,5</resp_timer></eqop>"), 110, "resp_timer", 200},
	{elir(caller + "<gsm_net_param><cgi><mcc>x</mcc></cgi></gsm_net_param>"), 110, "mcc", 200},
	{elir(`<msid type="PHONE">1</msid>`), 111, "msid", 200},
	{elir(caller + `<loc_type type="SOON"/>`), 111, "loc_type", 200},
	{elir(`<msid enc="CRP">1</msid>`), 113, "enc", 200},
	{elir(caller + `<geo_info requested_positiondata="CIVICLOC"/>`), 113, "geo_info", 200},
}

func TestABadRequestGetsAResultThatNamesTheCause(t *testing.T) {
	var docs []string
	for _, c := range refusals {
		h, told := placing(gnssFix()), mlp.OK
		h.Unreadable = func(_ mlp.Origin, err *mlp.Error) { told = err.Code }
		w := xmltest.Post(h, "/", c.doc)
		_, err := mlp.ParseAnswer(w.Body.Bytes())
		if e := mlp.AsError(err); e.Code != c.code || told != c.code || !strings.Contains(e.Info, c.naming) || w.Code != c.status {
			t.Errorf("%.300s\ngot HTTP %d, %v; want %d naming %s", c.doc, w.Code, err, c.code, c.naming)
		}
		if c.status != http.StatusNotFound { // the 3.5 DTD has no gem
			docs = append(docs, w.Body.String())
		}
	}
	xmltest.Validate(t, xmltest.MLPGrammar(t, grammars[mlp.V35]), docs...)
	xmltest.Validate(t, xmltest.MLPGrammar(t, grammars[mlp.V34]), ask(placing(gnssFix()), `<svc_init ver="3.4.0"><weather/></svc_init>`))
}

func TestOnlyPostIsServed(t *testing.T) {
	w := httptest.NewRecorder()
	placing(gnssFix()).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	if w.Code != http.StatusMethodNotAllowed || w.Header().Get("Allow") != http.MethodPost {
		t.Errorf("got %d, %v", w.Code, w.Header())
	}
}

func TestClientTellsResultsFromOtherFailures(t *testing.T) {
	giving := func(a mlp.Answer, err error) http.Handler {
		return &mlp.Handler{Locator: locator(func(mlp.Request) (mlp.Answer, error) { return a, err })}
	}
	absent := mlp.Position{Target: number("1"), Err: &mlp.Error{Code: mlp.AbsentSubscriber}}
	for want, h := range map[string]http.Handler{
		"result 5 (ABSENT SUBSCRIBER)":                                giving(mlp.Answer{Positions: []mlp.Position{absent}}, nil),
		"result 1 (SYSTEM FAILURE)":                                   giving(mlp.Answer{}, errors.New("a private detail")),
		"mlp: the answer does not hold exactly one position":          giving(mlp.Answer{RequestID: "r"}, nil),
		"mlp: the server answered HTTP 404 Not Found, and not in MLP": http.NotFoundHandler(),
		"mlp: unreadable answer: line 1: the document has no element": http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}),
	} {
		server := httptest.NewServer(h)
		_, err := mlp.Client{URL: server.URL}.LocateOne(t.Context(), mlp.Request{Targets: []mlp.Target{number("1")}})
		server.Close()
		if err == nil || err.Error() != want || errors.As(err, new(*mlp.Error)) != strings.HasPrefix(want, "result") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzHandler(f *testing.F) {
	f.Add(fullRequest)
	for _, c := range refusals {
		f.Add(c.doc[:min(len(c.doc), 600)])
	}
	h := placing(gnssFix())
	f.Fuzz(func(t *testing.T, doc string) {
		answer := ask(h, doc)
		if err := xml.Unmarshal([]byte(answer), new(struct{})); err != nil {
			t.Errorf("%v in\n%s", err, answer)
		}
	})
}

// silentWriter is a ResponseWriter that adds nothing to a measurement.
type silentWriter http.Header

func (w silentWriter) Header() http.Header       { return http.Header(w) }
func (silentWriter) WriteHeader(int)             {}
func (silentWriter) Write(b []byte) (int, error) { return len(b), nil }

// BenchmarkELIR reads a request and writes its answer. Its peer only splits the
// request into tokens, with the standard library.
func BenchmarkELIR(b *testing.B) {
	doc := []byte(fullRequest)
	b.Run("parse-and-answer", func(b *testing.B) {
		b.ReportAllocs()
		body, h, w := bytes.NewReader(nil), placing(gnssFix()), silentWriter{}
		r := httptest.NewRequest(http.MethodPost, "/", body)
		for b.Loop() {
			body.Reset(doc)
			h.ServeHTTP(w, r)
		}
	})
	b.Run("encoding-xml-tokens", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			for d := xml.NewDecoder(bytes.NewReader(doc)); ; {
				if _, err := d.Token(); errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}
