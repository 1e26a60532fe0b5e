package records

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// WriteJSON writes an object a line.
func WriteJSON(w io.Writer, entries iter.Seq2[Entry, error]) error {
	out := json.NewEncoder(w)
	return each(entries, func(e Entry) error { return out.Encode(&e) })
}

func each(entries iter.Seq2[Entry, error], use func(Entry) error) error {
	for e, err := range entries {
		if err == nil {
			err = use(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes a header, and a row for each entry. No cell is a formula.
func WriteCSV(w io.Writer, entries iter.Seq2[Entry, error]) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{ // the writer keeps its error
		"id", "time", "agent", "msid", "msid_type", "result", "cause", "node", "origin", "service", "reference", "address",
		"proof", "method", "session", "bearer", "protocol", "verified", "met_qop", "previous", "roaming", "duration_ms",
		"lat", "lon", "radius90_m", "height_m",
	})
	err := each(entries, func(e Entry) error { return out.Write(csvRow(e)) })
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

func csvRow(e Entry) []string {
	row := []string{
		e.ID, e.Time.Format("2006-01-02T15:04:05.000Z07:00"), e.Agent, e.MSID, e.MSIDType, string(e.Result), e.Cause, e.Node, e.Origin,
		e.Service, e.Reference, e.address(), string(e.Proof), string(e.Method), e.Session, e.Bearer, e.Protocol,
	}
	for i, text := range row {
		row[i] = inert(text)
	}
	for _, flag := range []bool{e.Verified, e.MetQoP, e.Previous, e.Roaming} {
		row = append(row, strconv.FormatBool(flag))
	}
	lat, lon, radius := e.position()
	height := ""
	if e.Fix != nil && e.Fix.Altitude.Known {
		height = decimal(e.Fix.Altitude.Metres, 1)
	}
	return append(row, decimal(e.DurationMS, 3), lat, lon, radius, height)
}

// inert puts an apostrophe before whatever a spreadsheet would take for a
// formula: at the start of the text, and after a semicolon, tab or line break,
// where some locales start a new cell whatever the quoting.
func inert(text string) string {
	var out strings.Builder
	atStart := true
	for _, r := range text {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			out.WriteByte('\'')
		}
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (unicode.IsSpace(r) || r == '"')
		out.WriteRune(r)
	}
	if strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r") {
		return "'" + out.String()
	}
	return out.String()
}

func (e *Entry) position() (lat, lon, radius string) {
	if e.Fix != nil {
		lat, lon = decimal(e.Fix.Centre.Lat, 6), decimal(e.Fix.Centre.Lon, 6)
	}
	if e.Radius90 > 0 {
		radius = decimal(e.Radius90, 1)
	}
	return lat, lon, radius
}

func decimal(v float64, places int) string { return strconv.FormatFloat(v, 'f', places, 64) }

// WriteTable writes entries in columns, for a terminal.
func WriteTable(w io.Writer, entries iter.Seq2[Entry, error]) error {
	const pageRows = 1000 // aligned together, which bounds memory
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TIME (UTC)\tID\tAGENT\tMSID\tRESULT\tTOOK\tMETHOD\tLAT\tLON\tRADIUS90 (m)")
	rows := 0
	err := each(entries, func(e Entry) error {
		msid := e.MSID
		if e.Origin == "set" && !e.Verified {
			msid += " (unverified)"
		}
		lat, lon, radius := e.position()
		cells := []string{
			e.Time.UTC().Format(time.DateTime), e.ID, e.Agent, msid, string(e.Result), decimal(e.DurationMS, 0) + " ms",
			string(e.Method), lat, lon, radius,
		}
		for i, cell := range cells {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
		if rows++; rows%pageRows == 0 {
			return table.Flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return table.Flush()
}

// printable quotes text that could move a terminal's cursor.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return cmp.Or(text, "-")
}

// WriteTable writes the summary for a terminal.
func (s Summary) WriteTable(w io.Writer) error {
	if s.Records == 0 {
		_, err := fmt.Fprintln(w, "no records")
		return err
	}
	var results []string
	for _, result := range slices.Sorted(maps.Keys(s.Results)) {
		results = append(results, fmt.Sprintf("%d %s", s.Results[result], printable(string(result))))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "records\t%d, from %s to %s UTC\n", s.Records, s.First.UTC().Format(time.DateTime), s.Last.UTC().Format(time.DateTime))
	fmt.Fprintf(table, "results\t%s\nyield\t%.1f%%\n\n", strings.Join(results, ", "), 100*s.Yield)
	fmt.Fprintln(table, "METHOD\tLOCATED\tMET QOP\tTIME TO FIX (ms) 50% / 95% / MAX\tRADIUS90 (m) 67% / 95% / MAX")
	for _, method := range slices.Sorted(maps.Keys(s.Methods)) {
		s.Methods[method].writeRow(table, printable(string(method)))
	}
	s.writeRow(table, "all")
	return table.Flush()
}

func (q Quality) writeRow(w io.Writer, name string) {
	t, r := q.TimeToFixMS, q.Radius90
	fmt.Fprintf(w, "%s\t%d\t%d\t%.0f / %.0f / %.0f\t%.1f / %.1f / %.1f\n", name, q.Located, q.MetQoP, t.P50, t.P95, t.Max, r.P67, r.P95, r.Max)
}
