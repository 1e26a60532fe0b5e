package priority

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/wait"
)

const resubscribePause = 500 * time.Millisecond

var errTerminated = errors.New("the server ended the subscription")

// An inbox takes one subscription's notifications. Each is acknowledged only
// once it has been taken, so the server sends them in order.
type inbox struct {
	notices chan notice
	closed  chan struct{}
}

type notice struct {
	Notification
	last bool
}

func (c *Client) openInbox(in *call) (box *inbox, closeInbox func()) {
	box = &inbox{make(chan notice), make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inboxes[in.id] = box
	return box, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.inboxes, in.id)
		close(box.closed)
	}
}

func (c *Client) onNotify(req *sip.Request, tx sip.ServerTransaction) {
	res := accepted(req)
	if err := c.takeNotify(req); err != nil {
		res = err.response(req)
	}
	_ = tx.Respond(res) // the server then ends the subscription, and the refresh notices
}

func (c *Client) takeNotify(req *sip.Request) *Refusal {
	c.mu.Lock()
	box := c.inboxes[header(req, "Call-ID")]
	c.mu.Unlock()
	if box != nil {
		n := notice{last: strings.HasPrefix(header(req, "Subscription-State"), "terminated")}
		if err := mcxml.Unmarshal(req.Body(), header(req, "Content-Type"), &n.Notification); err != nil {
			return refuse(sip.StatusBadRequest, "%v", err)
		}
		select {
		case box.notices <- n:
			return nil
		case <-box.closed:
		}
	}
	return refuse(statusNoDialog, "there is no such subscription")
}

// Retrieve returns a user's emergency state, which is not Active if they have none.
func (c *Client) Retrieve(ctx context.Context, user mcxml.ID) (State, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	in := newCall()
	box, closeInbox := c.openInbox(in)
	defer closeInbox()
	if _, err := c.send(ctx, sip.SUBSCRIBE, in, 0, Filter{user}); err != nil {
		return State{}, err
	}
	for state := (State{Alert: Alert{User: user}}); ; {
		select {
		case n := <-box.notices:
			if len(n.States) > 0 {
				state = n.States[len(n.States)-1]
			}
			if n.last {
				return state, nil
			}
		case <-ctx.Done():
			return State{}, ctx.Err()
		}
	}
}

// Watcher is told what a subscription to all users brings. Only Changed is required.
type Watcher struct {
	// Changed gets each alert, each change to it, and then its cancellation.
	Changed func(State)
	// Synchronised follows the active states, after each new subscription.
	Synchronised func()
	// Failed gets each error, after which the client subscribes again.
	Failed func(error)
}

// Watch keeps a subscription until ctx ends.
func (c *Client) Watch(ctx context.Context, w Watcher) {
	known := &view{Watcher: w, active: map[mcxml.ID]State{}}
	for pause := time.Duration(0); wait.For(ctx, pause); pause = resubscribePause {
		if err := c.follow(ctx, known); ctx.Err() == nil && w.Failed != nil {
			w.Failed(err)
		}
	}
}

func (c *Client) follow(ctx context.Context, known *view) error {
	ctx, cancel := context.WithCancel(ctx)
	in, ended := newCall(), make(chan error, 1)
	box, closeInbox := c.openInbox(in)
	defer closeInbox()
	defer cancel()
	go func() { ended <- c.keepSubscribed(ctx, in) }()
	for known.restart(); ; {
		select {
		case n := <-box.notices:
			if known.apply(n.Notification); n.last {
				return errTerminated
			}
		case err := <-ended:
			return err
		}
	}
}

// keepSubscribed refreshes until that fails, or ctx ends and it unsubscribes.
func (c *Client) keepSubscribed(ctx context.Context, in *call) error {
	expires := max(time.Minute, 3*c.config.Refresh)
	for {
		res, err := c.send(ctx, sip.SUBSCRIBE, in, expires, nil)
		if res != nil && res.StatusCode == statusTooBrief && secondsIn(res, "Min-Expires") > expires {
			expires = secondsIn(res, "Min-Expires")
			continue
		}
		if err != nil {
			return err
		}
		in.serverTag = tagOf(res.To().Params)
		if !wait.For(ctx, min(c.config.Refresh, max(secondsIn(res, "Expires"), time.Second)/2)) {
			leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
			defer cancel()
			_, _ = c.send(leaving, sip.SUBSCRIBE, in, 0, nil) // it expires anyway
			return ctx.Err()
		}
	}
}

func secondsIn(res *sip.Response, name string) time.Duration {
	seconds, _ := strconv.ParseUint(header(res, name), 10, 32)
	return time.Duration(seconds) * time.Second
}
