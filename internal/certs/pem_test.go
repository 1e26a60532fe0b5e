package certs_test

import (
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/eslp/eslp/internal/certs"
)

func textOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func fileOf(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.pem")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFilesSavedOnWindowsLoseNoCertificate(t *testing.T) {
	cert, key, ca := issue(t, certs.Loopback("a"))
	_, _, otherCA := issue(t, certs.Loopback("b"))
	want, err := certs.LoadPool(fileOf(t, textOf(t, ca)+textOf(t, otherCA)))
	if err != nil {
		t.Fatal(err)
	}
	marked := func(path string) string {
		return "\ufeff" + strings.ReplaceAll(strings.TrimSpace(textOf(t, path)), "\n", "\r\n")
	}
	wideKey, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(textOf(t, key))
	b, err := certs.Load(fileOf(t, marked(cert)+marked(ca)), fileOf(t, wideKey), fileOf(t, marked(ca)+marked(otherCA)))
	if err != nil || len(b.Certificates[0].Certificate) != 2 || !b.Authorities.Equal(want) {
		t.Errorf("a certificate or an authority is lost: %v", err)
	}
}

func TestLoadNamesTheCause(t *testing.T) {
	cert, key, ca := issue(t, certs.Loopback("a"))
	leaf, _ := pem.Decode([]byte(textOf(t, cert)))
	locked := func(b pem.Block) string { return fileOf(t, string(pem.EncodeToMemory(&b))) }
	for _, c := range []struct{ cert, key, want string }{
		{fileOf(t, textOf(t, ca)+textOf(t, cert)), key, "must come first"},
		{fileOf(t, string(leaf.Bytes)), key, "is not PEM"},
		{cert, locked(pem.Block{Type: "ENCRYPTED PRIVATE KEY"}), "passphrase"},
		{cert, locked(pem.Block{Type: "RSA PRIVATE KEY", Headers: map[string]string{"Proc-Type": "4,ENCRYPTED"}}), "passphrase"},
	} {
		if _, err := certs.Load(c.cert, c.key, ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
