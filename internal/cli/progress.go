package cli

import (
	"context"
	"fmt"
	"io"
	"time"
)

const progressInterval = 2 * time.Second

// WithProgress returns a reader that says every two seconds how far it has
// come, and that ends when ctx does. A size of 0 means that it is not known.
func WithProgress(ctx context.Context, r io.Reader, size int64, report io.Writer) io.Reader {
	return &progressReader{ctx: ctx, r: r, size: size, report: report, reported: time.Now()}
}

type progressReader struct {
	ctx        context.Context
	r          io.Reader
	read, size int64
	report     io.Writer
	reported   time.Time
}

func (p *progressReader) Read(b []byte) (int, error) {
	if p.ctx.Err() != nil {
		return 0, io.EOF
	}
	n, err := p.r.Read(b)
	if p.read += int64(n); time.Since(p.reported) >= progressInterval && n > 0 && (p.size > 0 || p.read >= 1e6) {
		p.reported = time.Now()
		if p.size > 0 {
			fmt.Fprintf(p.report, "read %.0f of %.0f MB (%d%%)\n", float64(p.read)/1e6, float64(p.size)/1e6, 100*p.read/p.size)
		} else {
			fmt.Fprintf(p.report, "read %.0f MB\n", float64(p.read)/1e6)
		}
	}
	return n, err
}
