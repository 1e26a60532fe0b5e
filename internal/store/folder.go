package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// folderFormat is the version of the folder's layout.
const folderFormat = 1

const (
	privateDir  = 0o700
	privateFile = 0o600
)

// folder is the part of the data folder that this process has to itself.
type folder struct {
	path string
	lock *os.File
}

func openFolder(c Config) (*folder, error) {
	if c.Dir == "" {
		return nil, errors.New("no data folder is named")
	}
	path := filepath.Join(c.Dir, c.Namespace)
	if len(c.URLs) > 0 {
		// It holds only this node's backlog, so nodes may share a data folder.
		path += "@" + escapeToken(c.Node)
	}
	f := &folder{path: path}
	if err := f.open(); err != nil {
		f.close()
		return nil, fmt.Errorf("data folder %s: %w", c.Dir, err)
	}
	return f, nil
}

func (f *folder) open() (err error) {
	if err := os.MkdirAll(f.path, privateDir); err != nil {
		return err
	}
	// A copied or restored folder may have come with wider permissions.
	if err := os.Chmod(f.path, privateDir); err != nil {
		return err
	}
	if f.lock, err = os.OpenFile(filepath.Join(f.path, "lock"), os.O_CREATE|os.O_RDWR, privateFile); err != nil {
		return err
	}
	if err := lockFile(f.lock); err != nil {
		return err
	}
	return f.checkFormat()
}

func (f *folder) checkFormat() error {
	path := filepath.Join(f.path, "format")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(text) == 0 {
		return os.WriteFile(path, fmt.Appendln(nil, folderFormat), privateFile)
	}
	if err != nil {
		return err
	}
	format, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		return fmt.Errorf("%s does not hold a format number", path)
	}
	if format > folderFormat {
		return fmt.Errorf("format %d: %w", format, ErrNewerFormat)
	}
	return nil
}

func (f *folder) close() {
	if f.lock != nil {
		f.lock.Close()
	}
}
