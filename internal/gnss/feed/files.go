package feed

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/rinex"
)

// maxFiles bounds one look at the folders, which comes every second.
const maxFiles = 10000

// file is a navigation file as it was last seen.
type file struct {
	path     string
	size     int64
	modified time.Time
	// named says that the configuration names it, and not only its folder.
	named bool
}

// list returns the files at and under paths. With an error come those it found.
func list(paths []string) (files []file, err error) {
	for _, root := range paths {
		info, statErr := os.Stat(root)
		switch {
		case statErr != nil:
			err = errors.Join(err, statErr)
		case info.IsDir():
			err = errors.Join(err, listFolder(root, &files))
		default:
			files = append(files, file{root, info.Size(), info.ModTime(), true})
		}
	}
	return files, err
}

func listFolder(root string, files *[]file) error {
	return fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := name != "." && strings.HasPrefix(filepath.Base(name), ".")
		switch {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden:
			return nil
		case err != nil:
			return fmt.Errorf("%s: %w", root, err)
		case len(*files) == maxFiles:
			return fmt.Errorf("%s: more than %d files; remove old ones", root, maxFiles)
		}
		path := filepath.Join(root, name)
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			*files = append(*files, file{path, info.Size(), info.ModTime(), false})
		}
		return nil
	})
}

// read returns what f holds. Folders also hold other things, and files still
// being written, so only a named file that gives nothing is an error.
func (f file) read(log *slog.Logger) (gnss.Broadcast, error) {
	broadcast, problems, err := rinex.ReadNavigationFile(f.path)
	problems.Log(log, f.path)
	if err != nil && (!f.named || len(broadcast.Ephemerides) > 0) {
		log.Warn("navigation file not read to its end", "error", err, "ephemerides", len(broadcast.Ephemerides))
		err = nil
	}
	return broadcast, err
}

// Read returns all that is in navigation files and folders, however old.
func Read(paths []string, log *slog.Logger) (*gnss.Navigation, error) {
	files, err := list(paths)
	if err != nil {
		return nil, err
	}
	broadcasts := make([]gnss.Broadcast, len(files))
	for i, f := range files {
		if broadcasts[i], err = f.read(log); err != nil {
			return nil, err
		}
	}
	return gnss.NewNavigation(broadcasts...), nil
}

// withoutExpired drops the ephemerides that can never again be used, but for
// each system's last, which tells the age.
func withoutExpired(all []*gnss.Ephemeris, now gnss.Time) (kept []*gnss.Ephemeris) {
	const longestUse = 7 * gnss.Hour // a lifetime, and a report from before now
	var last [gnss.Systems]*gnss.Ephemeris
	for _, e := range all {
		if newest := &last[e.Sat.System]; now-e.Toe < longestUse {
			kept = append(kept, e)
		} else if *newest == nil || e.Sent > (*newest).Sent {
			*newest = e
		}
	}
	for _, e := range last {
		if e != nil {
			kept = append(kept, e)
		}
	}
	return kept
}
