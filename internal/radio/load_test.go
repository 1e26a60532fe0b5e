package radio

import (
	"bytes"
	"compress/gzip"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
)

func write(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "list.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func load(tb testing.TB, text string) (*Lists, Report) {
	tb.Helper()
	var l Lists
	reports, err := l.Load(Files{Cells: []string{write(tb, text)}})
	if err != nil {
		tb.Fatal(err)
	}
	return &l, reports[0]
}

func (l *Lists) rows() []cell {
	t := &l.tables().cells
	return slices.Concat(t.blocks...)[:t.count]
}

const (
	header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal,azimuth,beam width,height\n"
	body   = "LTE,262,2,801,25600257,17,13.25,-52.5,1500,7,1,0,0,0,120,65,30.5\nGSM,310,260,5,1795,,-0.125,0.75,,,,,,,,,\n"
)

func TestSavedFormsLoadAlike(t *testing.T) {
	clean, _ := load(t, header+body)
	if c := clean.rows()[0]; c.point() != (geo.Point{Lat: -52.5, Lon: 13.25}) || c.id != 25600257 || c.azimuth != 120 || c.beamWidth != 65 || c.height != 30.5 || c.radius != 1500 {
		t.Fatalf("the clean row became %+v", c)
	}
	european := strings.NewReplacer(",", ";", ".", ",").Replace(header + body)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(header+body, ",", "\t"))
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte(header + body))
	w.Close()
	for name, text := range map[string]string{
		"no header": body, "gzip": zipped.String(), "UTF-16 with tabs": utf16, "BOM and CRLF": "\ufeff" + strings.ReplaceAll(header+body, "\n", "\r\n"),
		"old Mac line ends": strings.ReplaceAll(header+body, "\n", "\r"), "semicolons and decimal commas": european,
		"the same, no header": european[len(header):], "grouped digits": strings.NewReplacer("25600257", "25.600.257", "1500", "1 500").Replace(european),
		"title and blank rows": "Sites, March\n,,,\n\n" + header + ",,,\n" + body + "\n", "letter case": strings.ToUpper(header) + strings.ToLower(body),
		"quotes": header + `"` + strings.NewReplacer(",", `","`, "\n", "\"\n\"").Replace(body), "padding": strings.ReplaceAll(header+body, ",", " , "),
		"a note over two lines": "note," + header + "\"two\nlines, quoted\"," + strings.Replace(body, "\n", "\n24\" dish,", 1),
		"typed signs":           header + strings.NewReplacer("-52.5", "−52.5°", ",,,,,,,,,", ",n/a,,,,,,-,,").Replace(body),
	} {
		if got, report := load(t, text); !slices.Equal(got.rows(), clean.rows()) || report.Bad > 0 {
			t.Errorf("%s: %+v, %v", name, got.rows(), report.Problems)
		}
	}
}

func TestBadRowsAreReportedByLine(t *testing.T) {
	bad := map[string]string{
		"LTE,1,1,1,1,,13,95": "lat", "LTE,1,1,1,1,,0,0": "no position", "TETRA,1,1,1,1,,13,52": "radio", "LTE,1,1,1,2.56E+07,,13,52": "all its digits",
		"LTE,1,1,1,,,13,52": "cell", "WIFI,,,,zz,,13,52": "address", "LTE,1,1,1,1,,13,25,52,5,1,1,1,1,1,1,1,1,1": "decimal comma",
	}
	for row, want := range bad {
		l, report := load(t, header+"\n"+row+"\n"+body)
		var logged strings.Builder
		report.Log(slog.New(slog.NewTextHandler(&logged, nil)))
		if cells, _ := l.Counts(); cells != 2 || report.Bad != 1 || !strings.Contains(logged.String(), "line 3") || !strings.Contains(logged.String(), want) {
			t.Errorf("%s: %d cells, log %s", row, cells, &logged)
		}
	}
}

func TestFailedReloadKeepsTheOldData(t *testing.T) {
	l, report := load(t, header+body)
	for text, want := range map[string]string{
		"": "empty", "PK\x03\x04": "workbook", "\x1f\x8b\x08\x00": "EOF", "just words\n": "neither a header", "lat,lon\n1,1\n": `"mcc"`, header + "LTE,x\n": "line 2",
	} {
		if err := os.WriteFile(report.Path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := l.Load(Files{Cells: []string{report.Path}}); err == nil || !strings.Contains(err.Error(), want) || len(l.rows()) != 2 {
			t.Errorf("%q: error %v, want %q; %d cells", text, err, want, len(l.rows()))
		}
	}
}

func TestAccessPointLists(t *testing.T) {
	var l Lists
	if _, err := l.Load(Files{AccessPoints: []string{
		write(t, "BSSID;Latitude;Longitude\n02-00-00-00-00-0A;1,5;2,5\n"), write(t, "WIFI,0,0,0,02:00:00:00:00:0b,,2.5,1.5,40\n"),
	}}); err != nil {
		t.Fatal(err)
	}
	for _, last := range []byte{10, 11} {
		if got := l.tables().accessPoints[geo.MAC{2, 0, 0, 0, 0, last}].point(); got != (geo.Point{Lat: 1.5, Lon: 2.5}) {
			t.Errorf("access point %d is at %v", last, got)
		}
	}
}

func TestOpenCellIDExtracts(t *testing.T) {
	for name, want := range map[string]int{"opencellid-de.csv": 999, "opencellid-fr-noheader.csv": 3000} {
		var l Lists
		reports, err := l.Load(Files{Cells: []string{refdata.Path(t, "radio", name)}})
		if err != nil || reports[0].Rows != want {
			t.Fatalf("%s: %v, %+v", name, err, reports)
		}
		for _, c := range l.rows() {
			if fix, _ := l.Locate(geo.Observations{Cells: []geo.CellMeasurement{{Cell: c.identity(), Serving: true}}}); !fix.Contains(c.point()) {
				t.Errorf("%v gave %+v", c.identity(), fix)
			}
		}
	}
}

func FuzzList(f *testing.F) {
	f.Add(header+body, false)
	f.Add("mac;lat;lon\n020000000001;\"1,5\";2\n", true)
	f.Fuzz(func(t *testing.T, text string, accessPoints bool) {
		next := &tables{accessPoints: map[geo.MAC]accessPoint{}}
		_, _ = next.read(strings.NewReader(text), accessPoints)
		next.cells.buildIndexes()
		var l Lists
		l.current.Store(next)
		for _, c := range l.rows() {
			id := c.identity()
			if fix, ok := l.Locate(geo.Observations{Cells: []geo.CellMeasurement{{Cell: id, Serving: true, Strength: -90}}}); !id.IsZero() && (!ok || !(fix.Radius90() > 0)) {
				t.Errorf("%+v gave %+v", c, fix)
			}
		}
	})
}
