package mlp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/eslp/eslp/internal/xmlio"
)

const (
	maxAnswerBytes = 8 << 20
	// usualRequestBytes holds a request for one handset.
	usualRequestBytes = 768
)

// Client asks a location server. It follows no redirect, and may be used from
// many goroutines.
type Client struct {
	URL string
	// ID and Password are used for a request that has no Client of its own.
	ID, Password string
	// HTTP is nil for the default client.
	HTTP *http.Client
}

// Locate sends a request. If the server refuses it, the error is an [*Error];
// the failure of one target is in its Position.
func (c Client) Locate(ctx context.Context, req Request) (Answer, error) {
	req.Client = cmp.Or(req.Client, Credentials{c.ID, c.Password})
	doc, err := req.AppendXML(make([]byte, 0, usualRequestBytes))
	if err != nil {
		return Answer{}, err
	}
	resp, err := xmlio.Post(ctx, c.HTTP, c.URL, doc)
	if err != nil {
		return Answer{}, fmt.Errorf("mlp: %w", err)
	}
	defer resp.Body.Close()
	root, err := xmlio.Read(resp.Body, resp.Header, maxAnswerBytes)
	switch {
	case resp.StatusCode != http.StatusOK && (err != nil || resultMessage(root).Child("result") == nil):
		return Answer{}, fmt.Errorf("mlp: the server answered HTTP %s, and not in MLP", resp.Status)
	case err != nil:
		return Answer{}, fmt.Errorf("mlp: unreadable answer: %w", err)
	}
	return readAnswer(root)
}

// LocateOne is Locate for a synchronous request with one target, whose failure
// is the error.
func (c Client) LocateOne(ctx context.Context, req Request) (Position, error) {
	answer, err := c.Locate(ctx, req)
	switch {
	case err != nil:
		return Position{}, err
	case len(answer.Positions) != 1:
		return Position{}, errors.New("mlp: the answer does not hold exactly one position")
	case answer.Positions[0].Err != nil:
		return answer.Positions[0], answer.Positions[0].Err
	}
	return answer.Positions[0], nil
}
