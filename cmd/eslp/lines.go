package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/eslp/eslp/internal/pdujson"
)

// maxLine is the longest line that decode and encode read.
const maxLine = 16 << 20

var errLongLine = fmt.Errorf("the line is over %d MiB", maxLine>>20)

// lineConversion appends a line's other form to dst.
type lineConversion func(codec *pdujson.Codec, dst, line []byte) ([]byte, error)

// convertsLines makes cmd convert each line of a file or standard input.
func convertsLines(cmd *cobra.Command, convert lineConversion) *cobra.Command {
	proto := cmd.Flags().String("proto", "ulp", "the `protocol`: "+strings.Join(pdujson.Protocols(), ", "))
	_ = cmd.RegisterFlagCompletionFunc("proto", cobra.FixedCompletions(pdujson.Protocols(), cobra.ShellCompDirectiveNoFileComp))
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		codec, err := pdujson.New(strings.ToLower(*proto))
		if err != nil {
			return usagef("--proto: %v", err)
		}
		in := cmd.InOrStdin()
		if len(args) == 1 && args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			in = file
		}
		return convertLines(codec, in, cmd.OutOrStdout(), convert)
	}
	return cmd
}

// convertLines writes a line for each one that is not blank or a comment.
func convertLines(codec *pdujson.Codec, in io.Reader, out io.Writer, convert lineConversion) error {
	w := bufio.NewWriterSize(out, 64<<10)
	r := bufio.NewReaderSize(transform.NewReader(flushBeforeRead{in, w}, unicode.BOMOverride(encoding.Nop.NewDecoder())), 64<<10)
	var line, result []byte
	var firstFault error
	faults := 0
	for number := 1; ; number++ {
		var err error
		if line, err = readLine(r, line[:0]); errors.Is(err, io.EOF) {
			break
		} else if err != nil && !errors.Is(err, errLongLine) {
			return cmp.Or(w.Flush(), err)
		}
		if err == nil {
			// Files that were joined have a byte-order mark inside.
			text := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
			if len(text) == 0 || text[0] == '#' {
				continue
			}
			result, err = convert(codec, result[:0], text)
		}
		if err != nil {
			if faults++; faults == 1 {
				firstFault = fmt.Errorf("line %d: %w", number, err)
			}
			result, _ = json.Marshal(map[string]string{"error": err.Error()}) // cannot fail on strings
		}
		if _, err := w.Write(append(result, '\n')); err != nil {
			return err
		}
	}
	if faults > 1 {
		firstFault = fmt.Errorf("%d bad lines; the first is %w", faults, firstFault)
	}
	return errors.Join(firstFault, w.Flush())
}

// readLine appends the next line, which LF, CR LF or CR ends, to buf.
func readLine(r *bufio.Reader, buf []byte) (line []byte, err error) {
	for size := 0; ; size++ {
		c, readErr := r.ReadByte()
		switch {
		case readErr != nil && (size == 0 || !errors.Is(readErr, io.EOF)):
			return buf, readErr
		case readErr != nil || c == '\n':
			return buf, err
		case c == '\r':
			if next, _ := r.Peek(1); string(next) != "\n" {
				return buf, err
			}
		case size < maxLine:
			buf = append(buf, c)
		default:
			err = errLongLine
		}
	}
}

// flushBeforeRead lets a person or a pipe see each answer before the next line is due.
type flushBeforeRead struct {
	r io.Reader
	w *bufio.Writer
}

func (f flushBeforeRead) Read(p []byte) (int, error) {
	if err := f.w.Flush(); err != nil {
		return 0, err
	}
	return f.r.Read(p)
}
