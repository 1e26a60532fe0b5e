// Package password checks a login against a configured password or its bcrypt
// hash. The slow hash is computed only until the right password has been seen
// once, so it costs later requests nothing.
package password

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	// MaxLength is the most bytes that bcrypt reads.
	MaxLength = 72
	// maxCost keeps one hash, about a second at this cost, well inside maxWait.
	maxCost = 14
	maxWait = 5 * time.Second
)

// ErrBusy means that the password could not be checked in time.
var ErrBusy = errors.New("too many passwords are waiting to be checked")

// Hash returns what to configure in place of a password.
func Hash(password string) (string, error) {
	if !hashable(password) {
		return "", fmt.Errorf("a password must be 1 to %d bytes long, with no zero byte", MaxLength)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// hashable leaves out the passwords that bcrypt cannot tell from another.
func hashable(password string) bool {
	return password != "" && len(password) <= MaxLength && !strings.ContainsRune(password, 0)
}

// Verifier checks one account's password, from any number of goroutines.
type Verifier struct {
	hash   []byte
	once   sync.Once
	known  chan struct{} // closed once digest is set
	digest [sha256.Size]byte
}

// New returns a Verifier for either a password or a bcrypt hash.
func New(plain, hash string) (*Verifier, error) {
	if (plain == "") == (hash == "") {
		return nil, errors.New("give either password or password_hash")
	}
	v := &Verifier{hash: []byte(hash), known: make(chan struct{})}
	if plain != "" {
		v.learn(plain)
		return v, nil
	}
	const hashLength = 60
	switch cost, err := bcrypt.Cost(v.hash); {
	case err != nil || len(hash) != hashLength:
		return nil, errors.New("password_hash is not a bcrypt hash: make one with `eslp hash-password`")
	case cost > maxCost:
		return nil, fmt.Errorf("password_hash has cost %d, and the most is %d", cost, maxCost)
	}
	return v, nil
}

// Check reports whether given is the password. source is the sender's address,
// with or without a port: sources take turns at the slow hash. The error is
// ErrBusy.
func (v *Verifier) Check(ctx context.Context, given, source string) (bool, error) {
	if !v.isKnown() {
		if !hashable(given) {
			return false, nil
		}
		if err := v.try(ctx, given, source); err != nil || !v.isKnown() {
			return false, err
		}
	}
	digest := sha256.Sum256([]byte(given))
	return subtle.ConstantTimeCompare(digest[:], v.digest[:]) == 1, nil
}

// try learns the password if given is it, unless another caller does so first.
func (v *Verifier) try(ctx context.Context, given, source string) error {
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	ran := hashing.run(ctx, source, v.known, func() {
		if !v.isKnown() && bcrypt.CompareHashAndPassword(v.hash, []byte(given)) == nil {
			v.learn(given)
		}
	})
	if !ran && !v.isKnown() {
		return ErrBusy
	}
	return nil
}

func (v *Verifier) learn(password string) {
	v.once.Do(func() {
		v.digest = sha256.Sum256([]byte(password))
		close(v.known)
	})
}

func (v *Verifier) isKnown() bool {
	select {
	case <-v.known:
		return true
	default:
		return false
	}
}
