package password

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"golang.org/x/crypto/bcrypt"
)

func quickHash(t *testing.T, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	return string(hash)
}

func TestOnlyTheRightPasswordPasses(t *testing.T) {
	long := strings.Repeat("é", MaxLength/2)
	for _, c := range []struct{ right, plain, hash string }{
		{"secret", "secret", ""}, {"secret", "", quickHash(t, "secret")}, {long, "", quickHash(t, long)},
	} {
		v, err := New(c.plain, c.hash)
		if err != nil {
			t.Fatal(err)
		}
		// bcrypt alone takes the last two wrong ones, which would then lock out the right one.
		tries := []string{"", "Secret", c.hash, c.right + "\x00" + c.right, c.right + "x", c.right}
		for _, given := range slices.Concat(tries, tries) {
			if ok, err := v.Check(t.Context(), given, "127.0.0.1:1"); ok != (given == c.right) || err != nil {
				t.Errorf("%q for %q: %v, %v", given, c.right, ok, err)
			}
		}
	}
}

func TestHashIsBcrypt(t *testing.T) {
	if hash, err := Hash("secret"); err != nil || bcrypt.CompareHashAndPassword([]byte(hash), []byte("secret")) != nil {
		t.Errorf("%q, %v", hash, err)
	}
	for _, bad := range []string{"", "a\x00b", strings.Repeat("x", MaxLength+1)} {
		if _, err := Hash(bad); err == nil {
			t.Errorf("%q was hashed", bad)
		}
	}
}

func TestBadSettings(t *testing.T) {
	hash := quickHash(t, "secret")
	for _, c := range [][3]string{
		{"", "", "either"}, {"a", hash, "either"}, {"", "secret", "not a bcrypt"}, {"", hash[:59], "not a bcrypt"},
		{"", strings.Replace(hash, "$04$", "$31$", 1), "cost 31"},
	} {
		if _, err := New(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func TestAKnownPasswordNeedsNoTurn(t *testing.T) {
	known, _ := New("", quickHash(t, "secret"))
	unknown, _ := New("", quickHash(t, "secret"))
	var logins sync.WaitGroup
	for range 50 {
		logins.Go(func() {
			if ok, err := known.Check(t.Context(), "secret", "127.0.0.1:1"); !ok {
				t.Errorf("refused: %v", err)
			}
		})
	}
	logins.Wait()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	hashing.run(t.Context(), "127.0.0.1:2", nil, func() {
		if ok, err := known.Check(ended, "secret", "127.0.0.1:3"); !ok {
			t.Errorf("a known password had to wait: %v", err)
		}
		if ok, err := unknown.Check(ended, "secret", "127.0.0.1:3"); ok || !errors.Is(err, ErrBusy) {
			t.Errorf("got %v, %v, want ErrBusy", ok, err)
		}
	})
}

func TestAFloodDelaysAnotherSourceByOneTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, started := newQueue(1), make(chan string)
		sources := append(slices.Repeat([]string{"flood"}, 20), "agent")
		for _, source := range sources {
			go q.run(t.Context(), source, nil, func() { started <- source })
			synctest.Wait()
		}
		var order []string
		for range sources {
			order = append(order, <-started)
		}
		if synctest.Wait(); order[1] != "agent" || len(q.sources) != 0 {
			t.Errorf("order %v, with %d sources left", order, len(q.sources))
		}
	})
}
