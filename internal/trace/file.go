package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
)

// FileConfig is a trace that the server keeps by itself. With no Path there is none.
type FileConfig struct {
	Path       string
	Identities []string
	// MaxBytes is the size at which the file stops growing: 1 GiB by default.
	MaxBytes int64
}

// ToFile appends to a file that only the service's user can read, until stop is called.
func (t *Taps) ToFile(c FileConfig, log *slog.Logger) (stop func(), err error) {
	if c.Path == "" {
		return func() {}, nil
	}
	file, err := os.OpenFile(c.Path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	info, statErr := file.Stat()
	tap, err := t.Open(c.Identities)
	if err = errors.Join(err, statErr); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	var copying sync.WaitGroup
	copying.Go(func() {
		defer tap.Close()
		limit := cmp.Or(c.MaxBytes, 1<<30)
		if err := errors.Join(tap.Copy(ctx, &boundedFile{file, limit - info.Size(), limit}), file.Close()); err != nil {
			log.Error("the trace is incomplete", "file", c.Path, "error", err)
		}
	})
	return func() {
		cancel()
		copying.Wait()
	}, nil
}

type boundedFile struct {
	file        *os.File
	room, limit int64
}

func (f *boundedFile) Write(p []byte) (int, error) {
	if f.room -= int64(len(p)); f.room < 0 {
		return 0, fmt.Errorf("it has reached trace.max_bytes, %d", f.limit)
	}
	return f.file.Write(p)
}
