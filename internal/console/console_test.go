package console

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"log/slog"
	"math"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/slp"
)

// server stands in for all that a Console shows.
type server struct {
	entries []records.Entry
	fault   error
	asked   []slp.Request
}

var sydney = geo.Point{Lat: -33.86, Lon: 151.21}

func (s *server) Health() []admin.Status { return []admin.Status{admin.StatusOf("store", s.fault, "")} }

func (s *server) Find(_ context.Context, q records.Query) iter.Seq2[records.Entry, error] {
	return func(yield func(records.Entry, error) bool) {
		if s.fault != nil {
			yield(records.Entry{}, s.fault)
			return
		}
		for _, e := range s.entries {
			if (q.ID == "" || q.ID == e.ID) && strings.Contains(e.MSID, q.Text) && !yield(e, nil) {
				return
			}
		}
	}
}

func (s *server) Locate(_ context.Context, req slp.Request) (slp.Result, error) {
	s.asked = append(s.asked, req)
	return slp.Result{RecordID: "first"}, nil
}

type oneCell struct{}

func (oneCell) Locate(o geo.Observations) (geo.Fix, bool) {
	return geo.Circle(sydney, 2000, 90), o.Cells[0].Cell.ID == 7
}

type browser struct {
	t       *testing.T
	server  *server
	console *Console
	client  *http.Client
	url     string
}

var operator = User{Name: "operator", Password: "secret"}

func open(t *testing.T, users ...User) browser {
	fix := geo.Ellipse(sydney.Offset(300, 400), 30, 10, 90, 90)
	cell := geo.CellMeasurement{Cell: geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 1, MNC: 1}, ID: 7}, Serving: true}
	s := &server{entries: []records.Entry{
		{ID: "first", Time: time.Now(), Agent: "psap", MSID: "15555550100", Result: slp.OutcomeLocated, Fix: &fix, Radius90: 30,
			Session: "0000002a", Radio: &geo.Observations{Cells: []geo.CellMeasurement{cell}}},
		{ID: "second", Time: time.Now(), Agent: "psap", MSID: "=<b>bold</b>", Result: slp.OutcomeUnreachable},
	}}
	c, err := New(Config{
		Node: "a", Users: users, Hosts: []string{"console.example.net"}, Health: s, Records: s, Locator: s, Cells: oneCell{},
		Transcripts: new(Transcripts), Logger: slog.New(slog.DiscardHandler),
		API: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "api") }),
	})
	if err != nil {
		t.Fatal(err)
	}
	web := httptest.NewServer(c)
	t.Cleanup(web.Close)
	client := web.Client()
	client.Jar, _ = cookiejar.New(nil)
	return browser{t, s, c, client, web.URL}
}

func loggedIn(t *testing.T) browser {
	b := open(t, operator)
	b.expect("/login", url.Values{"name": {"operator"}, "password": {"secret"}}, http.StatusOK, "Yield")
	return b
}

// fetch posts the form if there is one. Headers come as name and value in turn.
func (b browser) fetch(path string, form url.Values, headers ...string) (int, string) {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(b.t.Context(), method, b.url+path, strings.NewReader(form.Encode()))
	if err != nil {
		b.t.Fatal(err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	response, err := b.client.Do(req)
	if err != nil {
		b.t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func (b browser) expect(path string, form url.Values, status int, text string, headers ...string) {
	b.t.Helper()
	if got, body := b.fetch(path, form, headers...); got != status || !strings.Contains(body, text) {
		b.t.Errorf("%s %v: got %d, want %d with %q:\n%s", path, headers, got, status, text, body)
	}
}

const operatorBasic = "Basic b3BlcmF0b3I6c2VjcmV0"

func TestEveryPageNeedsALogin(t *testing.T) {
	with, without := open(t, operator), open(t)
	for _, path := range []string{"/", "/sessions", "/sessions.csv", "/sessions/first", "/sessions/first/geojson", "/sessions/first/pcapng", "/request"} {
		with.expect(path, nil, http.StatusOK, `type="password"`)
		without.expect(path, nil, http.StatusOK, "needs a login")
	}
	with.expect("/request", url.Values{"identity": {"15555550100"}}, http.StatusOK, `type="password"`)
	if len(with.server.asked) > 0 {
		t.Error("a request was placed with no login")
	}
	with.expect("/api/records", nil, http.StatusUnauthorized, "login")
	with.expect("/api/records", nil, http.StatusOK, "api", "Authorization", operatorBasic)
	without.expect("/api/records", nil, http.StatusOK, "api")
}

func TestLoginEnds(t *testing.T) {
	b := loggedIn(t)
	b.expect("/logout", url.Values{}, http.StatusOK, `type="password"`)
	b.expect("/", nil, http.StatusOK, `type="password"`)

	b = loggedIn(t)
	for _, step := range []struct{ password, shown string }{{"secret", "Yield"}, {"changed", `type="password"`}} {
		if err := b.console.SetUsers([]User{{Name: "operator", Password: step.password}}); err != nil {
			t.Fatal(err)
		}
		b.expect("/", nil, http.StatusOK, step.shown)
	}
}

func TestGuessingIsSlowed(t *testing.T) {
	b := open(t, operator)
	b.expect("/login", url.Values{"name": {"nobody"}, "password": {"secret"}}, http.StatusUnauthorized, "wrong name or password")
	status := 0
	for range 2 * failureBurst {
		status, _ = b.fetch("/login", url.Values{"name": {"operator"}, "password": {"guess"}})
		if status != http.StatusUnauthorized {
			break
		}
	}
	if status != http.StatusTooManyRequests {
		t.Errorf("after many failures: status %d", status)
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	b := loggedIn(t)
	form := url.Values{"identity": {"15555550100"}}
	b.expect("/request", form, http.StatusForbidden, "", "Origin", "https://other.example")
	b.expect("/request", form, http.StatusForbidden, "", "Sec-Fetch-Site", "same-site")
	for _, host := range []string{"other.example", "localhost.other.example:80", "192.0.2.1"} {
		b.expect("/api/records", nil, http.StatusForbidden, "admin.hosts", "Host", host, "Authorization", operatorBasic)
	}
	for _, host := range []string{"localhost:1", "[::1]:1", "Console.example.net.:9290"} {
		b.expect("/api/records", nil, http.StatusOK, "api", "Host", host, "Authorization", operatorBasic)
	}
	for next, want := range map[string]string{"//other.example": "/", `/\other.example`: "/", "/sessions/a?at=1": "/sessions/a?at=1"} {
		if got := ownPath(next); got != want {
			t.Errorf("after login %q leads to %q", next, got)
		}
	}
}

func TestPagesShowTheRecords(t *testing.T) {
	b := loggedIn(t)
	b.expect("/", nil, http.StatusOK, "50.0%")
	b.expect("/sessions", nil, http.StatusOK, "&lt;b&gt;bold")
	b.expect("/sessions?text=999", nil, http.StatusOK, "Nothing matches")
	b.expect("/sessions?since=yesterday", nil, http.StatusBadRequest, "since")
	b.expect("/sessions.csv", nil, http.StatusOK, "'=<b>")
	b.expect("/sessions/first", nil, http.StatusOK, "Around the answer")
	b.expect("/sessions/first", nil, http.StatusOK, "messages are not here")
	b.expect("/sessions/second", nil, http.StatusOK, "no position")
	b.expect("/sessions/third", nil, http.StatusNotFound, "no such record")
}

func TestHealthShowsWhileTheStoreIsDown(t *testing.T) {
	b := open(t, operator)
	b.server.fault = errors.New("disk full")
	b.expect("/", nil, http.StatusOK, "degraded", "Authorization", operatorBasic)
	b.expect("/sessions/first", nil, http.StatusServiceUnavailable, "disk full", "Authorization", operatorBasic)
}

func TestRequestForm(t *testing.T) {
	b := loggedIn(t)
	for field, value := range map[string]string{"address": "nowhere", "accuracy": "NaN", "seconds": "500"} {
		b.expect("/request", url.Values{"identity": {"15555550100"}, field: {value}}, http.StatusBadRequest, "&#34;"+value+"&#34; is not")
	}
	b.expect("/request", url.Values{}, http.StatusBadRequest, "identity, its address")
	b.expect("/request", url.Values{"identity": {" 127.0.0.9 "}, "accuracy": {"20"}, "service": {"standard"}}, http.StatusOK, "Export GeoJSON")
	if asked := b.server.asked; len(asked) != 1 || asked[0].Agent != "console:operator" || asked[0].Service != slp.Standard ||
		asked[0].Target.Address.String() != "127.0.0.9" || asked[0].QoP.Horizontal != 20 {
		t.Errorf("asked %+v", asked)
	}
}

func TestGeoJSONHasLongitudeFirstAndAnticlockwiseRings(t *testing.T) {
	_, body := loggedIn(t).fetch("/sessions/first/geojson", nil)
	var got struct {
		Features []struct {
			Geometry struct{ Coordinates json.RawMessage }
		}
	}
	if err := json.Unmarshal([]byte(body), &got); err != nil || len(got.Features) != 4 {
		t.Fatalf("%v: %s", err, body)
	}
	if point := string(got.Features[0].Geometry.Coordinates); point != "[151.21,-33.86]" {
		t.Errorf("the cell is at %s", point)
	}
	var rings [][][2]float64
	if err := json.Unmarshal(got.Features[3].Geometry.Coordinates, &rings); err != nil {
		t.Fatal(err)
	}
	ring, area := rings[0], 0.0
	for i := range ring[1:] {
		x1, y1 := sydney.OffsetTo(geo.Point{Lon: ring[i][0], Lat: ring[i][1]})
		x2, y2 := sydney.OffsetTo(geo.Point{Lon: ring[i+1][0], Lat: ring[i+1][1]})
		area += (x1*y2 - x2*y1) / 2
	}
	if want := math.Pi * 30 * 10; ring[0] != ring[len(ring)-1] || math.Abs(area-want) > want/100 {
		t.Errorf("the answer's ring has a signed area of %.0f m², want %.0f", area, want)
	}
}

func TestPlotIsToScaleWithNorthUp(t *testing.T) {
	for _, origin := range []geo.Point{sydney, {Lat: 65, Lon: 179.999}} {
		p := plotsOf([]layer{
			{Kind: layerCell, Fix: geo.Circle(origin, 2000, 90)},
			{Kind: layerAnswer, Fix: geo.Circle(origin.Offset(300, 400), 30, 90)},
		})[0]
		metres := 1000 / p.Bar
		east, north := (p.Marks[1].X-p.Marks[0].X)*metres, (p.Marks[0].Y-p.Marks[1].Y)*metres
		if p.BarLabel != "1 km" || math.Hypot(east-300, north-400) > 2 {
			t.Errorf("by the bar of %s, the answer is %.0f m east and %.0f m north", p.BarLabel, east, north)
		}
	}
}

func TestASessionExportsAsACapture(t *testing.T) {
	b := loggedIn(t)
	b.console.config.Transcripts.Add(slp.Message{Session: slp.SessionID{3: 0x2a}, Time: time.Now(), PDU: []byte("the PDU")})
	b.expect("/sessions/first", nil, http.StatusOK, "Export pcapng")
	if _, body := b.fetch("/sessions/first/pcapng", nil); !strings.HasPrefix(body, "\n\r\r\n") || !strings.Contains(body, "the PDU") {
		t.Errorf("%q", body)
	}
}

func TestOneAcceptedRequestIsNeitherAFloodNorAFailure(t *testing.T) {
	now := time.Now()
	figures, err := readLive(t.Context(), &server{entries: []records.Entry{{Time: now, Result: slp.OutcomeAccepted}}}, now)
	if bar := figures.Chart.Bars[chartBars-1]; err != nil || figures.PerMinute != 1 || bar.Answered != 1 || bar.Failed != 0 {
		t.Errorf("%v a minute, %+v, %v", figures.PerMinute, bar, err)
	}
}

func TestPagesSayWhyAPositionIsPoor(t *testing.T) {
	b := loggedIn(t)
	if _, page := b.fetch("/sessions/first", nil); !strings.Contains(page, "Serving cell") || strings.Contains(page, "not in the cell list") {
		t.Error(page)
	}
	e := &b.server.entries[0]
	e.Radio.Cells[0].Cell.ID, e.Previous = 8, true
	e.Fix.Time, e.Fix.Contradicted = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), true
	b.expect("/sessions/first", nil, http.StatusOK, "not in the cell list")
	b.expect("/sessions/first", nil, http.StatusOK, "from an earlier session at 2026-03-01 12:00:00")
	b.expect("/sessions", nil, http.StatusOK, "contradicts its cell")
}
