package radio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

var errNoLayout = errors.New("neither a header that names lat and lon, nor a row in OpenCellID's order (radio,mcc,net,area,cell,unit,lon,lat,...)")

// listReader adds one file's rows to the tables.
type listReader struct {
	into         *tables
	accessPoints bool
	// row has a zero layout until a header or a first good row has shown it.
	row    row
	report Report
	// titles counts the records above that, which are no rows at all.
	titles int
}

func (t *tables) read(r io.Reader, accessPoints bool) (Report, error) {
	text, err := decode(r)
	if err != nil {
		return Report{}, err
	}
	reader, records := listReader{into: t, accessPoints: accessPoints}, newRecords(text)
	for record, ok := records.next(); ok; record, ok = records.next() {
		if err := reader.take(records.line, record); err != nil {
			return reader.report, fmt.Errorf("line %d: %w", records.line, err)
		}
	}
	if err := records.err(); err != nil {
		return reader.report, err
	}
	return reader.report, reader.verdict()
}

func (r *listReader) verdict() error {
	switch {
	case r.report.Rows > 0:
		return nil
	case r.report.Bad > 0:
		first := r.report.Problems[0]
		return fmt.Errorf("no usable row: line %d: %w", first.Line, first.Err)
	case r.titles > 0 && r.row.delimiter == 0:
		return fmt.Errorf("found %w", errNoLayout)
	}
	return nil
}

// take handles one record. Only an error that spoils the whole file is returned.
func (r *listReader) take(line int, record []byte) error {
	var bad error
	if r.row.delimiter != 0 {
		if bad = r.add(record); bad == nil {
			return nil
		}
	}
	// A header may come again where files were joined.
	if header, ok := headerLayout(record); ok {
		r.row.layout = header
		return header.check(r.accessPoints)
	}
	if r.row.delimiter == 0 {
		bad = r.addFirst(record)
	}
	if bad != nil {
		r.report.reject(line, bad)
	}
	return nil
}

// addFirst tries record as the first row of a file with no header.
func (r *listReader) addFirst(record []byte) error {
	var bad error
	for _, delimiter := range delimiters {
		if bytes.Count(bytes.TrimRight(record, ",;|\t "), []byte{delimiter}) < int(colLat) {
			continue
		}
		r.row.layout = positionalLayout(delimiter)
		if bad = r.add(record); bad == nil {
			return nil
		}
	}
	r.row.layout = layout{}
	if bad == nil {
		r.titles++
	}
	return bad
}

func (r *listReader) add(record []byte) error {
	if err := r.row.reset(record); err != nil {
		return err
	}
	if r.accessPoints || r.row.isAccessPoint() {
		mac, ap := r.row.accessPoint()
		if r.row.err != nil {
			return r.row.err
		}
		r.into.accessPoints[mac] = ap
	} else {
		c, timing := r.row.cell()
		if r.row.err != nil {
			return r.row.err
		}
		r.into.cells.add(c, timing)
	}
	r.report.Rows++
	return nil
}
