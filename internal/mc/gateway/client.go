package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/wait"
)

const reselectPause = time.Second

// Link is a gateway client's way to one gateway UE.
type Link interface {
	Connect(context.Context, Connection) (Result, error)
	Disconnect(context.Context, Connection) (Result, error)
	AwaitStatus(context.Context, Connection) (Result, error)
	Position(context.Context, Connection) (mcxml.Location, error)
	Dial(context.Context, Connection) (net.Conn, error)
}

// Client is the gateway client for one service. A device has one for each
// service that it uses, and they may choose different gateways. Connect, Run
// and Disconnect are for one goroutine; the other methods are for any.
type Client struct {
	connection Connection
	gateways   []Link
	// current is the place of the gateway in use, counted from 1, or 0.
	current atomic.Int32
	// doubtful is set while the server may still hold a connection of ours.
	doubtful bool
}

// NewClient returns a client that prefers the gateways in the order given.
func NewClient(id mcxml.ID, gateways ...Link) *Client {
	return &Client{connection: Connection{id, rand.Text()}, gateways: gateways}
}

// Gateway returns the index of the gateway in use.
func (c *Client) Gateway() (index int, connected bool) {
	index = int(c.current.Load()) - 1
	return index, index >= 0
}

// Connect asks each gateway in turn, until one is authorised.
func (c *Client) Connect(ctx context.Context) error { return c.connectFrom(ctx, 0) }

func (c *Client) connectFrom(ctx context.Context, first int) error {
	refusals := []error{errors.New("no gateway authorised the connection")}
	for n := range c.gateways {
		i := (first + n) % len(c.gateways)
		if c.doubtful {
			c.release(ctx, c.gateways[i])
		}
		result, err := c.gateways[i].Connect(ctx, c.connection)
		if result == Authorised {
			c.doubtful = false
			c.current.Store(int32(i + 1))
			return nil
		}
		if c.doubtful = c.doubtful || err != nil || result == ServerUnavailable; err == nil {
			err = errors.New(string(result))
		}
		refusals = append(refusals, fmt.Errorf("gateway %d: %w", i+1, err))
	}
	return errors.Join(refusals...)
}

func (c *Client) release(ctx context.Context, through Link) {
	result, _ := through.Disconnect(ctx, c.connection)
	c.doubtful = result != Disconnected && result != NotConnected
}

// Disconnect ends the connection, through another gateway if its own is silent.
func (c *Client) Disconnect(ctx context.Context) error {
	index, connected := c.Gateway()
	c.current.Store(0)
	c.doubtful = c.doubtful || connected
	for n := 0; n < len(c.gateways) && c.doubtful; n++ {
		c.release(ctx, c.gateways[(max(index, 0)+n)%len(c.gateways)])
	}
	if c.doubtful {
		return errors.New("no gateway reached the MC server, which ends the connection when its lease does")
	}
	return nil
}

// Run stays connected until ctx ends, and moves to another gateway when its
// own withdraws or fails. It tells the MC clients of each change of status.
func (c *Client) Run(ctx context.Context, tell func(Result)) {
	for next := 0; ctx.Err() == nil; {
		index, connected := c.Gateway()
		if !connected {
			if c.connectFrom(ctx, next) == nil {
				tell(Authorised)
			} else {
				wait.For(ctx, reselectPause)
			}
			continue
		}
		status, err := c.gateways[index].AwaitStatus(ctx, c.connection)
		if status == Authorised || ctx.Err() != nil {
			continue
		}
		if next = index + 1; err == nil {
			tell(status)
			_ = c.Disconnect(ctx) // if that fails, the next gateway is asked again
		} else {
			tell(NotConnected)
			c.current.Store(0)
			c.doubtful = true
		}
	}
}

func (c *Client) link() (Link, error) {
	if index, connected := c.Gateway(); connected {
		return c.gateways[index], nil
	}
	return nil, errors.New("not connected through any gateway")
}

// Position returns the location that the gateway supplies, as a location.Source.
func (c *Client) Position(ctx context.Context) (mcxml.Location, error) {
	link, err := c.link()
	if err != nil {
		return mcxml.Location{}, err
	}
	return link.Position(ctx, c.connection)
}

// DialContext is for the http.Transport of an MC client. It reaches the
// gateway's MC server, whatever the address.
func (c *Client) DialContext(ctx context.Context, _, _ string) (net.Conn, error) {
	link, err := c.link()
	if err != nil {
		return nil, err
	}
	return link.Dial(ctx, c.connection)
}
