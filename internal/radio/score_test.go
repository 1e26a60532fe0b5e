package radio

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/refdata"
)

func readRecords(t *testing.T, name string) [][]string {
	text, err := os.ReadFile(refdata.Path(t, "radio", name))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return records[1:]
}

func number(text string) float64 {
	n, _ := strconv.ParseFloat(text, 64)
	return n
}

func TestScoreOfLTEWalk(t *testing.T) {
	var l Lists
	if _, err := l.Load(Files{Cells: []string{refdata.Path(t, "radio", "lte-cells.csv")}}); err != nil {
		t.Fatal(err)
	}
	sites := map[uint64]cell{}
	for _, c := range l.rows() {
		sites[c.id] = c
	}
	var score, siteAlone tally
	for _, r := range readRecords(t, "lte-walk.csv") {
		truth, site := geo.Point{Lat: number(r[0]), Lon: number(r[1])}, sites[uint64(number(r[2]))]
		cells := []geo.CellMeasurement{{Cell: site.identity(), Serving: true, Strength: number(r[4])}}
		if r[3] != "" {
			cells[0].Range = geo.TimingAdvance(geo.RadioLTE, int(number(r[3])))
		}
		for neighbour := range strings.FieldsSeq(r[6]) {
			part := strings.Split(neighbour, "/")
			if len(part) != 3 || strings.ContainsRune(neighbour, '=') { // the phone's log left text here
				continue
			}
			cells = append(cells, geo.CellMeasurement{
				Cell: geo.Cell{Radio: geo.RadioLTE}, PhysicalID: uint16(number(part[0])), HasPhysicalID: true, Channel: uint32(number(part[1])), Strength: number(part[2]),
			})
		}
		score.add(l.byCells(cells...), truth)
		siteAlone.add(geo.Fix{Shape: geo.ShapePoint, Centre: site.point()}, truth)
	}
	t.Logf("%v; the serving site: %.1f m and %.1f m", &score, siteAlone.percentile(67), siteAlone.percentile(95))
	if score.percentile(67) >= siteAlone.percentile(67) || score.coverage() < 0.85 || score.coverage() > 0.98 {
		t.Error("want less than the serving site's error at 67%, and a coverage of 0.85 to 0.98")
	}
}

func TestScoreOfWiFiRTT(t *testing.T) {
	records, list := readRecords(t, "wifi-rtt.csv"), "mac,lat,lon,height\n"
	mac := func(r []string) geo.MAC { return geo.MAC{2, 5: byte(number(r[8]))} }
	for _, r := range records {
		list += fmt.Sprintf("%v,%s,%s\n", mac(r), coordinates(number(r[5]), number(r[6])), r[7])
	}
	l, _ := load(t, list)
	var score tally
	var o geo.Observations
	for i, r := range records {
		o.AccessPoints = append(o.AccessPoints, geo.AccessPointMeasurement{MAC: mac(r), Range: geo.Range{Known: true, Metres: number(r[4])}})
		if i+1 == len(records) || int(number(records[i+1][0])) != int(number(r[0])) {
			score.add(l.Estimate(o).Fix, origin.Offset(number(r[1]), number(r[2])))
			o.AccessPoints = nil
		}
	}
	if t.Log(&score); score.percentile(67) > 4 || score.coverage() < 0.85 {
		t.Error("want 4 m at 67%, and a coverage of 0.85")
	}
}

// BenchmarkLoadCells shows the time and memory of each row at three sizes. sys-MB
// is all that the process has ever taken from the system.
func BenchmarkLoadCells(b *testing.B) {
	for _, rows := range []int{500_000, 1_500_000, 5_000_000} {
		b.Run(strconv.Itoa(rows), func(b *testing.B) {
			path := writeCells(b, rows)
			var l Lists
			for b.Loop() {
				if reports, err := l.Load(Files{Cells: []string{path}}); err != nil || reports[0].Rows != rows {
					b.Fatal(reports, err)
				}
			}
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "live-MB")
			b.ReportMetric(float64(memory.Sys)/1e6, "sys-MB")
			runtime.KeepAlive(&l)
		})
	}
}

func writeCells(b *testing.B, rows int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "cells.csv"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	w := bufio.NewWriter(file)
	for i := range rows {
		fmt.Fprintf(w, "LTE,%d,%d,%d,%d,%d,%.6f,%.6f,1000,12,1,1459813819,1710000000,0\n", 200+i%99, i%7, i%60000, i*37, i%504, float64(i%3001)/100, 35+float64(i%2999)/100)
	}
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}
