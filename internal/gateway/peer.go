package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/rlp"
)

const (
	// maxPeerRequests bounds the connections that a hung peer can hold.
	maxPeerRequests = 512
	// peerRate is the requests a second that one peer may make.
	peerRate = 5000
	// slowPeer is when a request that its session gave up counts as a failure.
	slowPeer = 2 * time.Second
)

// Peer is another network's location platform.
type Peer struct {
	ID string
	// URL is where it is asked about the cells of Networks. A peer that only
	// asks has neither.
	URL      string
	Networks []string
	// Certificate, if set, is a common or DNS name that its client certificate
	// must have, and From, if set, holds the addresses that it may ask from. In
	// plaintext and with no From, it may ask from loopback alone.
	Certificate string
	From        []netip.Prefix
}

type peer struct {
	Peer
	networks []geo.Network
	link     *link
}

func newPeer(cfg Peer, secure bool) (p *peer, errs []error) {
	p = &peer{Peer: cfg, link: &link{allowance: rate.NewLimiter(peerRate, peerRate), health: PeerHealth{State: PeerUnknown}}}
	if cfg.ID == "" {
		errs = append(errs, errors.New("id is required"))
	}
	for _, text := range cfg.Networks {
		network, err := geo.ParseNetwork(text)
		p.networks, errs = append(p.networks, network), append(errs, err)
	}
	switch u, err := parseURL(cfg.URL); {
	case cfg.URL == "":
		p.networks = nil // nobody to ask
	case err != nil:
		errs = append(errs, fmt.Errorf("url: %w", err))
	case secure && u.Scheme != "https":
		errs = append(errs, errors.New("url: http needs rlp.plaintext"))
	}
	return p, errs
}

// authenticate returns why the sender is not this peer, which may be nil.
func (p *peer) authenticate(from rlp.Origin) error {
	source, _ := netip.ParseAddrPort(from.Address) // the zero address is in no prefix
	addr := source.Addr().Unmap().WithZone("")
	switch {
	case p == nil:
		return errors.New("unknown locationserver id")
	case p.Certificate != "" && !certifies(from.Certificate, p.Certificate):
		return errWrongCertificate
	case len(p.From) > 0 && !slices.ContainsFunc(p.From, func(pool netip.Prefix) bool { return pool.Contains(addr) }):
		return errors.New("the address is outside the peer's from")
	case len(p.From) == 0 && from.Certificate == nil && !addr.IsLoopback():
		return errors.New("a peer with no certificate needs from")
	}
	return nil
}

// PeerState says how the last request to a peer went.
type PeerState string

// The states.
const (
	PeerUnknown PeerState = "unknown"
	PeerUp      PeerState = "up"
	PeerFailing PeerState = "failing"
)

// PeerHealth describes a peer. It holds no personal data.
type PeerHealth struct {
	ID       string    `json:"id"`
	URL      string    `json:"url,omitempty"`
	Networks []string  `json:"networks,omitempty"`
	State    PeerState `json:"state"`
	// Asked and Failed count our requests to it, and Served its requests to us.
	Asked   uint64 `json:"asked"`
	Failed  uint64 `json:"failed"`
	Served  uint64 `json:"served"`
	Waiting int    `json:"waiting"`
	// Latency is that of its last answer.
	LastAnswer time.Time     `json:"last_answer,omitzero"`
	Latency    time.Duration `json:"latency_ns,omitempty"`
	LastError  string        `json:"last_error,omitempty"`
}

// link is the traffic with a peer. It outlives a reload.
type link struct {
	allowance *rate.Limiter
	mu        sync.Mutex
	health    PeerHealth
}

func (l *link) snapshot() PeerHealth {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.health
}

// admit reports whether the peer may make another request.
func (l *link) admit() bool {
	if !l.allowance.Allow() {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.health.Served++
	return true
}

// begin reports whether the peer may be sent another request.
func (l *link) begin() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.health.Asked++
	if l.health.Waiting == maxPeerRequests {
		l.health.Failed++
		return false
	}
	l.health.Waiting++
	return true
}

// end notes how a request went, and returns the cause if the peer failed.
func (l *link) end(start time.Time, err error) (failure string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := &l.health
	h.Waiting--
	result, answered := errors.AsType[*rlp.Error](err)
	switch {
	case errors.Is(err, context.Canceled) && time.Since(start) < slowPeer:
		return ""
	case err == nil || answered && result.Code == rlp.PositionMethodFailure:
		h.State, h.LastAnswer, h.Latency = PeerUp, time.Now(), time.Since(start)
		return ""
	// The peer's own words are left out, as they may name the caller.
	case answered:
		failure = (&rlp.Error{Code: result.Code}).Error()
	case errors.As(err, new(*xmlio.ValueError)) || errors.As(err, new(*xmlio.SyntaxError)):
		failure = "unreadable answer"
	case errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded):
		failure = fmt.Sprintf("no answer within %v", time.Since(start).Round(time.Millisecond))
	default:
		failure = err.Error()
	}
	h.State, h.LastError = PeerFailing, failure
	h.Failed++
	return failure
}
