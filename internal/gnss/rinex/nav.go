package rinex

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/eslp/eslp/internal/gnss"
)

// maxRecords is fifty times what the largest daily file holds.
const maxRecords = 1 << 20

// ReadNavigation reads a navigation file. Records of other systems, and of
// messages that handsets are not sent, are passed over. Bad records are not an
// error unless the file has no other. With an error comes what was read up to it.
func ReadNavigation(r io.Reader) (gnss.Broadcast, Problems, error) {
	in, err := newLines(r)
	if err != nil {
		return gnss.Broadcast{}, Problems{}, err
	}
	reader := navReader{in: in}
	err = reader.read()
	return reader.out, reader.problems, err
}

type navReader struct {
	in       *lines
	version  version
	out      gnss.Broadcast
	problems Problems
}

func (r *navReader) read() (err error) {
	if r.version, err = r.in.version(); err != nil {
		return err
	}
	if !slices.Contains([]string{"N", "G", "E", "L", "C"}, r.version.kind) {
		return fmt.Errorf("a RINEX file of type %q, not navigation data", r.version.kind)
	}
	var header navHeader
	if err := r.in.header(func(line string) {
		if err := header.take(line); err != nil {
			r.problems.add(r.in.number, err)
		}
	}); err != nil {
		return err
	}
	for count := 0; r.in.next(); count++ {
		if count == maxRecords {
			return fmt.Errorf("more than %d records", maxRecords)
		}
		line := r.in.number
		if err := r.take(r.record()); err != nil {
			r.problems.add(line, err)
		}
	}
	if all := r.out.Ephemerides; len(all) > 0 {
		header.addTo(&r.out, all[len(all)/2].Toe)
	} else if r.problems.Count > 0 {
		return errors.Join(r.in.err(), fmt.Errorf("no usable record: %w", r.problems.First[0]))
	}
	return r.in.err()
}

// record returns the current line and those that continue it. Going by how
// records start, and not by their length, confines damage to one record.
func (r *navReader) record() []string {
	const longest = 16
	lines := append(make([]string, 0, 9), r.in.text)
	for r.in.next() {
		text := r.in.text
		if r.version.number >= 4 && strings.HasPrefix(text, ">") || r.version.number < 4 && column(text, 0, 2) != "" {
			r.in.unread()
			break
		}
		if text != "" && len(lines) < longest {
			lines = append(lines, text)
		}
	}
	return lines
}

func (r *navReader) take(lines []string) error {
	switch first := lines[0]; {
	case first == "":
		return nil
	case r.version.number < 3:
		letter := map[string]string{"N": "G", "G": "R", "L": "E"}[r.version.kind]
		if letter == "" {
			letter = r.version.kind
		}
		return r.ephemeris(letter, column(first, 0, 2), record{lines: lines, indent: 3})
	case r.version.number < 4:
		return r.ephemeris(column(first, 0, 1), column(first, 1, 2), record{lines: lines, indent: 4})
	}
	return r.takeLabelled(lines[0], record{lines: lines[1:], indent: 4})
}

// takeLabelled reads a record of RINEX 4, which has a line such as "> EPH G01 LNAV" above it.
func (r *navReader) takeLabelled(heading string, body record) error {
	kind, letter, message := column(heading, 2, 3), column(heading, 6, 1), column(heading, 10, 4)
	system, known := systemOf(letter)
	if !known || !slices.Contains([]string{"LNAV", "INAV", "FNAV", "IFNV", "D1", "D2", "D1D2", "FDMA"}, message) {
		return nil
	}
	switch kind {
	case "EPH":
		return r.ephemeris(letter, column(heading, 7, 2), body)
	case "ION":
		if model := body.ionosphere(system); body.err == nil {
			r.out.Ionospheres = append(r.out.Ionospheres, model)
		}
	case "STO":
		if offset, ok := body.utcOffset(system); ok && body.err == nil {
			r.out.UTCOffsets = append(r.out.UTCOffsets, offset)
		}
	}
	return body.err
}

func (r *navReader) ephemeris(letter, number string, body record) error {
	sat, ok := body.satellite(letter, number)
	if !ok {
		return body.err
	}
	e := body.ephemeris(sat)
	if body.err == nil {
		body.err = e.Check()
	}
	if body.err != nil {
		return fmt.Errorf("%s: %w", sat, body.err)
	}
	r.out.Ephemerides = append(r.out.Ephemerides, e)
	return nil
}
