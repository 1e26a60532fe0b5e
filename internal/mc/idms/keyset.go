package idms

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxJWKSBytes = 1 << 20
	fetchTimeout = 5 * time.Second
	// keysMaxAge is how long a withdrawn key can still be accepted.
	keysMaxAge = 5 * time.Minute
	// fetchPause keeps tokens with made-up key IDs from flooding the identity server.
	fetchPause = 5 * time.Second
)

// ErrNoKeys reports that the identity server's keys have never been read.
var ErrNoKeys = errors.New("the identity server's keys are not available")

// keySet caches a JWKS. A failed fetch keeps the keys it has, so responders
// with valid tokens are served through an outage of the identity server.
type keySet struct {
	source string
	client *http.Client

	state    atomic.Pointer[keyState]
	fetching sync.Mutex
}

type keyState struct {
	keys    []publicKey
	fetched time.Time
	err     error
}

// IsURL reports whether a JWKS source is a URL rather than a file name.
func IsURL(source string) bool {
	return strings.HasPrefix(source, "https://") || strings.HasPrefix(source, "http://")
}

// find returns the keys that may have signed a token with this header.
func (s *keySet) find(id, algorithm string) ([]publicKey, error) {
	state := s.state.Load()
	if found := state.matching(id, algorithm); len(found) > 0 {
		if time.Since(state.fetched) >= keysMaxAge && s.fetching.TryLock() {
			go func() {
				defer s.fetching.Unlock()
				s.fetch()
			}()
		}
		return found, nil
	}
	state = s.refresh()
	if len(state.keys) == 0 {
		return nil, ErrNoKeys
	}
	if found := state.matching(id, algorithm); len(found) > 0 {
		return found, nil
	}
	return nil, errors.New("the identity server has no such key")
}

func (st *keyState) matching(id, algorithm string) []publicKey {
	if st == nil {
		return nil
	}
	var found []publicKey
	for _, k := range st.keys {
		if (id == "" || k.id == id) && (k.algorithm == "" || k.algorithm == algorithm) {
			found = append(found, k)
		}
	}
	return found
}

// refresh fetches the keys unless that was tried a moment ago.
func (s *keySet) refresh() *keyState {
	s.fetching.Lock()
	defer s.fetching.Unlock()
	if state := s.state.Load(); state != nil && time.Since(state.fetched) < fetchPause {
		return state
	}
	return s.fetch()
}

func (s *keySet) fetch() *keyState {
	next := new(keyState)
	data, err := s.read()
	if err == nil {
		next.keys, err = parseJWKS(data)
	}
	if err != nil {
		next.err = fmt.Errorf("JWKS %s: %w", s.source, err)
		if previous := s.state.Load(); previous != nil {
			next.keys = previous.keys
		}
	}
	next.fetched = time.Now()
	s.state.Store(next)
	return next
}

func (s *keySet) read() ([]byte, error) {
	if !IsURL(s.source) {
		return os.ReadFile(s.source)
	}
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.source, nil)
	if err != nil {
		return nil, err
	}
	res, err := s.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return nil, errors.New(res.Status)
	}
	return io.ReadAll(io.LimitReader(res.Body, maxJWKSBytes))
}
