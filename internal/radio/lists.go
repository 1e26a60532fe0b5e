// Package radio holds an operator's lists of cells and Wi-Fi access points, and
// turns what a handset measured of them into a position.
package radio

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"

	"github.com/eslp/eslp/geo"
)

// maxProblems is how many bad rows of one file are described. All are counted.
const maxProblems = 100

// Files names the lists. A later row replaces an earlier one of the same identity.
type Files struct {
	Cells        []string
	AccessPoints []string
}

// Report says what one file held.
type Report struct {
	Path string
	// Rows were loaded, and Bad rows were left out.
	Rows, Bad int
	// Problems describes the first bad rows.
	Problems []Problem
}

// Problem is a row that could not be used.
type Problem struct {
	Line int
	Err  error
}

func (r *Report) reject(line int, err error) {
	if r.Bad++; len(r.Problems) < maxProblems {
		r.Problems = append(r.Problems, Problem{line, err})
	}
}

// Log writes a warning for each problem, and a summary.
func (r Report) Log(log *slog.Logger) {
	for _, p := range r.Problems {
		log.Warn("bad row left out", "at", fmt.Sprintf("%s: line %d", r.Path, p.Line), "error", p.Err)
	}
	log.Info("list read", "file", r.Path, "rows", r.Rows, "bad_rows", r.Bad)
}

// Lists is the data in use. The zero value is empty. Its methods may be called
// from any goroutine, and none waits for a Load.
type Lists struct {
	current atomic.Pointer[tables]
}

// tables is one generation of the data. It never changes once it is in use.
type tables struct {
	cells        cellTable
	accessPoints map[geo.MAC]accessPoint
	rows         map[string]int // by file
}

var noTables tables

func (l *Lists) tables() *tables {
	if t := l.current.Load(); t != nil {
		return t
	}
	return &noTables
}

// Load replaces the data with that of files. After an error the old data stays
// in use. Bad rows are not an error unless a file has no other.
func (l *Lists) Load(files Files) ([]Report, error) {
	old := l.tables()
	next := &tables{accessPoints: map[geo.MAC]accessPoint{}, rows: map[string]int{}}
	var reports []Report
	for i, path := range append(append([]string(nil), files.Cells...), files.AccessPoints...) {
		report, err := next.readFile(path, i >= len(files.Cells))
		if err == nil && report.Rows == 0 && old.rows[path] > 0 {
			err = errors.New("it has become empty; to stop using it, take it out of the configuration")
		}
		if reports = append(reports, report); err != nil {
			return reports, fmt.Errorf("list %s: %w", path, err)
		}
		next.rows[path] = report.Rows
	}
	next.cells.buildIndexes()
	l.current.Store(next)
	return reports, nil
}

func (t *tables) readFile(path string, accessPoints bool) (Report, error) {
	file, err := os.Open(path)
	if err != nil {
		return Report{Path: path}, err
	}
	defer file.Close()
	report, err := t.read(file, accessPoints)
	report.Path = path
	return report, err
}

// Counts returns how many cells and access points are in use.
func (l *Lists) Counts() (cells, accessPoints int) {
	t := l.tables()
	return t.cells.count, len(t.accessPoints)
}
