package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// ErrLogin means that the server wants a login, or refused the one given.
var ErrLogin = errors.New("the server refused the login; give --user and --password-file")

// Client reaches the API of an admin listener.
type Client struct {
	// URL is the listener's root.
	URL            string
	User, Password string
	HTTP           *http.Client
}

// Get returns the response if its status is 200. The caller closes its body.
func (c Client) Get(ctx context.Context, path string, query url.Values) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimRight(c.URL, "/")+path+"?"+query.Encode(), nil)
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
		return response, nil
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized {
		return nil, ErrLogin
	}
	detail, _ := io.ReadAll(io.LimitReader(response.Body, 500)) // the status alone will do
	return nil, fmt.Errorf("%s answered %s: %q", request.URL.Host, response.Status, strings.TrimSpace(string(detail)))
}
