package mchttp

import (
	"errors"
	"maps"
	"net/http"
	"strings"
	"sync"

	"golang.org/x/time/rate"

	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// minSweep is how many callers a Limiter holds before it forgets idle ones.
const minSweep = 1024

// Limiter bounds the rate of each caller's requests.
type Limiter struct {
	perSecond float64
	burst     int

	mu      sync.Mutex
	callers map[string]*rate.Limiter
	sweepAt int
}

// NewLimiter allows each caller burst requests at once, and perSecond after that.
func NewLimiter(perSecond float64, burst int) *Limiter {
	return &Limiter{perSecond: perSecond, burst: burst, callers: make(map[string]*rate.Limiter), sweepAt: minSweep}
}

// Admit counts a request, and refuses one that is over the limit.
func (l *Limiter) Admit(caller string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.callers) >= l.sweepAt {
		maps.DeleteFunc(l.callers, func(_ string, c *rate.Limiter) bool { return c.Tokens() >= float64(l.burst) })
		l.sweepAt = max(minSweep, 2*len(l.callers))
	}
	if l.callers[caller] == nil {
		l.callers[caller] = rate.NewLimiter(rate.Limit(l.perSecond), l.burst)
	}
	if !l.callers[caller].Allow() {
		return Refuse(TooManyRequests, "the limit is %g requests a second", l.perSecond)
	}
	return nil
}

// Gate admits the bearers of valid access tokens.
type Gate struct {
	Verifier *idms.Verifier
	Limiter  *Limiter
}

// Caller is the bearer of a valid token.
type Caller struct {
	ID mcxml.ID
	idms.Identity
}

// Admit returns who made a request.
func (g Gate) Admit(req *http.Request) (Caller, error) {
	scheme, token, _ := strings.Cut(req.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return Caller{}, Refuse(InvalidToken, "an Authorization header with a Bearer token is required")
	}
	identity, err := g.Verifier.Verify(strings.TrimSpace(token))
	if errors.Is(err, idms.ErrNoKeys) {
		return Caller{}, Refuse(Unavailable, "%v", idms.ErrNoKeys)
	}
	if err != nil {
		return Caller{}, Refuse(InvalidToken, "%v", err)
	}
	id, err := mcxml.ParseID(identity.User)
	if err != nil {
		return Caller{}, Refuse(InvalidToken, "the token's user %v", err)
	}
	return Caller{ID: id, Identity: identity}, g.Limiter.Admit(string(id))
}
