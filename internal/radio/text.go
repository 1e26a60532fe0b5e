package radio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxRecordBytes = 1 << 20
	// maxQuotedBytes is how far a quoted field may run over line ends. Past
	// that the quote is a stray one, which must not swallow the rows below.
	maxQuotedBytes = 1024
)

// decode returns the text in r as UTF-8, or as a code page that has ASCII in
// common with it: only columns that are not read can tell the two apart.
func decode(r io.Reader) (io.Reader, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	head, _ := in.Peek(4) // a read error comes back with the next read
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReaderSize(unzipped, 64<<10)
		head, _ = in.Peek(4)
	}
	utf16 := func(order unicode.Endianness) (io.Reader, error) {
		return transform.NewReader(in, unicode.UTF16(order, unicode.UseBOM).NewDecoder()), nil
	}
	switch start := string(head); {
	case len(head) < 4:
	case start == "PK\x03\x04" || start == "\xd0\xcf\x11\xe0":
		return nil, errors.New("this is a workbook or a zip archive; save it as CSV")
	case start == "\xff\xfe\x00\x00" || start == "\x00\x00\xfe\xff":
		return nil, errors.New("this is UTF-32; save it as UTF-8 or UTF-16")
	case start[:2] == "\xff\xfe" || head[1] == 0:
		return utf16(unicode.LittleEndian)
	case start[:2] == "\xfe\xff" || head[0] == 0:
		return utf16(unicode.BigEndian)
	}
	return in, nil
}

// records reads a CSV file's records, whatever ends its lines. It differs from
// encoding/csv in leaving the delimiter open, in confining the damage of a
// stray quote to its row, and in allocating nothing for each of millions of rows.
type records struct {
	scanner *bufio.Scanner
	// line is where the current record starts, and lines is how many are read.
	line, lines int
}

func newRecords(r io.Reader) *records {
	s := bufio.NewScanner(r)
	s.Buffer(make([]byte, 64<<10), maxRecordBytes)
	s.Split(splitRecord)
	return &records{scanner: s}
}

// next returns the next record that is neither blank nor a comment. It is valid
// until the next call.
func (r *records) next() ([]byte, bool) {
	for r.scanner.Scan() {
		record := r.scanner.Bytes()
		r.line = r.lines + 1
		r.lines += 1 + bytes.Count(record, []byte{'\n'})
		record = bytes.TrimPrefix(record, []byte("\ufeff"))
		if rest := bytes.TrimLeft(record, ",;|\" \t\x1a"); len(rest) > 0 && record[0] != '#' {
			return record, true
		}
	}
	return nil, false
}

func (r *records) err() error {
	err := r.scanner.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than %d bytes", r.lines+1, maxRecordBytes)
	}
	if err != nil {
		return fmt.Errorf("after line %d: %w", r.lines, err)
	}
	return nil
}

func splitRecord(data []byte, atEOF bool) (advance int, record []byte, err error) {
	end := lineEnd(data, 0)
	if !atEOF && len(data)-end < 2*maxQuotedBytes || len(data) == 0 {
		return 0, nil, nil
	}
	if bytes.Count(data[:end], []byte{'"'})%2 == 1 {
		if closing := closingQuote(data[end:min(len(data), end+maxQuotedBytes)]); closing >= 0 {
			end = lineEnd(data, end+closing)
		}
	}
	rest := data[end:]
	if len(rest) < 3 && !atEOF {
		return 0, nil, nil
	}
	for _, ending := range [...]string{"\r\r\n", "\r\n", "\n", "\r"} {
		if bytes.HasPrefix(rest, []byte(ending)) {
			return end + len(ending), data[:end], nil
		}
	}
	return end, data[:end], nil
}

func lineEnd(data []byte, from int) int {
	for i := from; i < len(data); i++ {
		if data[i] == '\n' || data[i] == '\r' {
			return i
		}
	}
	return len(data)
}

// closingQuote returns where the first undoubled quote of text is, if it is at
// the end of a field, and otherwise -1.
func closingQuote(text []byte) int {
	const boundaries = ",;|\t\r\n"
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case i+1 < len(text) && text[i+1] == '"':
			i++
		case i+1 == len(text) || bytes.IndexByte([]byte(boundaries), text[i+1]) >= 0:
			return i
		default:
			return -1
		}
	}
	return -1
}

// splitFields appends the fields of record, without their quotes and padding.
func splitFields(fields [][]byte, record []byte, delimiter byte) [][]byte {
	start, quoted := 0, false
	for i, c := range record {
		if c == '"' {
			// Inside a field, as in 24" dish, a quote is only a character.
			quoted = !quoted && (record[max(i-1, 0)] == '"' || len(bytes.Trim(record[start:i], " =")) == 0)
		} else if c == delimiter && !quoted {
			fields, start = append(fields, trimField(record[start:i])), i+1
		}
	}
	return append(fields, trimField(record[start:]))
}

// trimField also drops the marks by which spreadsheets keep a leading zero:
// ="01" and '01.
func trimField(field []byte) []byte {
	isPlain := func(c byte) bool { return c >= '-' && c <= '9' || c >= 'A' && c <= 'z' }
	if len(field) == 0 || isPlain(field[0]) && isPlain(field[len(field)-1]) {
		return field
	}
	return bytes.Trim(field, " \t\"'=\u00a0\u200b")
}
