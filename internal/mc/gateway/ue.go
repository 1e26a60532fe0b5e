package gateway

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/wait"
)

// UEConfig describes a gateway UE. Only Server and Services are required.
type UEConfig struct {
	// Server reaches the MC server with the gateway's own token.
	Server   mchttp.ClientConfig
	Services []mcxml.Service
	// MaxConnections is what its resources allow: 64 by default.
	MaxConnections int
	// Receiver gives the gateway's position, and Reach how many metres from it a client can be.
	Receiver location.Source
	Reach    float64
}

// UE is a gateway UE. It is the Link of the clients that it hosts; Route
// serves those on other devices.
type UE struct {
	config  UEConfig
	server  *mchttp.Client
	changed table.Signals[struct{}]

	mu          sync.Mutex
	members     map[Connection]*member
	asking      int
	withdrawing bool
}

// A member is a client that is marked as authorised.
type member struct {
	// ctx ends with the connection, and with it the client's tunnels.
	ctx     context.Context
	end     context.CancelFunc
	tunnels chan struct{}
	// seen is when it last asked for its status.
	seen time.Time
	// missed counts the renewals in a row that did not reach the MC server.
	missed int
}

// maxMissed renewals take half a lease. A gateway that misses them has lost
// the MC server, and its clients are better off with another.
const maxMissed = 2

var errNotConnected = mchttp.Refuse(mchttp.Forbidden, "the client has no authorised connection through this gateway")

// NewUE returns a gateway with no clients.
func NewUE(c UEConfig) (*UE, error) {
	server, err := mchttp.NewClient(c.Server)
	c.MaxConnections = cmp.Or(c.MaxConnections, 64)
	return &UE{config: c, server: server, members: map[Connection]*member{}}, err
}

func (u *UE) ask(ctx context.Context, path string, c Connection) (r Response) {
	if err := post(ctx, u.server, mchttp.Request{Path: path}, c, &r); mchttp.CodeOf(err) == mchttp.InvalidToken {
		r.Result = NotAuthorised
	} else if err != nil {
		r.Result = ServerUnavailable
	}
	return r
}

// Connect makes the gateway's own checks, and only then asks the MC server.
func (u *UE) Connect(ctx context.Context, c Connection) (Result, error) {
	if service, _ := c.ID.Service(); !slices.Contains(u.config.Services, service) {
		return NotSupported, nil
	}
	if !u.reserve() {
		return NoResources, nil
	}
	response := u.ask(ctx, connectPath, c)
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.asking--; response.Result == Authorised {
		m := &member{seen: time.Now(), tunnels: make(chan struct{}, maxTunnels)}
		m.ctx, m.end = context.WithCancel(context.Background())
		if old := u.members[c]; old != nil {
			old.end()
		}
		u.members[c] = m
		go u.keep(c, m, time.Duration(max(response.Lease, 1))*time.Second)
	}
	return response.Result, nil
}

func (u *UE) reserve() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.withdrawing || len(u.members)+u.asking >= u.config.MaxConnections {
		return false
	}
	u.asking++
	return true
}

// keep renews a connection for as long as its client shows that it is there.
func (u *UE) keep(c Connection, m *member, lease time.Duration) {
	for wait.For(m.ctx, lease/4) {
		u.mu.Lock()
		silent := time.Since(m.seen) > 2*statusWait
		u.mu.Unlock()
		if silent {
			_, _ = u.Disconnect(m.ctx, c)
		} else {
			u.renew(c, m)
		}
	}
}

func (u *UE) renew(c Connection, m *member) {
	result := u.ask(m.ctx, renewPath, c).Result
	if result == NotConnected || result == NotAuthorised {
		u.drop(c)
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if result == Authorised {
		m.missed = 0
	} else if m.missed++; m.missed == maxMissed {
		u.changed.Raise(struct{}{})
	}
}

// Disconnect passes on the request even for a connection that was made through
// another gateway, which may be dead.
func (u *UE) Disconnect(ctx context.Context, c Connection) (Result, error) {
	defer u.drop(c)
	return u.ask(ctx, disconnectPath, c).Result, nil
}

func (u *UE) drop(c Connection) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if m := u.members[c]; m != nil {
		m.end()
		delete(u.members, c)
		u.changed.Raise(struct{}{})
	}
}

// AwaitStatus returns as soon as the status is not Authorised, or after statusWait.
func (u *UE) AwaitStatus(ctx context.Context, c Connection) (Result, error) {
	ctx, cancel := context.WithTimeout(ctx, statusWait)
	defer cancel()
	for {
		changed := u.changed.Next(struct{}{})
		if status := u.status(c); status != Authorised || ctx.Err() != nil {
			return status, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

func (u *UE) status(c Connection) Result {
	u.mu.Lock()
	defer u.mu.Unlock()
	m := u.members[c]
	if m == nil {
		return NotConnected
	}
	switch m.seen = time.Now(); {
	case u.withdrawing:
		return Withdrawing
	case m.missed >= maxMissed:
		return ServerUnavailable
	}
	return Authorised
}

func (u *UE) member(c Connection) *member {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.members[c]
}

// Position gives a client the gateway's position and cell, widened by its reach.
func (u *UE) Position(ctx context.Context, c Connection) (mcxml.Location, error) {
	if u.member(c) == nil {
		return mcxml.Location{}, errNotConnected
	}
	if u.config.Receiver == nil {
		return mcxml.Location{}, mchttp.Refuse(mchttp.Unavailable, "the gateway has no position")
	}
	own, err := u.config.Receiver.Position(ctx)
	return own.Nearby(u.config.Reach, mcxml.SourceGateway), err
}

// Dial lends a client the gateway's transport, to the MC server and nowhere else.
func (u *UE) Dial(ctx context.Context, c Connection) (net.Conn, error) {
	m := u.member(c)
	if m == nil {
		return nil, errNotConnected
	}
	server, err := url.Parse(u.server.Server())
	if err != nil {
		return nil, err
	}
	return m.openTunnel(ctx, net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), server.Scheme)))
}

// Withdraw notifies the clients that the gateway cannot go on, and takes no new
// ones. It disconnects those that are still there when ctx ends.
func (u *UE) Withdraw(ctx context.Context) (err error) {
	remaining := func() []Connection {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.withdrawing = true
		return slices.Collect(maps.Keys(u.members))
	}
	remaining()
	u.changed.Raise(struct{}{})
	for changed := u.changed.Next(struct{}{}); len(remaining()) > 0 && ctx.Err() == nil; changed = u.changed.Next(struct{}{}) {
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	var leaving sync.WaitGroup
	for _, c := range remaining() {
		err = errors.New("some clients had to be disconnected")
		leaving.Go(func() { _, _ = u.Disconnect(context.WithoutCancel(ctx), c) })
	}
	leaving.Wait()
	return err
}
