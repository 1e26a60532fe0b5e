package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

func engineGets(t *testing.T, content string) slp.Request {
	t.Helper()
	b := newBench(t, psap)
	if _, err := b.elir(content); err != nil || len(b.requests) != 1 {
		t.Fatalf("%s: %v, %+v", content, err, b.requests)
	}
	return b.requests[0]
}

func TestNamesAndAddresses(t *testing.T) {
	const address = `<supl_support_params><ip_address>127.0.0.7</ip_address></supl_support_params>`
	for content, want := range map[string]string{
		caller + address: "{msisdn:15551230001 127.0.0.7}",
		`<msid type="IPV6">::1</msid><msid type="IMEI">35</msid>` + caller: "{msisdn:15551230001 ::1}",
		`<msid type="IPV4">127.0.0.8</msid>`:                               "{ip:127.0.0.8 127.0.0.8}",
		`<msid type="IMSI">00101</msid>` + address:                         "{imsi:00101 127.0.0.7}",
		`<msid type="TEL_URL">tel:+1-555-0100</msid>`:                      "{msisdn:15550100 invalid IP}",
		`<msid type="TEL_URL">tel:0100</msid>`:                             "{uri:tel:0100 invalid IP}",
		`<msid type="SIP_URI">sip:a@example.net</msid>`:                    "{uri:sip:a@example.net invalid IP}",
		`<msid type="ASID">15551230001</msid>`:                             "{other:ASID:15551230001 invalid IP}",
	} {
		if got := fmt.Sprint(engineGets(t, content).Target); got != want {
			t.Errorf("%s: got %s, want %s", content, got, want)
		}
	}
}

func TestLocationDataReachesTheEngine(t *testing.T) {
	req := engineGets(t, caller+`<gsm_net_param><cgi><mcc>1</mcc><mnc>1</mnc><lac>2</lac><cellid>3</cellid></cgi></gsm_net_param><esrk>911</esrk>
		<supl_support_params><shape><CircularArea><coord><X>1 30 00S</X><Y>2 00 00W</Y></coord><radius>9</radius></CircularArea></shape></supl_support_params>`)
	if serving, _ := req.Radio.Serving(); serving.Cell.ID != 3 || req.Position.Centre != (geo.Point{Lat: -1.5, Lon: -2}) || req.Reference != "911" {
		t.Errorf("%+v", req)
	}
}

func TestEqopAndLocType(t *testing.T) {
	for _, c := range []struct {
		eqop, locType string
		kind          slp.LocationType
		qop           geo.QoP
	}{
		{"", "", slp.Current, geo.QoP{}},
		{"<hor_acc>50</hor_acc><alt_acc>3</alt_acc><max_loc_age>60</max_loc_age>", "LAST_OR_CURRENT", slp.LastOrCurrent, geo.QoP{Horizontal: 50, Vertical: 3, MaxAge: time.Minute}},
		{`<resp_req type="LOW_DELAY"/>`, "CURRENT_OR_LAST", slp.CurrentOrLast, geo.QoP{Delay: 8 * time.Second}},
		{`<resp_req type="NO_DELAY"/>`, "", slp.CurrentOrLast, geo.QoP{Delay: time.Second}},
		{`<resp_req type="NO_DELAY"/><resp_timer>20</resp_timer>`, "", slp.Current, geo.QoP{Delay: 20 * time.Second}},
		{"<max_loc_age>0</max_loc_age>", "LAST_OR_CURRENT", slp.Current, geo.QoP{}},
		{"", "LAST", slp.Last, geo.QoP{}},
		{"", "INITIAL", slp.Initial, geo.QoP{}},
		{"", "CURRENT_AND_INTERMEDIATE", slp.Current, geo.QoP{}},
	} {
		got := engineGets(t, caller+"<eqop>"+c.eqop+`</eqop><loc_type type="`+c.locType+`"/>`)
		if got.Type != c.kind || got.QoP != c.qop || got.Deadline.IsZero() != (c.qop.Delay == 0) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestResultCodes(t *testing.T) {
	for cause, want := range map[error]mlp.Code{
		slp.ErrUnreachable: 5, slp.ErrNoPosition: 6, slp.ErrDenied: 202, slp.ErrOverloaded: 101, slp.ErrNoTarget: 4,
		slp.ErrClosed: 1, errors.New("broken"): 1,
	} {
		b := newBench(t, psap)
		b.locate = func(context.Context, slp.Request) (slp.Result, error) {
			return slp.Result{}, fmt.Errorf("private: %w", cause)
		}
		if got := result(b.elir(caller)); got.Code != want || strings.Contains(got.Info, "private") || b.results[0] != int(want) {
			t.Errorf("%v: got %v, want %d", cause, got, want)
		}
	}
}

func TestAResultIsHeldToWhatWasAsked(t *testing.T) {
	current, old, contradicted := slp.Result{Fix: fix100()}, slp.Result{Fix: fix100(), Previous: true}, slp.Result{Fix: fix100()}
	old.Fix.Time, contradicted.Fix.Contradicted = old.Fix.Time.Add(-time.Hour), true
	for _, c := range []struct {
		eqop       string
		result     slp.Result
		notMet     bool
		refusedFor string
	}{
		{`<hor_acc qos_class="ASSURED">100</hor_acc>`, current, false, ""},
		{`<hor_acc>99</hor_acc>`, current, true, ""},
		{`<hor_acc qos_class="ASSURED">100</hor_acc><alt_acc>3</alt_acc>`, current, true, ""},
		{``, contradicted, true, ""},
		{`<hor_acc qos_class="ASSURED">99</hor_acc>`, current, false, "hor_acc"},
		{`<hor_acc>9</hor_acc><alt_acc qos_class="ASSURED">3</alt_acc>`, current, false, "alt_acc"},
		{``, old, false, ""},
		{`<max_loc_age>7200</max_loc_age>`, old, false, ""},
		{`<max_loc_age>60</max_loc_age>`, old, false, "max_loc_age"},
	} {
		b := newBench(t, psap)
		b.locate = func(context.Context, slp.Request) (slp.Result, error) { return c.result, nil }
		p := must(b.elir(caller + "<eqop>" + c.eqop + `</eqop><loc_type type="CURRENT_OR_LAST"/>`)).Positions[0]
		if p.QoSNotMet != c.notMet || p.Fix.Valid() != (c.refusedFor == "") ||
			p.Err != nil && (p.Err.Code != mlp.QoPNotAttainable || !strings.HasPrefix(p.Err.Info, c.refusedFor)) {
			t.Errorf("%s: %+v", c.eqop, p)
		}
	}
}

func TestTargetsAreLocatedTogetherAndAnsweredInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, start := newBench(t, psap), time.Now()
		b.locate = func(_ context.Context, req slp.Request) (slp.Result, error) {
			n := len(req.Target.ID.Value)
			if time.Sleep(time.Duration(n) * time.Second); n == 2 {
				return slp.Result{}, slp.ErrUnreachable
			}
			return slp.Result{Fix: geo.Circle(geo.Point{Lat: float64(n)}, 5, 90)}, nil
		}
		p := must(b.elir(`<msid>333</msid><esrk>3</esrk><msid>22</msid><esrk>2</esrk><msid>1</msid><esrd>1</esrd>`)).Positions
		if time.Since(start) != 3*time.Second || p[0].Fix.Centre.Lat != 3 || p[0].Target.ESRK.Digits != "3" ||
			p[1].Err.Code != mlp.AbsentSubscriber || p[2].Fix.Centre.Lat != 1 || p[2].Target.ESRD.Digits != "1" {
			t.Errorf("after %v: %+v", time.Since(start), p)
		}
	})
}

func TestALocationURIIsIssuedWithoutLocating(t *testing.T) {
	b := newBench(t, psap)
	if p := must(b.elir(caller + `<loc_type type="LOCATION_URI"/>`)).Positions[0]; p.URI != "https://127.0.0.1/held/15551230001" || len(b.requests) > 0 {
		t.Errorf("%+v", p)
	}
}
