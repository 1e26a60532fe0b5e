package csk

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/refdata"
)

type report struct {
	User     mcxml.ID       `xml:"mcloc-id"`
	Trigger  string         `xml:"trigger"`
	Location mcxml.Location `xml:"location"`
}

func (report) Root() string { return "location-report" }

var sample = report{"sip:alice@example.org", "periodic", mcxml.Location{Latitude: -33.25, Longitude: 151.5, Cell: "<a&b>"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keyOf(user string) *Key {
	return must(Derive(must(hex.DecodeString("000102030405060708090a0b0c0d0e0f")), 0x20000001, user))
}

func open(keys Keyring, document []byte, required Protection) (r report, err error) {
	root, err := mcxml.Parse(document, "")
	if err == nil {
		_, err = keys.Open(root, required)
	}
	if err == nil {
		err = mcxml.Decode(root, &r)
	}
	return r, err
}

func TestKeysMatchThePublishedValues(t *testing.T) {
	k := keyOf("sip:alice@example.org")
	if got := hex.EncodeToString(k.confidentiality[:]) + " " + hex.EncodeToString(k.integrity[:]) + " " + k.Name(); got != "cc31ea68d22862176f98a52e5a80ae68 91fdf6756fd52f67659100bbc7cb7bf6 IAAAAQ==" {
		t.Error(got)
	}
}

func TestEachProtectionIsAppliedAndRequired(t *testing.T) {
	keys := Keyring{keyOf("sip:alice@example.org")}
	for used := range Both + 1 {
		document := must(keys.Suite(used).Seal(sample))
		if clear := regexp.MustCompile(`alice|33\.25`).Match(document); clear == (used&Confidentiality != 0) {
			t.Errorf("%v: %s", used, document)
		}
		for required := range Both + 1 {
			got, err := open(keys, document, required)
			if enough := used&required == required; enough && (err != nil || got != sample) || !enough && !errors.Is(err, ErrUnprotected) {
				t.Errorf("%v where %v is required: %+v, %v", used, required, got, err)
			}
		}
		if _, err := open(Keyring{keyOf("sip:bob@example.org")}, document, None); (err == nil) != (used == None) {
			t.Errorf("%v, with another user's key: %v", used, err)
		}
	}
}

func TestNoAlteredOctetChangesWhatIsRead(t *testing.T) {
	keys := Keyring{keyOf("sip:alice@example.org")}
	document := must(keys.Suite(Both).Seal(sample))
	for i := range document {
		altered := bytes.Clone(document)
		altered[i] ^= 1
		if got, err := open(keys, altered, Both); err == nil && got != sample {
			t.Fatalf("octet %d: %+v", i, got)
		}
	}
}

func xmlsec(t *testing.T, k *Key, document []byte, args ...string) []byte {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string][]byte{"aes": k.confidentiality[:], "hmac": k.integrity[:], "in.xml": document} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command(refdata.Tool(t, "xmlsec1"), append(args, "in.xml")...)
	var problems strings.Builder
	cmd.Dir, cmd.Stderr = dir, &problems
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("xmlsec1 %s: %v\n%s", args, err, &problems)
	}
	return out
}

func TestXmlsecVerifiesAndDecryptsOursAndWeVerifyIts(t *testing.T) {
	k := keyOf("sip:alice@example.org")
	document := must(Suite{k, Both}.Seal(sample))
	xmlsec(t, k, document, "--verify", "--hmackey:"+k.Name(), "hmac")

	blank := regexp.MustCompile(`(<(Digest|Signature)Value>)[^<]*`).ReplaceAll(bytes.Replace(document, []byte("periodic"), []byte("distance"), 1), []byte("$1"))
	if got, err := open(Keyring{k}, xmlsec(t, k, blank, "--sign", "--hmackey:"+k.Name(), "hmac"), Both); err != nil || got.Trigger != "distance" {
		t.Errorf("xmlsec1's signature: %+v, %v", got, err)
	}

	for range 2 {
		document = xmlsec(t, k, document, "--decrypt", "--aeskey:"+k.Name(), "aes")
	}
	if got, err := open(nil, regexp.MustCompile(`(?s)<Signature .*</Signature>`).ReplaceAll(document, nil), None); err != nil || got != sample {
		t.Errorf("%+v, %v, from:\n%s", got, err, document)
	}
}

func FuzzOpen(f *testing.F) {
	keys := Keyring{keyOf("sip:alice@example.org")}
	for used := range Both + 1 {
		f.Add(must(keys.Suite(used).Seal(sample)))
	}
	f.Fuzz(func(t *testing.T, document []byte) {
		_, _ = open(keys, document, None)
		if got, err := open(keys, document, Integrity); err == nil && got != sample {
			t.Errorf("a forgery was accepted: %+v", got)
		}
	})
}
