package records

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/url"

	"github.com/eslp/eslp/internal/admin"
)

// Client reads records from a server's admin listener.
type Client struct{ admin.Client }

// Find yields the records that match params, which ParseQuery describes.
func (c Client) Find(ctx context.Context, params url.Values) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		response, err := c.Get(ctx, Path, params)
		if err != nil {
			yield(Entry{}, err)
			return
		}
		defer response.Body.Close()
		for in := json.NewDecoder(response.Body); ; {
			var e Entry
			if err := in.Decode(&e); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				yield(Entry{}, fmt.Errorf("the list of records is incomplete: %w", err))
				return
			}
			if !yield(e, nil) {
				return
			}
		}
	}
}

// Summary describes the records that match params.
func (c Client) Summary(ctx context.Context, params url.Values) (s Summary, err error) {
	response, err := c.Get(ctx, Path+"/summary", params)
	if err != nil {
		return s, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&s); err != nil {
		return s, fmt.Errorf("the summary cannot be read: %w", err)
	}
	return s, nil
}

// Backup copies a backup of the server's store to w.
func (c Client) Backup(ctx context.Context, w io.Writer) error {
	response, err := c.Get(ctx, Path+"/backup", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(w, response.Body); err != nil {
		return fmt.Errorf("the backup is incomplete: %w", err)
	}
	return nil
}
