package location

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// ClientConfig says who a client is, and which server it uses.
type ClientConfig struct {
	mchttp.ClientConfig
	// User is the MCLoc ID.
	User mcxml.ID
	// ID is the LMC-ID, such as a UUID.
	ID string
	// Keys are the user's. Requests get Protection, and answers must have it.
	Keys       csk.Keyring
	Protection csk.Protection
}

// Client is a location management client. It is safe for concurrent use. An
// error of any kind leaves its context as it was.
type Client struct {
	http  *mchttp.Client
	who   Subject
	keys  csk.Keyring
	suite csk.Suite

	mu      sync.Mutex
	context *Context
	wishes  Wishes
}

// NewClient returns a client that has no context yet.
func NewClient(c ClientConfig) (*Client, error) {
	if !validLMCID.MatchString(c.ID) {
		return nil, fmt.Errorf("%q is not a valid LMC-ID", c.ID)
	}
	client, err := mchttp.NewClient(c.ClientConfig)
	if err != nil {
		return nil, err
	}
	return &Client{http: client, who: Subject{c.User, c.ID}, keys: c.Keys, suite: c.Keys.Suite(c.Protection)}, nil
}

// Server returns the server's URL, which a permanent redirect replaces.
func (c *Client) Server() string { return c.http.Server() }

// Context returns the context in force, if there is one.
func (c *Client) Context() (Context, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.context == nil {
		return Context{}, false
	}
	return *c.context, true
}

// Put creates or updates the context, and puts the server's version in force.
func (c *Client) Put(ctx context.Context, wishes Wishes) (Context, error) {
	var stored Context
	if err := c.ask(ctx, mchttp.Request{Method: http.MethodPut}, ContextRequest{c.who, wishes}, &stored); err != nil {
		return Context{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.context, c.wishes = &stored, wishes
	return stored, nil
}

// Delete deletes the context.
func (c *Client) Delete(ctx context.Context) error {
	if err := c.ask(ctx, mchttp.Request{Method: http.MethodDelete}, ContextDelete{c.who}, new(ContextDeleted)); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.context = nil
	return nil
}

// Report sends a location, and returns the reporting configuration in force.
func (c *Client) Report(ctx context.Context, why Trigger, l mcxml.Location) (Configuration, error) {
	return c.configure(ctx, mchttp.Request{Method: http.MethodPost, Path: "/reports"}, Report{c.who, why, l})
}

// AwaitConfiguration returns the reporting configuration as soon as it differs
// from known, or else known after the wait.
func (c *Client) AwaitConfiguration(ctx context.Context, known Configuration, wait time.Duration) (Configuration, error) {
	request := mchttp.Request{Method: http.MethodGet, Path: "/reporting", Wait: wait, Header: http.Header{"If-None-Match": {known.etag()}}}
	current, err := c.configure(ctx, request, nil)
	if errors.Is(err, errNotModified) {
		return known, nil
	}
	return current, err
}

func (c *Client) configure(ctx context.Context, request mchttp.Request, body mcxml.Body) (Configuration, error) {
	var current Configuration
	before, _ := c.Context()
	if err := c.ask(ctx, request, body, &current); err != nil {
		return Configuration{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// An answer that another has overtaken must not undo a move to emergency reporting.
	if c.context != nil && c.context.Configuration == before.Configuration {
		c.context.Configuration = current
	}
	return current, nil
}

// Notifications returns news of the users whom this one watches, from a cursor
// on (at first 0). It waits for some if there is none.
func (c *Client) Notifications(ctx context.Context, after int64, wait time.Duration) (Notifications, error) {
	var news Notifications
	path := "/notifications?after=" + strconv.FormatInt(after, 10)
	if err := c.ask(ctx, mchttp.Request{Method: http.MethodGet, Path: path, Wait: wait}, nil, &news); err != nil {
		return Notifications{}, err
	}
	return news, nil
}

var errNotModified = errors.New("the server answered 304 with no body")

// ask sends a request about the context, whose path is put before request.Path.
func (c *Client) ask(ctx context.Context, request mchttp.Request, body mcxml.Body, answer addressed) (err error) {
	request.Path = contextsPath + c.who.Client + request.Path
	if body != nil {
		if request.Body, err = c.suite.Seal(body); err != nil {
			return err
		}
	}
	response, err := c.http.Do(ctx, request)
	if err != nil {
		return err
	}
	if response.Status == http.StatusNotModified {
		return errNotModified
	}
	if err := c.open(response, answer); err != nil {
		return fmt.Errorf("the server's answer: %w", err)
	}
	return nil
}

func (c *Client) open(response mchttp.Response, answer addressed) error {
	root, err := response.Tree()
	if err != nil {
		return err
	}
	if _, err := c.keys.Open(root, c.suite.Protection); err != nil {
		return err
	}
	if err := mcxml.Decode(root, answer); err != nil {
		return err
	}
	if answer.subject() != c.who {
		return errors.New("it is about another context")
	}
	return nil
}
