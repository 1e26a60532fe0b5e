package mlp_test

import (
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
)

var sameAddress = cmpopts.EquateComparable(netip.Addr{})

func parse(t *testing.T, doc string) mlp.Request {
	t.Helper()
	req, err := mlp.ParseRequest([]byte(doc))
	if err != nil {
		t.Fatalf("%v in\n%s", err, doc)
	}
	return req
}

const fullRequest = `<?xml version="1.0" encoding="UTF-8"?>
<svc_init ver="3.5.0">
 <hdr ver="3.5.0"><client><id>psap</id><pwd>sécret</pwd></client></hdr>
 <eme_lir ver="3.5.0">
  <msid type="MSISDN">15551230001</msid>
  <esrk>5559110001</esrk>
  <supl_support_params><ip_address>127.0.0.9</ip_address></supl_support_params>
  <eqop><resp_timer>20</resp_timer><hor_acc qos_class="ASSURED">50</hor_acc><max_loc_age>60</max_loc_age></eqop>
  <loc_type type="CURRENT_OR_LAST"/>
 </eme_lir>
</svc_init>`

func TestARequestMeansTheSameHoweverItIsSaved(t *testing.T) {
	target := number("15551230001")
	target.ESRK.Digits, target.Address = "5559110001", netip.MustParseAddr("127.0.0.9")
	want := mlp.Request{
		Format: mlp.Format{Version: mlp.V35}, Client: mlp.Credentials{ID: "psap", Password: "sécret"},
		Targets: []mlp.Target{target}, Type: mlp.CurrentOrLast,
		QoP: mlp.QoP{
			QoP:               geo.QoP{Horizontal: 50, MaxAge: time.Minute, Delay: 20 * time.Second},
			AssuredHorizontal: true, Urgency: mlp.DelayTolerant,
		},
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(fullRequest) }
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(fullRequest)
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(with("UTF-8", "ISO-8859-1"))
	for name, doc := range map[string]string{
		"clean": fullRequest, "BOM": "\ufeff" + fullRequest, "UTF-16": utf16, "Latin-1": latin1,
		"CR LF":   with("\n", "\r\n"),
		"padded":  with("</", " \n\t</", "<id>", "<id>  ", ">1555", ">\u00a01555", ">50", "> 50"),
		"plus":    with(">15551230001", ">+1 555-123-0001", ">20<", ">+20<"),
		"no ver":  with(` ver="3.5.0"`, ""),
		"DOCTYPE": with("<svc_init", `<!DOCTYPE svc_init SYSTEM "MLP_v3_5.dtd" [<!ENTITY a "b">]><svc_init`),
		"mapped":  with("127.0.0.9", "::ffff:127.0.0.9"),
		"CDATA":   with("sécret", "<![CDATA[sécret]]><!-- remark -->"),
	} {
		if diff := cmp.Diff(want, parse(t, doc), sameAddress); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestTargets(t *testing.T) {
	const imei = `<msid type="IMEI">35</msid>`
	for content, want := range map[string]string{
		`<msids><msid>1</msid><msid>2</msid>` + imei + `</msids>`: "1 | 2 | 35",
		`<msid>1</msid>` + imei:                                   "1 35",
		`<msid>1</msid><msid>2</msid>`:                            "1 | 2",
		`<msid>1</msid><esrk>9</esrk>` + imei:                     "1 | 35",
		`<msid>1</msid><msid>2</msid><esrk>9</esrk>`:              "1 | 2",
		`<msids><msid type="IPV6">0:0:0:0:0:0:0:1</msid></msids>`: "::1",
		`<msids><msid_range><start_msid><msid>08</msid></start_msid><stop_msid><msid>10</msid></stop_msid></msid_range></msids>`: "08 | 09 | 10",
	} {
		var targets []string
		for _, target := range parse(t, elir(content)).Targets {
			var names []string
			for _, id := range target.IDs {
				names = append(names, id.Value)
			}
			targets = append(targets, strings.Join(names, " "))
		}
		if got := strings.Join(targets, " | "); got != want {
			t.Errorf("%s: got %q, want %q", content, got, want)
		}
	}
}

func TestVersionOfARequest(t *testing.T) {
	const rest = header + `<eme_lir>` + caller + `</eme_lir></svc_init>`
	for start, want := range map[string]mlp.Format{
		`<svc_init ver="3.2.0">`:                  {Version: mlp.V32},
		`<svc_init ver="3.4.1">`:                  {Version: mlp.V34},
		`<svc_init>`:                              {Version: mlp.V35},
		`<svc_init xmlns="MLP_SVC_INIT_310.dtd">`: {Version: mlp.V31, Namespace: true},
		`<!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_330.DTD"><svc_init>`: {Version: mlp.V33},
	} {
		if got := parse(t, start+rest).Format; got != want {
			t.Errorf("%s: got %+v", start, got)
		}
	}
}

func TestOMASampleRequests(t *testing.T) {
	for name, targets := range map[string]int{"eme_lir-1": 1, "eme_lir-2": 1, "eme_lir-3": 1, "slir-1": 14} {
		for _, hdr := range []string{"hdr-1", "hdr-2"} {
			req := parse(t, "<svc_init>"+sample(t, hdr)+sample(t, name)+"</svc_init>")
			if len(req.Targets) != targets || req.Type != mlp.CurrentOrLast || req.Client.Password == "" || req.Async != (name == "eme_lir-2") {
				t.Errorf("%s: %+v", name, req)
			}
		}
	}
	xmltest.Contains(t, ask(placing(gnssFix()), document(sample(t, "tlrr-1"))), "<tlra", `resid="108"`)
}

func sample(t *testing.T, name string) string {
	doc, err := os.ReadFile(refdata.Path(t, "xml", "mlp", "examples", name+".xml"))
	if err != nil {
		t.Fatal(err)
	}
	return string(doc)
}

// drawRequest draws a request that its version and service can carry.
func drawRequest(t *rapid.T) mlp.Request {
	digits, text := rapid.StringMatching(`[0-9]{1,15}`), rapid.StringMatching(`[a-z<&"é]{1,8}`)
	whole := func() int { return rapid.IntRange(0, 5000).Draw(t, "number") }
	req := mlp.Request{
		Service: rapid.SampledFrom([]mlp.Service{mlp.Emergency, mlp.Standard}).Draw(t, "service"),
		Client:  mlp.Credentials{ID: text.Draw(t, "id"), Password: text.Draw(t, "pwd")},
		Type:    rapid.SampledFrom([]mlp.LocationType{mlp.Current, mlp.Last, mlp.CurrentOrLast, mlp.Initial}).Draw(t, "type"),
	}
	req.Version = rapid.SampledFrom([]mlp.Version{mlp.V31, mlp.V34, mlp.V35}).Draw(t, "version")
	req.Namespace = req.Version == mlp.V31 && rapid.Bool().Draw(t, "namespace")
	req.QoP.QoP = geo.QoP{Horizontal: float64(whole()), Vertical: float64(whole()), Delay: time.Duration(whole()) * time.Second}
	req.QoP.Urgency, req.QoP.Fresh = mlp.LowDelay, rapid.Bool().Draw(t, "fresh")
	if req.Version > mlp.V31 && rapid.Bool().Draw(t, "async") {
		req.Async, req.Push.URL, req.QoP.AssuredVertical = true, "https://127.0.0.1/?a&b", req.QoP.Vertical > 0
	}
	if req.Version == mlp.V35 && rapid.Bool().Draw(t, "shapes") {
		req.Shapes = &mlp.Shapes{Circle: 1, Polygon: 0.5, Altitude: true}
	}
	for range rapid.IntRange(1, 3).Draw(t, "targets") {
		target := number(digits.Draw(t, "msisdn"))
		if rapid.Bool().Draw(t, "cell") {
			cell := geo.Cell{Radio: geo.RadioGSM, Network: geo.Network{MCC: 1, MNC: 1}, Area: 7, ID: uint64(whole())}
			target.Cell = &geo.CellMeasurement{Cell: cell, Serving: true, Range: geo.TimingAdvance(geo.RadioGSM, whole()%64)}
		}
		if req.Version > mlp.V31 && req.Service == mlp.Emergency && rapid.Bool().Draw(t, "details") {
			target.IDs = append(target.IDs, mlp.MSID{Type: mlp.IMSI, Value: digits.Draw(t, "imsi")})
			target.Address, target.TransID = netip.IPv6Loopback(), text.Draw(t, "trans_id")
			target.ESRK.Digits, target.ESRD.Digits = digits.Draw(t, "esrk"), digits.Draw(t, "esrd")
			target.Position = new(geo.Circle(geo.Point{Lat: -1.5, Lon: 3.25}, float64(1+whole()), 0))
		}
		req.Targets = append(req.Targets, target)
	}
	return req
}

func TestRequestsRoundTrip(t *testing.T) {
	for _, req := range xmltest.Examples(rapid.Custom(drawRequest), 200) {
		if diff := cmp.Diff(req, parse(t, encode(t, req)), sameAddress); diff != "" {
			t.Fatal(diff)
		}
	}
}

func TestWrittenRequestsAreValid(t *testing.T) {
	docs := map[string][]string{}
	for _, req := range xmltest.Examples(rapid.Custom(drawRequest), 100) {
		grammar := grammars[req.Version]
		if req.Namespace {
			grammar = "3.1/mlp_svc_init_310.xsd"
		} else if req.Version == mlp.V31 {
			grammar = "3.1/MLP_SVC_INIT_310.DTD"
		}
		docs[grammar] = append(docs[grammar], encode(t, req))
	}
	for grammar := range docs {
		xmltest.Validate(t, xmltest.MLPGrammar(t, grammar), docs[grammar]...)
	}
}

func TestNothingIsLeftOutOfARequestSilently(t *testing.T) {
	old, one := mlp.Format{Version: mlp.V31}, []mlp.Target{number("1")}
	addressed := []mlp.Target{{IDs: one[0].IDs, Address: netip.IPv6Loopback()}}
	for _, req := range []mlp.Request{
		{}, {Targets: []mlp.Target{{}}},
		{Format: old, Targets: addressed}, {Service: mlp.Standard, Targets: addressed},
		{Format: old, Targets: one, Async: true}, {Format: old, Targets: one, QoP: mlp.QoP{AssuredHorizontal: true}},
		{Format: mlp.Format{Version: mlp.V34, Shapes: &mlp.Shapes{Circle: 1}}, Targets: one},
	} {
		if doc, err := req.AppendXML(nil); err == nil {
			t.Errorf("%+v was written as\n%s", req, doc)
		}
	}
}
