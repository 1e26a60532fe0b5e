package store

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// backlogSlack is how much the file may hold of lines that are stored already.
const backlogSlack = 16 << 20

// backlog is the file that keeps a Log's queue across a crash. With a shared
// store it is written only when that is late. A line of it is
//
//	CRC RUN SERIAL HOUR FORMAT TEXT
//
// with the numbers in hexadecimal; the data folder's format covers its layout.
type backlog struct {
	file *os.File
	sync bool
	size int
	// buffer is empty, and lends its room to each write.
	buffer []byte
}

func openBacklog(path string, sync bool, log *slog.Logger) (*backlog, []*queuedLine, error) {
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	lines, damaged := parseBacklog(content)
	if damaged > 0 {
		log.Warn("skipped damaged lines of a backlog", "file", path, "lines", damaged)
	}
	b := &backlog{sync: sync, size: len(content)}
	return b, lines, b.open(path)
}

func (b *backlog) open(path string) (err error) {
	if b.file, err = os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, privateFile); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every system can
		dir.Close()
	}
	return nil
}

func parseBacklog(content []byte) (lines []*queuedLine, damaged int) {
	latest := make(map[uint64]uint64) // by run: a write that failed half-way is repeated
	for text := range bytes.SplitSeq(content, []byte{'\n'}) {
		if len(text) == 0 {
			continue
		}
		if q, ok := parseBacklogLine(text); !ok {
			damaged++
		} else if q.serial > latest[q.run] {
			latest[q.run] = q.serial
			lines = append(lines, q)
		}
	}
	return lines, damaged
}

func parseBacklogLine(text []byte) (*queuedLine, bool) {
	var numbers [5]uint64
	fields := bytes.SplitN(text, []byte{' '}, len(numbers)+1)
	if len(fields) <= len(numbers) {
		return nil, false
	}
	for i := range numbers {
		var err error
		if numbers[i], err = strconv.ParseUint(string(fields[i]), 16, 64); err != nil {
			return nil, false
		}
	}
	q := &queuedLine{run: numbers[1], serial: numbers[2], hour: int64(numbers[3]), format: int(numbers[4]), text: fields[5], isSafe: true}
	return q, numbers[0] == uint64(crc32.ChecksumIEEE(text[len(fields[0])+1:]))
}

func appendBacklog(out []byte, lines []*queuedLine) []byte {
	out = append(out, '\n') // ends a torn line
	for _, q := range lines {
		checksum := len(out)
		out = append(out, "00000000 "...)
		body := len(out)
		for _, n := range [...]uint64{q.run, q.serial, uint64(q.hour), uint64(q.format)} {
			out = append(strconv.AppendUint(out, n, 16), ' ')
		}
		out = append(out, q.text...)
		hex.Encode(out[checksum:], binary.BigEndian.AppendUint32(make([]byte, 0, 4), crc32.ChecksumIEEE(out[body:])))
		out = append(out, '\n')
	}
	return out
}

func (b *backlog) append(lines []*queuedLine) error {
	const usualBytes = 64 << 10
	if b.buffer == nil {
		b.buffer = make([]byte, 0, usualBytes)
	}
	n, err := b.file.Write(appendBacklog(b.buffer, lines))
	b.size += n
	if err == nil && b.sync {
		err = b.file.Sync()
	}
	return err
}

func (b *backlog) empty() error {
	if b.size == 0 {
		return nil
	}
	b.size = 0
	return b.file.Truncate(0)
}

// replace swaps the file for one that holds only lines.
func (b *backlog) replace(lines []*queuedLine) error {
	path := b.file.Name()
	_ = os.Remove(path + ".new") // left by a crash, if it is there
	next := backlog{sync: true}
	if err := next.open(path + ".new"); err != nil {
		return err
	}
	if err := errors.Join(next.append(lines), next.file.Close()); err != nil {
		return errors.Join(err, os.Remove(path+".new"))
	}
	b.file.Close()
	b.size = next.size
	return errors.Join(os.Rename(path+".new", path), b.open(path))
}

// keepBacklog keeps the file in step with the queue until the store closes. It
// has a goroutine to itself so that a stuck disk holds up no caller.
func (l *Log) keepBacklog(b *backlog) {
	s := l.stream.store
	defer func() { b.file.Close() }()
	failed := false
	for open := true; open; {
		open = l.unsaved.wait(s.ctx)
		err := l.save(b)
		if err != nil && (!failed || !open) {
			s.log.Error("the backlog cannot be saved, so it is in memory only", "log", l.stream.name, "error", err)
		}
		failed = err != nil
	}
	if waiting := l.Stats().Waiting; waiting > 0 && !failed {
		s.log.Warn("lines not yet stored are kept for the next start", "log", l.stream.name, "lines", waiting)
	}
}

func (l *Log) save(b *backlog) error {
	l.mu.Lock()
	obsolete, bloated := l.saved == 0, b.size > 2*l.bytes+backlogSlack
	from := l.saved
	if bloated {
		from = 0
	}
	lines := slices.Clone(l.queue[from:])
	end := l.stats.Stored + uint64(len(l.queue)) // counts from the first line ever queued
	l.mu.Unlock()

	var err error
	if obsolete {
		err = b.empty()
	}
	switch {
	case err != nil || len(lines) == 0:
		return err
	case bloated:
		err = b.replace(lines)
	default:
		err = b.append(lines)
	}
	if err != nil {
		return err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	for _, q := range lines {
		q.markSafe()
	}
	if end > l.stats.Stored {
		l.saved = int(end - l.stats.Stored)
	} else {
		l.unsaved.raise() // they were stored meanwhile, so the file can be emptied
	}
	return nil
}
