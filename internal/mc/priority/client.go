package priority

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/sipua"
)

// ClientConfig says how an MCX server reaches the priority state server.
type ClientConfig struct {
	// Server is a HOST:PORT.
	Server string
	// Transport is "tcp" (the default), "tls" or "udp".
	Transport    string
	TLS          *tls.Config
	ID, Password string
	// Refresh is how often a subscription is renewed, and so how soon the loss
	// of a node is noticed: 5 s by default.
	Refresh time.Duration
}

// Client is an MCX server's end of CSC-14. It is safe for concurrent use.
type Client struct {
	endpoint
	config ClientConfig
	target sip.Uri

	mu        sync.Mutex
	challenge *digest.Challenge
	count     int
	// inboxes are found by Call-ID, which nobody else can guess.
	inboxes map[string]*inbox
}

// NewClient returns a client. It connects when it first has something to send.
func NewClient(config ClientConfig) (*Client, error) {
	host, port, err := sip.ParseAddr(config.Server)
	config.Transport, config.Refresh = strings.ToUpper(cmp.Or(config.Transport, "tcp")), cmp.Or(config.Refresh, 5*time.Second)
	if err != nil || config.Transport != "TCP" && config.Transport != "TLS" && config.Transport != "UDP" {
		return nil, fmt.Errorf("want a HOST:PORT and tcp, tls or udp, not %q and %q", config.Server, config.Transport)
	}
	c := &Client{config: config, target: sip.Uri{Scheme: "sip", User: "priority-state", Host: host, Port: port}, inboxes: map[string]*inbox{}}
	if c.endpoint, err = newEndpoint(config.TLS); err != nil {
		return nil, err
	}
	c.server.OnNotify(c.onNotify)
	return c, nil
}

// Close closes the connections.
func (c *Client) Close() { _ = c.agent.Close() }

// Raise sets a user's emergency state, and returns it as stored.
func (c *Client) Raise(ctx context.Context, a Alert) (State, error) { return c.publish(ctx, a) }

// Cancel ends a user's emergency state, and returns it as stored.
func (c *Client) Cancel(ctx context.Context, cancel Cancellation) (State, error) {
	return c.publish(ctx, cancel)
}

func (c *Client) publish(ctx context.Context, body mcxml.Body) (state State, err error) {
	res, err := c.send(ctx, sip.PUBLISH, newCall(), 0, body)
	if err == nil {
		err = mcxml.Unmarshal(res.Body(), header(res, "Content-Type"), &state)
	}
	return state, err
}

// A call is the client's half of a dialog.
type call struct {
	id, ownTag, serverTag string
	sequence              uint32
}

func newCall() *call { return &call{id: rand.Text(), ownTag: sip.GenerateTagN(16)} }

// send answers a challenge once, and returns any refusal as a *Refusal.
func (c *Client) send(ctx context.Context, method sip.RequestMethod, in *call, expires time.Duration, body mcxml.Body) (*sip.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	for challenged := false; ; challenged = true {
		req := c.newRequest(method, in)
		if method == sip.SUBSCRIBE {
			req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(int(expires.Seconds()))))
		}
		if body != nil {
			setBody(req, body)
		}
		res, err := c.client.Do(ctx, req)
		switch {
		case err != nil || res == nil:
			return nil, sipua.NoAnswer(c.config.Server, err)
		case res.IsSuccess():
			return res, nil
		case challenged || res.StatusCode != sip.StatusUnauthorized:
			return res, refusalOf(res)
		}
		c.learnChallenge(res)
	}
}

func (c *Client) newRequest(method sip.RequestMethod, in *call) *sip.Request {
	in.sequence++
	own := sip.Uri{Scheme: "sip", User: "mcx-server", Host: "client.invalid"}
	from, to := &sip.FromHeader{Address: own}, &sip.ToHeader{Address: c.target}
	if from.Params.Add("tag", in.ownTag); in.serverTag != "" {
		to.Params.Add("tag", in.serverTag)
	}
	req := sip.NewRequest(method, c.target)
	for _, h := range []sip.Header{
		from, to, new(sip.CallIDHeader(in.id)), &sip.CSeqHeader{SeqNo: in.sequence, MethodName: method},
		&sip.ContactHeader{Address: own}, sip.NewHeader("Event", Event),
	} {
		req.AppendHeader(h)
	}
	if proof := c.prove(method); proof != "" {
		req.AppendHeader(sip.NewHeader("Authorization", proof))
	}
	req.SetTransport(c.config.Transport)
	req.SetDestination(c.config.Server)
	return req
}

// learnChallenge takes the last that it can answer, which is the strongest.
func (c *Client) learnChallenge(res *sip.Response) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, h := range res.GetHeaders("WWW-Authenticate") {
		if challenge, err := digest.ParseChallenge(h.Value()); err == nil && digest.CanDigest(challenge) {
			c.challenge = challenge
		}
	}
}

// prove reuses the last challenge, which saves an alert a round trip.
func (c *Client) prove(method sip.RequestMethod) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.challenge == nil {
		return ""
	}
	c.count++
	proof, err := digest.Digest(c.challenge, digest.Options{
		Method: method.String(), URI: c.target.String(), Username: c.config.ID, Password: c.config.Password, Count: c.count,
	})
	if err != nil {
		return ""
	}
	return proof.String()
}
