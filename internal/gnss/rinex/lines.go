// Package rinex reads RINEX 2, 3 and 4 navigation and observation files, plain
// or compressed with gzip.
package rinex

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/gnss"
)

const (
	maxLineBytes   = 16 << 10
	maxHeaderLines = 10000
	// maxProblems is how many bad records of a file are described. All are counted.
	maxProblems = 20
)

// Problems lists the records that were left out of a file.
type Problems struct {
	Count int
	// First describes the first few, each by its line.
	First []error
}

func (p *Problems) add(line int, err error) {
	if p.Count++; len(p.First) < maxProblems {
		p.First = append(p.First, fmt.Errorf("line %d: %w", line, err))
	}
}

// lines reads a file a line at a time, with one line of push-back.
type lines struct {
	scanner *bufio.Scanner
	text    string
	number  int
	held    bool
}

func newLines(r io.Reader) (*lines, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	head, _ := in.Peek(2) // a read error comes back with the next read
	switch r = in; string(head) {
	case "\x1f\x8b":
		var err error
		if r, err = gzip.NewReader(in); err != nil {
			return nil, err
		}
	case "\x1f\x9d", "PK", "BZ":
		return nil, errors.New("compressed, but not with gzip; unpack it first")
	case "\xff\xfe", "\xfe\xff":
		return nil, errors.New("this is UTF-16; RINEX is plain ASCII")
	}
	l := &lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(nil, maxLineBytes)
	return l, nil
}

func (l *lines) next() bool {
	if l.held {
		l.held = false
		return true
	}
	if !l.scanner.Scan() {
		return false
	}
	l.number++
	l.text = string(bytes.TrimRight(bytes.TrimPrefix(l.scanner.Bytes(), []byte("\ufeff")), " \r\x1a"))
	return true
}

func (l *lines) unread() { l.held = true }

func (l *lines) err() error {
	if err := l.scanner.Err(); err != nil {
		return fmt.Errorf("after line %d: %w", l.number, err)
	}
	return nil
}

// version is what a file's first line says.
type version struct {
	number       float64
	kind, system string
}

func (l *lines) version() (version, error) {
	for l.next() && l.text == "" {
	}
	if strings.Contains(l.text, "COMPACT RINEX") {
		return version{}, errors.New("this is Hatanaka-compressed; expand it with crx2rnx")
	}
	number, err := strconv.ParseFloat(column(l.text, 0, 9), 64)
	if err != nil || !strings.HasPrefix(label(l.text), "RINEX VERSION") {
		return version{}, errors.Join(l.err(), errors.New("not RINEX: the first line is not RINEX VERSION / TYPE"))
	}
	if !(number >= 2 && number < 5) {
		return version{}, fmt.Errorf("RINEX version %g, want 2, 3 or 4", number)
	}
	return version{number, column(l.text, 20, 1), column(l.text, 40, 1)}, nil
}

// header passes on each line up to END OF HEADER.
func (l *lines) header(take func(line string)) error {
	for l.next() && l.number < maxHeaderLines {
		if label(l.text) == "END OF HEADER" {
			return nil
		}
		take(l.text)
	}
	return errors.Join(l.err(), errors.New("the header has no END OF HEADER"))
}

func label(line string) string { return strings.ToUpper(column(line, 60, 20)) }

// column returns a field without its padding. Lines may stop short.
func column(line string, from, width int) string {
	return strings.TrimSpace(line[min(from, len(line)):min(from+width, len(line))])
}

// fields parses numbers. It keeps the first error, so that callers test once.
type fields struct{ err error }

// number reads a Fortran number. A blank is zero.
func (f *fields) number(text string) float64 {
	if text == "" {
		return 0
	}
	plain := text
	if i := strings.IndexAny(text, "Dd"); i >= 0 {
		plain = text[:i] + "e" + text[i+1:]
	}
	n, err := strconv.ParseFloat(plain, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		f.fail("%q is not a number", text)
		return 0
	}
	return n
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

// date reads "year month day hour minute second". The time scale is the caller's to know.
func (f *fields) date(text string) time.Time {
	var part [6]float64
	words := strings.Fields(text)
	for i := range min(len(words), len(part)) {
		part[i] = f.number(words[i])
	}
	switch {
	case part[0] < 80:
		part[0] += 2000
	case part[0] < 100:
		part[0] += 1900
	}
	limits := [...][2]float64{{1980, 2200}, {1, 12}, {1, 31}, {0, 24}, {0, 60}, {0, 61}}
	for i, limit := range limits {
		if part[i] < limit[0] || part[i] > limit[1] || len(words) != len(part) {
			f.fail("%q is not a date and time", text)
			return time.Time{}
		}
	}
	return time.Date(int(part[0]), time.Month(part[1]), int(part[2]), int(part[3]), int(part[4]), 0, int(gnss.Seconds(part[5])), time.UTC)
}

// instant returns the GPS time of a date that RINEX gives in a system's time,
// which for GLONASS is UTC.
func instant(system gnss.System, date time.Time) gnss.Time {
	if system == gnss.GLONASS {
		return gnss.FromUTC(date)
	}
	return gnss.Date(date) + system.Origin(0).Mod(gnss.Week)
}

func systemOf(letter string) (gnss.System, bool) {
	i := strings.Index(gnss.Letters, letter)
	return gnss.System(max(i, 0)), i >= 0 && len(letter) == 1
}

// satellite reads "G05" or "G 5". It is not ok for a system that we do not use.
func (f *fields) satellite(letter, number string) (sat gnss.Sat, ok bool) {
	if sat.System, ok = systemOf(letter); !ok {
		return sat, false
	}
	n, err := strconv.ParseUint(number, 10, 8)
	if err != nil {
		f.fail("%q is not a satellite", letter+number)
	}
	sat.Number = uint8(n)
	return sat, sat.Valid()
}
