package console

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/eslp/eslp/internal/password"
)

const (
	loginLifetime = 12 * time.Hour
	// maxLogins and maxSources bound the browsers logged in, and the addresses
	// whose failures are remembered.
	maxLogins  = 1000
	maxSources = 10_000
	// A source may fail failureBurst times at once, then once each failureInterval.
	failureBurst    = 10
	failureInterval = 3 * time.Second
)

var (
	errWrongLogin = errors.New("wrong name or password")
	errTooMany    = errors.New("too many failed logins; wait a few seconds")
)

// User is a login, with either a password or its hash.
type User struct{ Name, Password, PasswordHash string }

type account struct {
	User
	verifier *password.Verifier
}

type login struct {
	user    User
	expires time.Time
}

// logins knows the users, and which browsers have proved to be one.
type logins struct {
	mu       sync.Mutex
	accounts []account
	byToken  map[string]login
	failures map[string]*rate.Limiter
}

func newLogins() *logins {
	return &logins{byToken: map[string]login{}, failures: map[string]*rate.Limiter{}}
}

// CheckUsers reports what New and SetUsers would refuse.
func CheckUsers(users []User) error {
	_, err := accountsOf(users)
	return err
}

func accountsOf(users []User) ([]account, error) {
	accounts := make([]account, len(users))
	for i, u := range users {
		if slices.ContainsFunc(users[:i], func(o User) bool { return o.Name == u.Name }) {
			return nil, fmt.Errorf("user %q is listed twice", u.Name)
		}
		verifier, err := password.New(u.Password, u.PasswordHash)
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", u.Name, err)
		}
		accounts[i] = account{u, verifier}
	}
	return accounts, nil
}

// SetUsers replaces the users. Whoever is removed, or gets another password, is logged out.
func (c *Console) SetUsers(users []User) error {
	accounts, err := accountsOf(users)
	if err != nil {
		return err
	}
	l := c.logins
	l.mu.Lock()
	defer l.mu.Unlock()
	l.accounts = accounts
	maps.DeleteFunc(l.byToken, func(_ string, in login) bool { return !slices.Contains(users, in.user) })
	return nil
}

func (l *logins) hasUsers() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.accounts) > 0
}

func (l *logins) check(ctx context.Context, name, given, remote string) (User, error) {
	source, _, _ := net.SplitHostPort(remote)
	l.mu.Lock()
	accounts, failures := l.accounts, l.failures[source]
	l.mu.Unlock()
	if failures != nil && failures.Tokens() < 1 {
		return User{}, errTooMany
	}
	if len(accounts) == 0 {
		return User{}, errWrongLogin
	}
	// An unknown name costs as much as a known one, so that timing does not list the users.
	i := slices.IndexFunc(accounts, func(a account) bool { return a.Name == name })
	ok, err := accounts[max(i, 0)].verifier.Check(ctx, given, remote)
	if err != nil {
		return User{}, errTooMany
	}
	if i < 0 || !ok {
		l.countFailure(source)
		return User{}, errWrongLogin
	}
	return accounts[i].User, nil
}

func (l *logins) countFailure(source string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failures[source] == nil {
		if len(l.failures) >= maxSources {
			clear(l.failures)
		}
		l.failures[source] = rate.NewLimiter(rate.Every(failureInterval), failureBurst)
	}
	l.failures[source].Allow()
}

func (l *logins) open(u User) (token string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.byToken) >= maxLogins {
		oldest := slices.MinFunc(slices.Collect(maps.Keys(l.byToken)), func(a, b string) int {
			return l.byToken[a].expires.Compare(l.byToken[b].expires)
		})
		delete(l.byToken, oldest)
	}
	token = rand.Text()
	l.byToken[token] = login{u, time.Now().Add(loginLifetime)}
	return token
}

func (l *logins) userOf(token string) (name string, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	in := l.byToken[token]
	return in.user.Name, time.Now().Before(in.expires)
}

func (l *logins) close(token string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.byToken, token)
}
