package cli

import (
	"fmt"
	"io"
	"os"
)

// Restore gives restore the backup at path, and reports how many entries it wrote.
func Restore(path string, out io.Writer, restore func(backup io.ReadSeeker) (int, error)) error {
	backup, err := os.Open(path)
	if err != nil {
		return err
	}
	defer backup.Close()
	restored, err := restore(backup)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "Restored %d entries.\n", restored)
	return err
}
