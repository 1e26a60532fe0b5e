package gateway

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
	"github.com/eslp/eslp/internal/store"
)

var bindingBucket = store.BucketConfig{Name: "gateway-bindings", Format: 1}

// Buckets returns where a Server keeps its data.
func Buckets() []store.BucketConfig { return []store.BucketConfig{bindingBucket} }

// A binding assigns one user's service to a gateway.
type binding struct {
	Gateway mcxml.ID  `json:"gateway"`
	KeyHash string    `json:"key_hash"`
	Renewed time.Time `json:"renewed"`
	lease   time.Duration
}

// Lifetime lets a binding outlast a restart of the server, but not come back long after its gateway went.
func (b binding) Lifetime() time.Duration { return 5 * b.lease }

// ServerConfig is what a Server needs.
type ServerConfig struct {
	Store     *store.Store
	Directory *profile.Directory
	// Router gets the server's routes.
	Router *mchttp.Router
	Gate   mchttp.Gate
	// Lease is how long a connection outlasts a gateway that has fallen silent.
	Lease time.Duration
}

// Server is the MC server's part: it authorises connections, and keeps them.
type Server struct {
	config   ServerConfig
	bindings *table.Table[binding]
	started  time.Time
}

// NewServer returns a server.
func NewServer(c ServerConfig) (*Server, error) {
	bindings, err := table.Open[binding](c.Store, bindingBucket)
	if err != nil {
		return nil, err
	}
	s := &Server{c, bindings, time.Now()}
	c.Router.Handle("POST "+connectPath, "gateway_connect", s.forGateways(s.connect))
	c.Router.Handle("POST "+renewPath, "gateway_renew", s.forGateways(s.renew))
	c.Router.Handle("POST "+disconnectPath, "gateway_disconnect", s.forGateways(s.disconnect))
	return s, nil
}

// A step decides on a stored binding, given the one that a request describes.
type step func(stored *binding, asked binding) (Result, table.Verdict)

func (s *Server) forGateways(decide step) mchttp.Handler {
	return func(w http.ResponseWriter, req *http.Request) error {
		caller, err := s.config.Gate.Admit(req)
		if err != nil {
			return err
		}
		c, err := readConnection(req)
		if err != nil {
			return err
		}
		response := Response{ID: c.ID, Result: NotAuthorised, Lease: int(s.config.Lease.Seconds())}
		if key, permitted := s.authorise(caller, c.ID); permitted {
			hash := sha256.Sum256([]byte(c.Key))
			_, err = s.bindings.Change(req.Context(), key, func(b *binding) (verdict table.Verdict, _ error) {
				response.Result, verdict = decide(b, binding{caller.ID, hex.EncodeToString(hash[:]), time.Now().UTC(), s.config.Lease})
				return verdict, nil
			})
		}
		if err == nil {
			mchttp.Reply(w, http.StatusOK, mcxml.Marshal(response))
		}
		return err
	}
}

// authorise checks that the gateway has the service, and that the user may use that gateway for it.
func (s *Server) authorise(gateway mchttp.Caller, id mcxml.ID) (key string, permitted bool) {
	service, _ := id.Service()
	user, access, _ := s.config.Directory.Access(id)
	return bindingKey(user, service), gateway.HasScope(service.Scope()) && slices.Contains(access.Gateways, gateway.ID)
}

func bindingKey(user mcxml.ID, service mcxml.Service) string {
	return string(service) + " " + string(user)
}

// isActive gives gateways a whole lease after a restart, since none could renew meanwhile.
func (s *Server) isActive(b binding) bool {
	return b.Gateway != "" && min(time.Since(b.Renewed), time.Since(s.started)) < s.config.Lease
}

func (s *Server) connect(stored *binding, asked binding) (Result, table.Verdict) {
	if s.isActive(*stored) {
		return AlreadyConnected, table.Keep
	}
	*stored = asked
	return Authorised, table.Write
}

func (s *Server) renew(stored *binding, asked binding) (Result, table.Verdict) {
	if stored.KeyHash != asked.KeyHash || stored.Gateway != asked.Gateway {
		return NotConnected, table.Keep
	}
	*stored = asked
	return Authorised, table.Write
}

func (s *Server) disconnect(stored *binding, asked binding) (Result, table.Verdict) {
	if stored.KeyHash != asked.KeyHash {
		return NotConnected, table.Keep
	}
	return Disconnected, table.Remove
}

// GatewaysOf returns the gateways that a user is connected through.
func (s *Server) GatewaysOf(ctx context.Context, user mcxml.ID) (gateways []profile.Gateway, _ error) {
	for _, service := range mcxml.Services() {
		b, err := s.bindings.Get(ctx, bindingKey(user, service))
		if err != nil {
			return nil, err
		}
		// A gateway that has fallen silent says nothing of where its users are now.
		if g, known := s.config.Directory.Gateway(b.Gateway); known && time.Since(b.Renewed) < s.config.Lease && !slices.Contains(gateways, g) {
			gateways = append(gateways, g)
		}
	}
	return gateways, nil
}
