package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/eslp/eslp/internal/password"
	"github.com/eslp/eslp/mlp"
)

// DefaultRate is the targets a second that an agent may ask of each service.
const DefaultRate = 50_000

// Agent is an MLP client. It needs a password, a hash or a certificate.
type Agent struct {
	ID                     string
	Password, PasswordHash string
	// Certificate is a common or DNS name that the agent's client certificate
	// must have. If there is a password as well, both are checked.
	Certificate string
	// Services holds "emergency", "standard" or both. The default is emergency.
	Services []string
	// Rate is in targets a second. Each service has its own allowance, so that
	// standard requests cannot use up the emergency one. Burst is one second's
	// worth by default.
	Rate  float64
	Burst int
	Push  Push
}

type agent struct {
	Agent
	password   *password.Verifier // nil if the certificate is enough
	allowances map[mlp.Service]*rate.Limiter
	push       pushTargets
}

// roster holds the agents. It does not change once it is made.
type roster struct {
	all  []*agent
	byID map[string]*agent
}

// CheckAgents reports everything that is wrong with a list of agents.
func CheckAgents(agents []Agent) error {
	_, err := newRoster(agents, &roster{})
	return err
}

func newRoster(agents []Agent, old *roster) (*roster, error) {
	r := &roster{byID: make(map[string]*agent, len(agents))}
	var problems []error
	for i, cfg := range agents {
		a, errs := newAgent(cfg)
		if r.byID[cfg.ID] != nil {
			errs = append(errs, errors.New("another agent has this id"))
		}
		problems = append(problems, within(fmt.Sprintf("mlp.agents[%d] (%q)", i, cfg.ID), errs)...)
		a.inherit(old.byID[cfg.ID])
		r.all, r.byID[cfg.ID] = append(r.all, a), a
	}
	return r, errors.Join(problems...)
}

// within puts the name of a configuration entry before each of its problems.
func within(entry string, errs []error) (named []error) {
	for _, err := range errs {
		if err != nil {
			named = append(named, fmt.Errorf("%s: %w", entry, err))
		}
	}
	return named
}

func newAgent(cfg Agent) (a *agent, errs []error) {
	a = &agent{Agent: cfg}
	if cfg.ID == "" {
		errs = append(errs, errors.New("id is required"))
	}
	var passwordErr, serviceErr error
	switch {
	case cfg.Password != "" || cfg.PasswordHash != "":
		a.password, passwordErr = password.New(cfg.Password, cfg.PasswordHash)
	case cfg.Certificate == "":
		passwordErr = errors.New("give password, password_hash or certificate")
	}
	a.allowances, serviceErr = newAllowances(cfg)
	push, pushErrs := newPushTargets(cfg.Push)
	a.push = push
	return a, append(append(errs, passwordErr, serviceErr), pushErrs...)
}

func newAllowances(cfg Agent) (map[mlp.Service]*rate.Limiter, error) {
	if cfg.Rate < 0 || math.IsNaN(cfg.Rate) || cfg.Burst < 0 {
		return nil, errors.New("rate and burst must be numbers above zero")
	}
	perSecond := min(cmp.Or(cfg.Rate, DefaultRate), math.MaxInt32)
	burst := cmp.Or(cfg.Burst, int(math.Ceil(perSecond)))
	if len(cfg.Services) == 0 {
		cfg.Services = []string{mlp.Emergency.String()}
	}
	known := []mlp.Service{mlp.Emergency, mlp.Standard}
	allowances := map[mlp.Service]*rate.Limiter{}
	for _, name := range cfg.Services {
		i := slices.IndexFunc(known, func(s mlp.Service) bool { return s.String() == name })
		if i < 0 {
			return nil, fmt.Errorf("services: %q is not one of %v", name, known)
		}
		allowances[known[i]] = rate.NewLimiter(rate.Limit(perSecond), burst)
	}
	return allowances, nil
}

// inherit keeps what a reload has not changed: a hash that has been checked,
// and what is left of each allowance.
func (a *agent) inherit(old *agent) {
	if old == nil {
		return
	}
	if a.Password == old.Password && a.PasswordHash == old.PasswordHash {
		a.password = old.password
	}
	for service, allowance := range old.allowances {
		if a.Rate == old.Rate && a.Burst == old.Burst && a.allowances[service] != nil {
			a.allowances[service] = allowance
		}
	}
}

// find returns the agent that a request claims to be from, or nil. One that
// gives no id is known by its certificate.
func (r *roster) find(from mlp.Origin, id string) *agent {
	if id != "" {
		return r.byID[id]
	}
	if i := slices.IndexFunc(r.all, func(a *agent) bool { return certifies(from.Certificate, a.Certificate) }); i >= 0 {
		return r.all[i]
	}
	return nil
}

func (r *roster) pushes() bool {
	return slices.ContainsFunc(r.all, func(a *agent) bool { return len(a.push.allowed) > 0 })
}

var (
	errUnknownAgent     = errors.New("unknown client id")
	errWrongCertificate = errors.New("missing or wrong client certificate")
	errWrongPassword    = errors.New("wrong password")
)

// authenticate returns why the sender is not this agent, which may be nil.
func (a *agent) authenticate(ctx context.Context, from mlp.Origin, given string) error {
	switch {
	case a == nil:
		return errUnknownAgent
	case a.Certificate != "" && !certifies(from.Certificate, a.Certificate):
		return errWrongCertificate
	case a.password == nil:
		return nil
	}
	if right, err := a.password.Check(ctx, given, from.Address); !right {
		return cmp.Or(err, errWrongPassword)
	}
	return nil
}

// admit takes a request out of the agent's allowance. One with more targets
// than the burst takes all of it, or it could never be served.
func (a *agent) admit(service mlp.Service, targets int, now time.Time) *mlp.Error {
	switch allowance := a.allowances[service]; {
	case allowance == nil:
		return mlp.Errorf(mlp.UnauthorizedApplication, "the client may not use the %s service", service)
	case !allowance.AllowN(now, min(targets, allowance.Burst())):
		return mlp.Errorf(mlp.Congestion, "the client is over its rate of %g targets a second", float64(allowance.Limit()))
	}
	return nil
}
