package rlp

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
)

// Client asks a visited platform. It follows no redirect, and may be used from
// many goroutines.
type Client struct {
	URL string
	// HTTP is nil for the default client.
	HTTP *http.Client
}

// Translate sends a request. If the platform answers with a result in place of
// a position, the error is an [*Error].
func (c Client) Translate(ctx context.Context, req Request) (geo.Fix, error) {
	resp, err := xmlio.Post(ctx, c.HTTP, c.URL, req.AppendXML(nil))
	if err != nil {
		return geo.Fix{}, fmt.Errorf("rlp: %w", err)
	}
	defer resp.Body.Close()
	fix, err := readAnswer(xmlio.Read(resp.Body, resp.Header, MaxBytes))
	if resp.StatusCode != http.StatusOK && !errors.As(err, new(*Error)) {
		return geo.Fix{}, fmt.Errorf("rlp: the server answered HTTP %d, and not in RLP", resp.StatusCode)
	}
	return fix, err
}
