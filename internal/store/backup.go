package store

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// backupFormat is the version of a backup: gzipped JSON, a backupHead and then
// a backupItem for each message. Only a whole backup has gzip's trailer.
const backupFormat = 1

// ErrNotEmpty means that a restore would mix a backup with other data.
var ErrNotEmpty = errors.New("the store already holds data")

type backupHead struct {
	Format int       `json:"eslp_backup"`
	Time   time.Time `json:"time"`
}

type backupItem struct {
	Stream  string    `json:"stream"`
	Subject string    `json:"subject"`
	Stored  time.Time `json:"stored"`
	Expires time.Time `json:"expires,omitzero"`
	Format  int       `json:"format"`
	Serial  string    `json:"serial,omitempty"`
	Data    []byte    `json:"data"`
}

// Backup writes every open Log, Bucket and Cache to w, while they are in use.
// It holds all that was stored when it began.
func (s *Store) Backup(ctx context.Context, w io.Writer) error {
	if err := s.reachable(); err != nil {
		return err
	}
	zipped := gzip.NewWriter(w)
	out := json.NewEncoder(zipped)
	if err := out.Encode(backupHead{Format: backupFormat, Time: time.Now().UTC()}); err != nil {
		return err
	}
	streams, _ := s.parts()
	for _, st := range streams {
		for m, err := range st.all(ctx, st.prefix+">") {
			if err == nil && !m.gone() {
				err = out.Encode(st.backupItem(m))
			}
			if err != nil {
				return err
			}
		}
	}
	return zipped.Close()
}

// SaveBackup has write fill a new file that only its owner can read. A backup
// that fails leaves no file.
func SaveBackup(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, privateFile)
	if err != nil {
		return err
	}
	if err = errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func (st *stream) backupItem(m stored) backupItem {
	return backupItem{
		Stream: st.name, Subject: strings.TrimPrefix(m.subject, st.prefix), Stored: m.time, Expires: m.expires(),
		Format: m.format(), Serial: m.header.Get(serialHeader), Data: m.data,
	}
}

// Restore fills an empty store from a backup, and returns how many messages it
// wrote. Each keeps what is left of its retention. The backup is checked from
// end to end first, so a damaged one changes nothing.
func (s *Store) Restore(ctx context.Context, backup io.ReadSeeker) (restored int, err error) {
	streams, _ := s.parts()
	if err := readBackup(backup, streams, func(*stream, backupItem) error { return nil }); err != nil {
		return 0, err
	}
	for _, st := range streams {
		if _, err := st.last(ctx, st.prefix+">"); err == nil {
			return 0, fmt.Errorf("%w, in %s", ErrNotEmpty, st.name)
		} else if !errors.Is(err, ErrNotFound) {
			return 0, err
		}
	}
	if _, err := backup.Seek(0, io.SeekStart); err != nil {
		return 0, err
	}
	err = readBackup(backup, streams, func(st *stream, item backupItem) error {
		m := st.restoredMessage(item)
		if m == nil {
			return nil
		}
		_, err := st.publish(ctx, m)
		if err == nil {
			restored++
		}
		return err
	})
	return restored, err
}

var backupSubject = regexp.MustCompile(`^[\w%-]+(\.[\w%-]+)*$`)

func readBackup(r io.Reader, streams []*stream, use func(*stream, backupItem) error) error {
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return fmt.Errorf("not a backup: %w", err)
	}
	// The limit is renewed for each item, which bounds the size of one.
	const largestItem = 4 * MaxValueSize
	limited := &io.LimitedReader{R: unzipped, N: largestItem}
	in := json.NewDecoder(limited)
	var head backupHead
	if err := in.Decode(&head); err != nil || head.Format < 1 {
		return errors.New("not a backup: it has no heading")
	}
	if head.Format > backupFormat {
		return fmt.Errorf("backup format %d: %w", head.Format, ErrNewerFormat)
	}
	for n := 1; ; n++ {
		limited.N = largestItem
		var item backupItem
		if err := in.Decode(&item); errors.Is(err, io.EOF) && limited.N > 0 {
			return nil
		} else if err != nil {
			return fmt.Errorf("the backup is damaged or incomplete at item %d: %w", n, err)
		}
		i := slices.IndexFunc(streams, func(st *stream) bool { return st.name == item.Stream })
		if i < 0 || !backupSubject.MatchString(item.Subject) {
			return fmt.Errorf("item %d of the backup is for %q, which this program does not keep", n, item.Stream)
		}
		if err := use(streams[i], item); err != nil {
			return err
		}
	}
}

// restoredMessage returns nil for an item whose time is over.
func (st *stream) restoredMessage(item backupItem) *nats.Msg {
	h := nats.Header{formatHeader: {strconv.Itoa(item.Format)}}
	if item.Serial != "" {
		h.Set(serialHeader, item.Serial)
	}
	expires := item.Expires
	if age := st.config.MaxAge; age > 0 && (expires.IsZero() || item.Stored.Add(age).Before(expires)) {
		expires = item.Stored.Add(age)
	}
	if past(expires) {
		return nil
	}
	setExpiry(h, expires)
	return &nats.Msg{Subject: st.prefix + item.Subject, Header: h, Data: item.Data}
}
