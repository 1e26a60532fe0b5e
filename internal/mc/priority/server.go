package priority

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
)

const (
	maxBody = 16 << 10
	// maxInProgress requests of authenticated servers are handled at once.
	maxInProgress  = 4096
	requestTimeout = 5 * time.Second
)

// Addresses has a HOST:PORT for each SIP transport that is on.
type Addresses struct {
	UDP string `key:"udp" json:"udp,omitempty"`
	TCP string `key:"tcp" json:"tcp,omitempty"`
	TLS string `key:"tls" json:"tls,omitempty"`
}

// Config is what a Server needs. Metrics is optional, as is TLS without that listener.
type Config struct {
	Listen    Addresses
	TLS       *tls.Config
	Peers     []Peer
	Store     *store.Store
	Directory *profile.Directory
	// MinExpires and MaxExpires bound how long a subscription lasts unless it is refreshed.
	MinExpires, MaxExpires time.Duration
	Metrics                prometheus.Registerer
	Logger                 *slog.Logger
}

// Server is the priority state server.
type Server struct {
	endpoint
	config     Config
	bound      Addresses
	closers    []func() error
	auth       *authenticator
	conns      connections
	states     *table.Table[record]
	follower   *table.Follower
	inProgress chan struct{}
	requests   *prometheus.CounterVec
	notifiers  sync.WaitGroup
	stopChecks context.CancelFunc
	// failedChecks counts the checks of the store since it last worked.
	failedChecks atomic.Int32

	mu sync.Mutex
	// active is what this node has seen of the store, and what new subscribers start from.
	active map[mcxml.ID]State
	// announced is the last version of each user's state that subscribers were given.
	announced     map[mcxml.ID]int64
	subscriptions map[dialogID]*subscription
	closing       bool
}

// NewServer starts a server.
func NewServer(c Config) (_ *Server, err error) {
	s := &Server{
		config: c, auth: newAuthenticator(), inProgress: make(chan struct{}, maxInProgress),
		active: map[mcxml.ID]State{}, announced: map[mcxml.ID]int64{}, subscriptions: map[dialogID]*subscription{},
	}
	s.SetPeers(c.Peers)
	s.register(promauto.With(c.Metrics))
	if s.states, err = table.Open[record](c.Store, stateBucket); err != nil {
		return nil, err
	}
	if s.endpoint, err = newEndpoint(nil); err != nil {
		return nil, err
	}
	s.server.OnPublish(s.handler(s.publish))
	s.server.OnSubscribe(s.handler(s.subscribe))
	s.server.OnOptions(func(req *sip.Request, tx sip.ServerTransaction) { _ = tx.Respond(accepted(req)) })
	s.follower = s.states.Follow(c.Logger, s.announce)
	checking, stop := context.WithCancel(context.Background())
	s.stopChecks = stop
	go s.checkStore(checking)
	if err := s.listen(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Server) register(metrics promauto.Factory) {
	s.requests = metrics.NewCounterVec(prometheus.CounterOpts{Name: "mcx_sip_requests_total", Help: "CSC-14 requests, by method and status."}, []string{"method", "status"})
	gauge := func(name, help string, count func() int) {
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			s.mu.Lock()
			defer s.mu.Unlock()
			return float64(count())
		})
	}
	gauge("mcx_emergency_states", "Users in the emergency state.", func() int { return len(s.active) })
	gauge("mcx_subscriptions", "Subscriptions that this node serves.", func() int { return len(s.subscriptions) })
}

func (s *Server) listen() error {
	if address := s.config.Listen.UDP; address != "" {
		socket, err := net.ListenPacket("udp", address)
		if err != nil {
			return err
		}
		s.bound.UDP, s.closers = socket.LocalAddr().String(), append(s.closers, socket.Close)
		go func() { _ = s.server.ServeUDP(socket) }()
	}
	return errors.Join(
		s.listenStream(s.config.Listen.TCP, &s.bound.TCP, s.server.ServeTCP),
		s.listenStream(s.config.Listen.TLS, &s.bound.TLS, func(l net.Listener) error { return s.server.ServeTLS(tls.NewListener(l, s.config.TLS)) }),
	)
}

func (s *Server) listenStream(address string, bound *string, serve func(net.Listener) error) error {
	if address == "" {
		return nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	*bound, s.closers = listener.Addr().String(), append(s.closers, listener.Close)
	go func() { _ = serve(s.conns.listener(listener)) }()
	return nil
}

// Addresses returns the bound addresses.
func (s *Server) Addresses() Addresses { return s.bound }

// SetPeers replaces the MCX servers. The subscriptions of one that is gone end.
func (s *Server) SetPeers(peers []Peer) {
	byID := map[string]Peer{}
	for _, p := range peers {
		byID[p.ID] = p
	}
	s.auth.peers.Store(&byID)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sub := range s.subscriptions {
		if byID[sub.peer.ID] != sub.peer {
			sub.queue = nil
			sub.end("rejected")
		}
	}
}

// Close tells subscribers to subscribe again elsewhere, and stops.
func (s *Server) Close() {
	s.stopChecks()
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	s.dismissSubscribers()
	s.notifiers.Wait()
	for _, closeListener := range s.closers {
		_ = closeListener()
	}
	_ = s.agent.Close()
	s.follower.Close()
}

// An answer is a response, and what to do once it has been sent.
type answer struct {
	*sip.Response
	then func()
}

type handlerFunc func(context.Context, Peer, *sip.Request) (answer, error)

func accepted(req *sip.Request) *sip.Response {
	return sip.NewResponseFromRequest(req, sip.StatusOK, reasons[sip.StatusOK], nil)
}

func (s *Server) handler(handle handlerFunc) sipgo.RequestHandler {
	return func(req *sip.Request, tx sip.ServerTransaction) {
		a, err := s.serve(req, handle)
		if err != nil {
			a = answer{Response: s.explain(err).response(req)}
		}
		s.requests.WithLabelValues(req.Method.String(), strconv.Itoa(a.StatusCode)).Inc()
		_ = tx.Respond(a.Response) // a client that has gone cannot be told
		if a.then != nil {
			a.then()
		}
	}
}

func (s *Server) serve(req *sip.Request, handle handlerFunc) (a answer, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("a panic ended one request")
		}
	}()
	if !wellFormed(req) {
		return a, refuse(sip.StatusBadRequest, "From, To, Call-ID and CSeq are required")
	}
	peer, err := s.auth.check(req.Method.String(), header(req, "Authorization"), time.Now())
	if err != nil {
		return a, err
	}
	s.conns.prolong(req.Source())
	switch event, _, _ := strings.Cut(header(req, "Event")+header(req, "o"), ";"); {
	case strings.TrimSpace(event) != Event:
		return a, refuse(statusBadEvent, "the event package is %s", Event).with("Allow-Events", Event)
	case len(req.Body()) > maxBody:
		return a, refuse(sip.StatusRequestEntityTooLarge, "the body is larger than %d bytes", maxBody)
	}
	select {
	case s.inProgress <- struct{}{}:
		defer func() { <-s.inProgress }()
	default:
		return a, unavailable("too many requests are in progress")
	}
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	return handle(ctx, peer, req)
}

func unavailable(why string) *Refusal {
	return refuse(sip.StatusServiceUnavailable, "%s", why).with("Retry-After", "1")
}

func (s *Server) explain(err error) *Refusal {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal
	}
	if errors.Is(err, store.ErrUnavailable) {
		return unavailable("the store is unavailable")
	}
	s.config.Logger.Error("a CSC-14 request failed", "error", err)
	return refuse(sip.StatusInternalServerError, "the server's log has the cause")
}
