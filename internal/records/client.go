package records

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"strings"
)

// ErrLogin means that the server wants a login, or refused the one given.
var ErrLogin = errors.New("the server refused the login")

// Client reads records from a server's admin listener.
type Client struct {
	// URL is the listener's root.
	URL            string
	User, Password string
	HTTP           *http.Client
}

// Find yields the records that match params, which ParseQuery describes.
func (c Client) Find(ctx context.Context, params url.Values) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		body, err := c.get(ctx, "?"+params.Encode())
		if err != nil {
			yield(Entry{}, err)
			return
		}
		defer body.Close()
		for in := json.NewDecoder(body); ; {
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
	body, err := c.get(ctx, "/summary?"+params.Encode())
	if err != nil {
		return s, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&s); err != nil {
		return s, fmt.Errorf("the summary cannot be read: %w", err)
	}
	return s, nil
}

// Backup copies a backup of the server's store to w.
func (c Client) Backup(ctx context.Context, w io.Writer) error {
	body, err := c.get(ctx, "/backup")
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err := io.Copy(w, body); err != nil {
		return fmt.Errorf("the backup is incomplete: %w", err)
	}
	return nil
}

func (c Client) get(ctx context.Context, suffix string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimRight(c.URL, "/")+Path+suffix, nil)
	if err != nil {
		return nil, err
	}
	if c.User != "" {
		request.SetBasicAuth(c.User, c.Password)
	}
	response, err := c.HTTP.Do(request)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err // the URL may hold an identity
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach the admin listener at %s: %w", request.URL.Host, err)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized {
		return nil, ErrLogin
	}
	detail, _ := io.ReadAll(io.LimitReader(response.Body, 500)) // the status alone will do
	return nil, fmt.Errorf("%s answered %s: %s", request.URL.Host, response.Status, printable(strings.TrimSpace(string(detail))))
}
