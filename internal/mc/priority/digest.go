package priority

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/eslp/eslp/internal/lru"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

const (
	realm         = "mcx"
	nonceLifetime = time.Minute
	// maxProofs covers a nonce's lifetime at over 4,000 requests a second.
	maxProofs = 1 << 18
)

// Peer is an MCX server that may use CSC-14.
type Peer struct {
	ID       string        `key:"id"`
	Service  mcxml.Service `key:"service"`
	Password string        `key:"password"`
}

// An authenticator checks SIP digests. Its nonces carry their own proof, so a
// stranger's request leaves nothing behind.
type authenticator struct {
	secret string
	peers  atomic.Pointer[map[string]Peer]

	mu sync.Mutex
	// used holds the proofs seen, so that none works twice.
	used lru.Map[string, time.Time]
}

func newAuthenticator() *authenticator { return &authenticator{secret: rand.Text()} }

func (a *authenticator) peer(id string) (Peer, bool) {
	p, ok := (*a.peers.Load())[id]
	return p, ok
}

func (a *authenticator) nonce(issued int64) string {
	mac := hmac.New(sha256.New, []byte(a.secret))
	fmt.Fprint(mac, issued)
	return fmt.Sprintf("%d.%x", issued, mac.Sum(nil)[:16])
}

func (a *authenticator) isFresh(nonce string, now time.Time) bool {
	stamp, _, _ := strings.Cut(nonce, ".")
	issued, _ := strconv.ParseInt(stamp, 10, 64)
	return hmac.Equal([]byte(nonce), []byte(a.nonce(issued))) && now.Sub(time.Unix(issued, 0)) < nonceLifetime
}

// challenge offers MD5 first, as clients that know nothing else read only the first.
func (a *authenticator) challenge(now time.Time, stale bool) *Refusal {
	r := refuse(sip.StatusUnauthorized, "only authenticated MCX servers may use CSC-14")
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		c := digest.Challenge{Realm: realm, Nonce: a.nonce(now.Unix()), Algorithm: algorithm, QOP: []string{"auth"}, Stale: stale}
		r = r.with("WWW-Authenticate", c.String())
	}
	return r
}

func (a *authenticator) check(method, authorization string, now time.Time) (Peer, error) {
	given, err := digest.ParseCredentials(authorization)
	if err != nil {
		return Peer{}, a.challenge(now, false)
	}
	peer, known := a.peer(given.Username)
	want, err := digest.Digest(
		&digest.Challenge{Realm: realm, Nonce: given.Nonce, Algorithm: given.Algorithm, QOP: []string{"auth"}},
		digest.Options{Method: method, URI: given.URI, Username: given.Username, Password: peer.Password, Cnonce: given.Cnonce, Count: given.Nc})
	switch {
	case err != nil || subtle.ConstantTimeCompare([]byte(want.Response), []byte(given.Response)) != 1 || !known:
		return Peer{}, refuse(sip.StatusForbidden, "the user name or the password is wrong")
	case !a.isFresh(given.Nonce, now) || !a.isNew(given.Response, now):
		return Peer{}, a.challenge(now, true)
	}
	return peer, nil
}

func (a *authenticator) isNew(proof string, now time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for key, seen, ok := a.used.Oldest(); ok && now.Sub(seen) > nonceLifetime; key, seen, ok = a.used.Oldest() {
		a.used.Delete(key)
	}
	_, repeated := a.used.Get(proof)
	a.used.Put(strings.Clone(proof), now)
	a.used.Trim(maxProofs)
	return !repeated
}
