package records

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

var (
	noon  = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	alice = ulp.Identity{Kind: ulp.KindMSISDN, Value: "15555550100"}
)

func must[T any](value T, err error) T { return storetest.Must(value, err) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sampleFix() geo.Fix {
	fix := geo.Circle(geo.Point{Lat: -33.5, Lon: 151.25}, 20, 90)
	fix.Time, fix.Method = noon, geo.MethodHandset
	return fix
}

func saveSamples(t *testing.T, s *Store) {
	t.Helper()
	for _, r := range []slp.Record{
		{ID: "a", Time: noon, Agent: "psap", Target: slp.Target{ID: alice}, Outcome: slp.OutcomeLocated, Fix: new(sampleFix()), Duration: 2 * time.Second},
		{ID: "b", Time: noon.Add(time.Hour), Agent: "=cmd()\x1b", Target: slp.Target{ID: ulp.Identity{Kind: ulp.KindIMSI, Value: alice.Value}}, Outcome: slp.OutcomeUnreachable},
		{ID: "c", Time: noon.Add(3 * time.Hour), Agent: "psap", Target: slp.Target{Address: netip.MustParseAddr("10.0.0.7")}, Outcome: slp.OutcomeAccepted},
	} {
		check(t, s.SaveRecord(t.Context(), r))
	}
}

func sampleClient(t *testing.T) Client {
	s := must(Open(storetest.Open(t, store.Config{}), Config{}))
	saveSamples(t, s)
	server := httptest.NewServer(s.Handler())
	t.Cleanup(server.Close)
	return Client{admin.Client{URL: server.URL, HTTP: server.Client()}}
}

func TestQueriesChooseRecords(t *testing.T) {
	client := sampleClient(t)
	for query, want := range map[string]string{
		"": "abc", "order=newest&limit=2": "cb", "agent=psap": "ac", "result=unreachable": "b", "id=c": "c",
		"msid=%2B1 555-555-0100": "ab", "msid=imsi:15555550100": "b", "msid=10.0.0.7": "c", "msid=555": "", "text=555": "ab",
		"since=2026-03-01T13:00": "bc", "until=2026-03-01T14:00:00%2B01:00": "a", "since=2026-03-02": "",
	} {
		got := ""
		for e, err := range client.Find(t.Context(), must(url.ParseQuery(query))) {
			check(t, err)
			got += e.ID
		}
		if got != want {
			t.Errorf("%s: %q, want %q", query, got, want)
		}
	}
	if _, err := client.Summary(t.Context(), url.Values{"since": {"noon"}}); err == nil || !strings.Contains(err.Error(), "since:") {
		t.Errorf("a bad time: %v", err)
	}
}

func TestTheSummaryCountsOnlyRequestsThatEnded(t *testing.T) {
	s := must(sampleClient(t).Summary(t.Context(), nil))
	if s.Records != 3 || s.Yield != 0.5 || s.TimeToFixMS.Max != 2000 || math.Abs(s.Methods[geo.MethodHandset].Radius90.P67-20) > 0.3 {
		t.Errorf("%+v", s)
	}
}

func TestTextStaysText(t *testing.T) {
	var sheet, table bytes.Buffer
	client := sampleClient(t)
	check(t, errors.Join(WriteCSV(&sheet, client.Find(t.Context(), nil)), WriteTable(&table, client.Find(t.Context(), nil))))
	rows := must(csv.NewReader(&sheet).ReadAll())
	if len(rows) != 4 || rows[2][2] != "'=cmd()\x1b" || rows[1][22] != "-33.500000" || strings.Contains(table.String(), "\x1b") {
		t.Errorf("%q\n%s", rows, &table)
	}
}

func TestARecordSurvivesNumbersThatJSONLacks(t *testing.T) {
	s, fix := must(Open(storetest.Open(t, store.Config{}), Config{})), sampleFix()
	fix.SemiMajor = math.NaN()
	check(t, s.SaveRecord(t.Context(), slp.Record{Agent: "psap", Fix: &fix}))
	if summary := must(Summarise(s.Find(t.Context(), Query{Agent: "psap"}))); summary.Records != 1 {
		t.Errorf("%+v", summary)
	}
}

func TestAnyNodeServesFixesAndURIs(t *testing.T) {
	server := storetest.NewServer(t)
	a, b := must(Open(server.Open("a"), Config{})), must(Open(server.Open("b"), Config{}))
	last := slp.LastFix{ID: alice, Fix: sampleFix()}
	uri := slp.URI{Token: "token", Issued: noon, Expires: time.Now().Add(time.Hour), Agent: "psap", Service: slp.Standard, Target: slp.Target{ID: alice}}
	check(t, errors.Join(a.SaveLastFix(t.Context(), last), a.SaveURI(t.Context(), uri)))
	sameAddress := cmp.Comparer(func(a, b netip.Addr) bool { return a == b })
	storetest.Eventually(t, "the other node has both", func() bool {
		gotLast, _, _ := b.LastFix(t.Context(), alice)
		gotURI, _, _ := b.URI(t.Context(), uri.Token)
		return cmp.Equal(last, gotLast, sameAddress) && cmp.Equal(uri, gotURI, sameAddress)
	})
	if _, found, _ := b.URI(t.Context(), "other"); found {
		t.Error("an unknown token was found")
	}
}

func TestARefusedLoginIsExplained(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	defer server.Close()
	if _, err := (Client{admin.Client{URL: server.URL, HTTP: server.Client()}}).Summary(t.Context(), nil); !errors.Is(err, admin.ErrLogin) {
		t.Error(err)
	}
}

func FuzzParseQuery(f *testing.F) {
	f.Add("since=7d&until=2026-03-01T14:30:00Z&msid=imsi:1&limit=3&order=newest&text==1;-2")
	f.Fuzz(func(t *testing.T, text string) {
		values, _ := url.ParseQuery(text)
		if q, err := ParseQuery(values, noon); err == nil && (newFilter(q).Limit < 0 || !q.Until.IsZero() && q.Until.Before(q.Since)) {
			t.Errorf("%+v", q)
		}
		if cell := strings.TrimSpace(inert(text)); cell != "" && strings.ContainsRune("=+-@", rune(cell[0])) {
			t.Errorf("%q is a formula", cell)
		}
	})
}
