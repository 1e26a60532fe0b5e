package rlp_test

import (
	"context"
	"encoding/xml"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/rlp"
)

type giving struct {
	fix geo.Fix
	err error
}

func (g giving) Translate(context.Context, rlp.Origin, rlp.Request) (geo.Fix, error) {
	return g.fix, g.err
}

func drawRequest(t *rapid.T) rlp.Request {
	whole := func(high int) int { return rapid.IntRange(0, high).Draw(t, "number") }
	yes := func() bool { return rapid.Bool().Draw(t, "flag") }
	distance := func() (r geo.Range) {
		if yes() {
			r = geo.Range{Known: true, Metres: float64(whole(1e5)) / 8, Uncertainty: float64(whole(80))}
		}
		return r
	}
	cell := func() geo.CellMeasurement {
		m := geo.CellMeasurement{Serving: yes(), Stale: yes(), Channel: uint32(whole(1e6)), Strength: -float64(whole(140)), Range: distance()}
		if yes() {
			network := geo.Network{MCC: uint16(1 + whole(998)), MNC: uint16(whole(99)), MNCDigits: []uint8{0, 2, 3}[whole(2)]}
			m.Cell = geo.Cell{Network: network, Area: uint32(whole(1<<24 - 1)), ID: rapid.Uint64Max(1<<36-1).Draw(t, "id")}
		} else {
			m.PhysicalID, m.HasPhysicalID = uint16(whole(1007)), true
		}
		m.Cell.Radio = []geo.Radio{geo.RadioGSM, geo.RadioWCDMA, geo.RadioLTE, geo.RadioNR, geo.RadioCDMA, ""}[whole(5)]
		return m
	}
	text := rapid.StringMatching(`[a-z<&"é]{1,8}`)
	req := rlp.Request{
		Server: text.Draw(t, "server"), Emergency: yes(), Target: rlp.MSID{Type: "NAI", Value: text.Draw(t, "msid")},
		QoP: geo.QoP{Horizontal: float64(whole(500)), Vertical: float64(whole(9)), Delay: time.Duration(whole(30)) * time.Second},
	}
	for o := &req.Radio; len(o.Cells) < whole(4); {
		o.Cells = append(o.Cells, cell())
		o.AccessPoints = append(o.AccessPoints, geo.AccessPointMeasurement{MAC: geo.MACFromUint64(uint64(whole(1e9))), Serving: yes(), Range: distance()})
		o.TimeDifferences = append(o.TimeDifferences, geo.TimeDifference{Reference: cell(), Neighbour: cell(), Metres: float64(whole(4000) - 2000)})
	}
	return req
}

func requests(n int) []rlp.Request { return xmltest.Examples(rapid.Custom(drawRequest), n) }

func TestRequestsRoundTripAndAreValid(t *testing.T) {
	var docs []string
	for _, req := range requests(100) {
		doc := req.AppendXML(nil)
		got, err := rlp.ParseRequest(doc)
		if diff := cmp.Diff(req, got); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		docs = append(docs, string(doc))
	}
	xmltest.Validate(t, "rlp.dtd", docs...)
}

func TestAnswersRoundTripAndAreValid(t *testing.T) {
	var docs []string
	ask := func(g giving) (geo.Fix, error) {
		req := rlp.Request{Server: "home", Emergency: len(docs)%2 == 0, Target: rlp.MSID{Value: "1"}}
		w := xmltest.Post(rlp.Handler{Translator: g}, "/", string(req.AppendXML(nil)))
		xmltest.Contains(t, w.Body.String(), map[bool]string{true: "<erlia", false: "<srlia"}[req.Emergency])
		docs = append(docs, w.Body.String())
		return rlp.ParseAnswer(w.Body.Bytes())
	}
	for _, fix := range xmltest.Fixes(60) {
		got, err := ask(giving{fix: fix})
		if err != nil || got.Shape != fix.Shape || got.Centre.DistanceTo(fix.Centre) > 0.1 || got.Radius90() < fix.Radius90()-0.1 {
			t.Fatalf("sent %+v\ngot %+v, %v", fix, got, err)
		}
	}
	for cause, want := range map[error]string{
		nil:                            "result 6 (POSITION METHOD FAILURE)",
		errors.New("a private detail"): "result 1 (SYSTEM FAILURE)",
		&rlp.Error{Code: rlp.UnauthorizedApplication, Info: "<no>"}: "result 3 (UNAUTHORIZED APPLICATION): <no>",
	} {
		if _, err := ask(giving{err: cause}); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	xmltest.Validate(t, "rlp.dtd", docs...)
}

func erlir(content string) string {
	return `<rlp_svc_init><rlp_hdr><locationserver><id>home</id></locationserver></rlp_hdr><erlir>` + content + `</erlir></rlp_svc_init>`
}

func TestTheHeaderAloneCanNameAGSMCell(t *testing.T) {
	const cell = `<net_param><gsm_net_param><cgi><mcc>262</mcc><mnc>2</mnc><lac>3</lac><cellid>4</cellid></cgi></gsm_net_param></net_param>`
	req, err := rlp.ParseRequest([]byte(strings.Replace(erlir("<msid>1</msid>"), "</rlp_hdr>", cell+"</rlp_hdr>", 1)))
	if serving, _ := req.Radio.Serving(); err != nil || serving.Cell.String() != "GSM 262-02 3 4" {
		t.Errorf("%+v, %v", req, err)
	}
}

func TestASenderKeepsWithinTheLimits(t *testing.T) {
	req := rlp.Request{Server: "home", Target: rlp.MSID{Value: "1"}}
	req.Radio.AccessPoints = make([]geo.AccessPointMeasurement, 500)
	if got, err := rlp.ParseRequest(req.AppendXML(nil)); err != nil || len(got.Radio.AccessPoints) != rlp.MaxMeasurements {
		t.Errorf("%d access points, %v", len(got.Radio.AccessPoints), err)
	}
}

func TestBadRequests(t *testing.T) {
	radio := func(content string) string { return erlir("<msid>1</msid><radio>" + content + "</radio>") }
	var docs []string
	for _, c := range []struct {
		doc    string
		code   rlp.Code
		naming string
	}{
		{"", 106, "no element"},
		{"<svc_init/>", 106, "rlp_svc_init"},
		{erlir(strings.Repeat(" ", rlp.MaxBytes)), 106, "too large"},
		{`<rlp_svc_init ver="2.0.0"/>`, 103, "ver"},
		{`<rlp_svc_init><trlrr/></rlp_svc_init>`, 108, "erlir"},
		{`<rlp_svc_init><srlir/></rlp_svc_init>`, 110, "id"},
		{erlir(""), 110, "msid"},
		{radio(`<cell type="6G"/>`), 110, "cell"},
		{radio(`<cell><cellid>1</cellid></cell>`), 110, "mcc"},
		{radio(`<access_point><mac>zz</mac></access_point>`), 110, "mac"},
		{radio(`<time_difference><cell/></time_difference>`), 110, "time_difference"},
		{radio(strings.Repeat("<cell/>", rlp.MaxMeasurements+1)), 110, "at most 128"},
	} {
		w := xmltest.Post(rlp.Handler{Translator: giving{}}, "/", c.doc)
		_, err := rlp.ParseAnswer(w.Body.Bytes())
		if e, ok := errors.AsType[*rlp.Error](err); !ok || e.Code != c.code || !strings.Contains(e.Info, c.naming) {
			t.Errorf("%.200s: got %v, want %d naming %s", c.doc, err, c.code, c.naming)
		}
		docs = append(docs, w.Body.String())
	}
	xmltest.Validate(t, "rlp.dtd", docs...)
}

func TestClientRefusesWhatIsNotAPosition(t *testing.T) {
	saying := func(doc string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(doc)) }
	}
	for want, h := range map[string]http.Handler{
		"HTTP 404": http.NotFoundHandler(), "no erlia": saying("<html/>"),
		"shape": saying("<rlp_svc_result><erlia><pos><pd/></pos></erlia></rlp_svc_result>"),
	} {
		server := httptest.NewServer(h)
		fix, err := rlp.Client{URL: server.URL}.Translate(t.Context(), rlp.Request{})
		server.Close()
		if fix.Valid() || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %+v, %v, want %s", fix, err, want)
		}
	}
}

func FuzzHandler(f *testing.F) {
	for _, req := range requests(6) {
		f.Add(string(req.AppendXML(nil)))
	}
	h := rlp.Handler{Translator: giving{fix: xmltest.Fixes(1)[0]}}
	f.Fuzz(func(t *testing.T, doc string) {
		answer := xmltest.Post(h, "/", doc).Body.Bytes()
		if err := xml.Unmarshal(answer, new(struct{})); err != nil {
			t.Errorf("%v in\n%s", err, answer)
		}
	})
}

func FuzzParseAnswer(f *testing.F) {
	for _, fix := range append(xmltest.Fixes(8), geo.Fix{}) {
		f.Add(xmltest.Post(rlp.Handler{Translator: giving{fix: fix}}, "/", erlir("<msid>1</msid>")).Body.Bytes())
	}
	f.Fuzz(func(t *testing.T, doc []byte) {
		if fix, err := rlp.ParseAnswer(doc); fix.Valid() != (err == nil) {
			t.Errorf("%+v with %v", fix, err)
		}
	})
}
