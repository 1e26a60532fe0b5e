package mlp_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
)

// grammars holds OMA's definition of each version's results.
var grammars = map[mlp.Version]string{
	mlp.V31: "3.1/mlp_svc_result_310.xsd", mlp.V34: "3.4/MLP_v3_4.dtd", mlp.V35: "3.5/MLP_v3_5.dtd",
}

func everyKindOfPosition() []mlp.Position {
	target := mlp.Target{
		IDs:  []mlp.MSID{{Type: mlp.SIPURI, Value: `sip:"<a&b>"@example.net`}, {Type: mlp.IMSI, Value: "00101"}},
		ESRK: mlp.RoutingNumber{Digits: "1", Local: true}, ESRD: mlp.RoutingNumber{Digits: "2"}, TransID: "t",
	}
	positions := []mlp.Position{
		{Target: target}, {Target: target, URI: "https://127.0.0.1/held/x"},
		{Target: target, Err: mlp.Errorf(mlp.AbsentSubscriber, "<gone>\x00")},
	}
	radios := []geo.Radio{geo.RadioUnknown, geo.RadioGSM, geo.RadioWCDMA, geo.RadioLTE, geo.RadioNR}
	for i, fix := range xmltest.Fixes(60) {
		positions = append(positions, mlp.Position{
			Target: target, Fix: fix, QoSNotMet: i%2 == 0, Unverified: i%3 == 0,
			ServingCell: geo.Cell{Radio: radios[i%len(radios)], Network: geo.Network{MCC: 1, MNC: 1}, ID: 9},
		})
	}
	return positions
}

func TestEveryAnswerAndReportIsValid(t *testing.T) {
	positions, login := everyKindOfPosition(), mlp.Credentials{ID: "slp", Password: "pw"}
	for version, grammar := range grammars {
		format := mlp.Format{Version: version, Namespace: true}
		docs := []string{
			string(mlp.Report{Format: format, Positions: positions}.AppendXML(nil)),
			string(mlp.Report{Format: format, Positions: positions, Client: login}.AppendXML(nil)),
		}
		for _, service := range []mlp.Service{mlp.Emergency, mlp.Standard} {
			req := encode(t, mlp.Request{Format: format, Service: service, Client: login, Targets: []mlp.Target{number("1")}})
			answer := func(a mlp.Answer, err error) string {
				return ask(&mlp.Handler{Locator: locator(func(mlp.Request) (mlp.Answer, error) { return a, err })}, req)
			}
			docs = append(docs, answer(mlp.Answer{Positions: positions}, nil), answer(mlp.Answer{}, errors.New("broken")),
				ask(placing(gnssFix()), req[:len(req)-20]))
			if version > mlp.V31 || service == mlp.Standard {
				report := mlp.Report{Format: format, Service: service, RequestID: "r", Client: login, Positions: positions}
				docs = append(docs, answer(mlp.Answer{RequestID: "r"}, nil), string(report.AppendXML(nil)))
			}
			for _, other := range []string{"tlrr", "tlrsr"} {
				docs = append(docs, ask(placing(gnssFix()), strings.NewReplacer("eme_lir", other, "slir", other).Replace(req)))
			}
		}
		xmltest.Validate(t, xmltest.MLPGrammar(t, grammar), docs...)
	}
}

func TestAnAnswerIsInTheVersionAskedAtNinetyPercent(t *testing.T) {
	// From 68%, a normal error grows by 1.42 in two dimensions and 1.65 in one.
	common := []string{"<X>37 30 00.000N</X>", "<Y>122 15 00.000W</Y>", "<semiMajor>29<", "<semiMinor>15<", "<angle>45<", "<alt>-12<", "<lev_conf>90<", ">20300102030405<"}
	for version, own := range map[string][]string{
		"3.1.0": {"<alt_acc>10<", "<eme_pos>", `<eme_lia ver="3.0.0">`},
		"3.2.0": {"<alt_unc>10<", `pos_method="GPS"`},
		"3.4.0": {"<alt_unc>10<", `pos_method="GNSS"`},
		"3.5.0": {"<uncompensatedBarometricPressure>101325<"},
	} {
		doc := ask(placing(gnssFix()), strings.Replace(elir(caller), "3.5.0", version, 1))
		xmltest.Contains(t, doc, append(append(own, `<svc_result ver="`+version+`">`), common...)...)
	}
}

func TestSupportedShapes(t *testing.T) {
	point := geo.Fix{Shape: geo.ShapePoint, Centre: geo.Point{Lat: 1, Lon: 2}}
	var docs []string
	for _, c := range []struct {
		attributes string
		fix        geo.Fix
		want       string
	}{
		{`CircularArea="1"`, gnssFix(), "<radius>29<"},
		{`CircularArea="1" EllipticalArea="1" Altitude="YES"`, gnssFix(), "<EllipticalArea"},
		{`Polygon="0.9" EllipticalArea="0.2"`, gnssFix(), "<Polygon"},
		{`CircularArcArea="1"`, gnssFix(), "<stopAngle>360<"},
		{`Box="1"`, gnssFix(), "<Box"},
		{`Point="1"`, gnssFix(), "<Point"},
		{`Point="0.1" CircularArea="1"`, point, "<Point"},
		{`CircularArea="1"`, point, `resid="107"`},
	} {
		doc := ask(placing(c.fix), strings.Replace(elir(caller), "</hdr>", "<supported_shapes "+c.attributes+"/></hdr>", 1))
		xmltest.Contains(t, doc, c.want)
		if strings.Contains(doc, "<alt>") != strings.Contains(c.attributes, "Altitude") || c.want == "<Point" && strings.Contains(doc, "lev_conf") {
			t.Errorf("%s: wrong altitude or confidence in\n%s", c.attributes, doc)
		}
		docs = append(docs, doc)
	}
	xmltest.Validate(t, xmltest.MLPGrammar(t, grammars[mlp.V35]), docs...)
}

func TestReportsRoundTripInEveryVersion(t *testing.T) {
	for _, version := range []mlp.Version{mlp.V31, mlp.V32, mlp.V33, mlp.V34, mlp.V35} {
		for i, fix := range xmltest.Fixes(40) {
			sent := mlp.Position{Target: number("007"), Fix: fix, Unverified: i%2 == 0}
			report, err := mlp.ParseReport(mlp.Report{Format: mlp.Format{Version: version}, Positions: []mlp.Position{sent}}.AppendXML(nil))
			if err != nil || report.Version != version || len(report.Positions) != 1 {
				t.Fatalf("%s: %+v, %v", version, report, err)
			}
			got := report.Positions[0]
			if got.Unverified != sent.Unverified || got.Target.IDs[0] != sent.Target.IDs[0] ||
				got.Fix.Centre.DistanceTo(fix.Centre) > 0.1 || got.Fix.Radius90() < fix.Radius90()-0.1 {
				t.Fatalf("%s: sent %+v\ngot %+v", version, sent, got)
			}
		}
	}
}

func TestOMASampleAnswers(t *testing.T) {
	for name, positions := range map[string]int{"eme_lia-1": 1, "slia-1": 4} {
		a, err := mlp.ParseAnswer([]byte(sample(t, name)))
		if err != nil || len(a.Positions) != positions || math.Round(a.Positions[0].Fix.Centre.Lat) != 30 {
			t.Errorf("%s: %+v, %v", name, a, err)
		}
	}
	if _, err := mlp.ParseAnswer([]byte(sample(t, "slia-2"))); !errors.As(err, new(*mlp.Error)) {
		t.Errorf("slia-2: got %v, want a result", err)
	}
	for _, name := range []string{"eme_lirep-1", "emerep-1", "slirep-1"} {
		if r, err := mlp.ParseReport([]byte(sample(t, name))); err != nil || !r.Positions[0].Fix.Valid() {
			t.Errorf("%s: %+v, %v", name, r, err)
		}
	}
}

func FuzzParseAnswerAndReport(f *testing.F) {
	f.Add([]byte(ask(placing(gnssFix()), elir(caller))))
	f.Add([]byte(ask(placing(gnssFix()), "<a/>")))
	f.Add(mlp.Report{Positions: everyKindOfPosition()[:6]}.AppendXML(nil))
	f.Fuzz(func(t *testing.T, doc []byte) {
		if a, err := mlp.ParseAnswer(doc); err == nil && len(a.Positions) == 0 && a.RequestID == "" {
			t.Error("an answer with nothing in it")
		}
		if r, err := mlp.ParseReport(doc); err == nil {
			r.AppendXML(nil) // whatever was read can be written without a panic
		}
	})
}
