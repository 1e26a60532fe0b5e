package store_test

import (
	"bytes"
	"compress/gzip"
	"crypto/tls"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/store"
	. "github.com/eslp/eslp/internal/store/storetest"
)

func TestFilesArePrivate(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "data")
	s := Open(t, store.Config{Dir: dir})
	appendLines(t, Must(s.Log(store.LogConfig{Name: "l"})), "line")
	s.Close()
	files := 0
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if files++; err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	})
	if err != nil || files < 10 {
		t.Errorf("saw %d files: %v", files, err)
	}
}

func TestFolderIsGuarded(t *testing.T) {
	t.Parallel()
	config := store.Config{Dir: t.TempDir()}
	s := Open(t, config)
	wantError(t, "second open", errorOf(store.Open(config)), store.ErrInUse)
	Open(t, store.Config{Dir: config.Dir, Namespace: "other"})
	s.Close()
	wantError(t, "write", os.WriteFile(filepath.Join(config.Dir, "eslp", "format"), []byte("2\n"), 0o600), nil)
	wantError(t, "a later release's folder", errorOf(store.Open(config)), store.ErrNewerFormat)
}

func wantWorking(t *testing.T, c store.Config) {
	t.Helper()
	l := Must(Open(t, c).Log(store.LogConfig{Name: "l"}))
	appendLines(t, l, "line")
	wantLines(t, l, "line")
}

func wantAlarm(t *testing.T, c store.Config, cause string) {
	t.Helper()
	s := Open(t, c)
	Eventually(t, "the alarm names "+cause, func() bool {
		err := s.Health()
		return err != nil && strings.Contains(strings.ToLower(err.Error()), cause)
	})
}

func TestPasswordAndToken(t *testing.T) {
	t.Parallel()
	urls := []string{NewServer(t, func(o *server.Options) { o.Username, o.Password = "eslp", "secret" }).URL()}
	wantWorking(t, store.Config{URLs: urls, User: "eslp", Password: "secret"})
	wantAlarm(t, store.Config{URLs: urls, User: "eslp", Password: "wrong"}, "authorization")
	urls = []string{NewServer(t, func(o *server.Options) { o.Authorization = "token" }).URL()}
	wantWorking(t, store.Config{URLs: urls, Token: "token"})
}

func TestCredentialsFile(t *testing.T) {
	t.Parallel()
	operator, resolver := Must(nkeys.CreateOperator()), new(server.MemAccResolver)
	newAccount := func(storage int64) (nkeys.KeyPair, string) {
		key := Must(nkeys.CreateAccount())
		claims := jwt.NewAccountClaims(Must(key.PublicKey()))
		claims.Limits.DiskStorage = storage
		wantError(t, "account", resolver.Store(claims.Subject, Must(claims.Encode(operator))), nil)
		return key, claims.Subject
	}
	account, _ := newAccount(jwt.NoLimit)
	_, system := newAccount(0)
	user, path := Must(nkeys.CreateUser()), filepath.Join(t.TempDir(), "eslp.creds")
	token := Must(jwt.NewUserClaims(Must(user.PublicKey())).Encode(account))
	wantError(t, "write", os.WriteFile(path, Must(jwt.FormatUserConfig(token, Must(user.Seed()))), 0o600), nil)
	urls := []string{NewServer(t, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.SystemAccount = []string{Must(operator.PublicKey())}, resolver, system
	}).URL()}

	wantWorking(t, store.Config{URLs: urls, Credentials: path})
	wantAlarm(t, store.Config{URLs: urls}, "authorization")
	wantError(t, "a missing file", errorOf(store.Open(store.Config{Dir: t.TempDir(), URLs: urls, Credentials: path + "x"})), fs.ErrNotExist)
}

func TestMutualTLS(t *testing.T) {
	t.Parallel()
	authority := Must(certs.NewAuthority("test"))
	identity := []tls.Certificate{Must(authority.Issue(certs.Loopback("nats")))}
	urls := []string{NewServer(t, func(o *server.Options) {
		o.TLSConfig = &tls.Config{Certificates: identity, ClientCAs: authority.Pool(), ClientAuth: tls.RequireAndVerifyClientCert}
		o.TLSTimeout = 60
	}).URL()}
	wantWorking(t, store.Config{URLs: urls, TLS: &tls.Config{Certificates: identity, RootCAs: authority.Pool()}})
	stranger := Must(certs.NewAuthority("other")).Pool()
	wantAlarm(t, store.Config{URLs: urls, TLS: &tls.Config{Certificates: identity, RootCAs: stranger}}, "certificate")
}

func TestBackupRestoresIntoEitherKindOfStore(t *testing.T) {
	ctx := t.Context()
	declare := func(s *store.Store) (*store.Log, *store.Bucket) {
		return Must(s.Log(store.LogConfig{Name: "l", MaxAge: time.Hour})), Must(s.Bucket(store.BucketConfig{Name: "b"}))
	}
	source := Open(t, store.Config{})
	l, b := declare(source)
	appendLines(t, l, "one", "two")
	wantLines(t, l, "one", "two")
	Must(b.Put(ctx, "kept/ü", []byte("value"), time.Hour))
	Must(b.Put(ctx, "deleted", nil, 0))
	wantError(t, "delete", b.Delete(ctx, "deleted", 0), nil)
	var backup bytes.Buffer
	wantError(t, "backup", source.Backup(ctx, &backup), nil)
	expires := Must(b.Get(ctx, "kept/ü")).Expires

	inBothModes(t, func(t *testing.T, s *store.Store) {
		l, b := declare(s)
		restore := func(data []byte) error { return errorOf(s.Restore(ctx, bytes.NewReader(data))) }
		for _, damaged := range [][]byte{nil, []byte("text"), backup.Bytes()[:backup.Len()-1], zip("{}"), zip(`{"eslp_backup":1}{"stream":"x"}`)} {
			if restore(damaged) == nil {
				t.Fatalf("restored %q", damaged)
			}
		}
		wantError(t, "a later release's backup", restore(zip(`{"eslp_backup":2}`)), store.ErrNewerFormat)
		wantError(t, "restore", restore(backup.Bytes()), nil)
		wantError(t, "second restore", restore(backup.Bytes()), store.ErrNotEmpty)
		appendLines(t, l, "three")
		wantLines(t, l, "one", "two", "three")
		if got := Must(b.List(ctx, "")); len(got) != 1 || string(got[0].Value) != "value" || !got[0].Expires.Equal(expires) {
			t.Errorf("got %+v", got)
		}
	})
}

func zip(text string) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	Must(w.Write([]byte(text)))
	w.Close()
	return out.Bytes()
}
