package location

import (
	"context"
	"log/slog"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
)

// Config is what a Server needs. Locator and Metrics are optional.
type Config struct {
	Policy    Policy
	Store     *store.Store
	Directory *profile.Directory
	// Router gets the server's routes.
	Router  *mchttp.Router
	Gate    mchttp.Gate
	Locator Locator
	Metrics prometheus.Registerer
	Logger  *slog.Logger
}

// Server is the location management server.
type Server struct {
	policy    Policy
	directory *profile.Directory
	router    *mchttp.Router
	gate      mchttp.Gate
	log       *slog.Logger
	records   *table.Table[record]
	owners    *table.Table[owner]
	follower  *table.Follower
	// changes is raised for a user whose record any node has written.
	changes table.Signals[mcxml.ID]
	inboxes inboxes

	locator  Locator
	locating chan struct{}
	located  *prometheus.CounterVec
	// tracked belongs to the follower.
	tracked  map[mcxml.ID]tracking
	trackers sync.WaitGroup
}

// NewServer starts a server.
func NewServer(c Config) (*Server, error) {
	records, err := table.Open[record](c.Store, recordBucket)
	if err != nil {
		return nil, err
	}
	owners, err := table.Open[owner](c.Store, ownerBucket)
	if err != nil {
		return nil, err
	}
	s := &Server{
		policy: c.Policy, directory: c.Directory, router: c.Router, gate: c.Gate, log: c.Logger,
		records: records, owners: owners, inboxes: inboxes{directory: c.Directory},
		locator: c.Locator, locating: make(chan struct{}, maxLocating), tracked: make(map[mcxml.ID]tracking),
		located: promauto.With(c.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mcx_locate_requests_total", Help: "Attempts to locate a user in an emergency through the E-SLP.",
		}, []string{"result"}),
	}
	s.follower = records.Follow(s.log, s.apply)
	s.route()
	return s, nil
}

func (s *Server) apply(ctx context.Context, u table.Update[record]) error {
	user := mcxml.ID(u.Key)
	s.changes.Raise(user)
	s.inboxes.post(user, &u.Record, int64(u.Revision))
	s.track(ctx, user, u.Record.Alert)
	return nil
}

// Close stops the server's background work.
func (s *Server) Close() {
	s.follower.Close()
	s.trackers.Wait()
}
