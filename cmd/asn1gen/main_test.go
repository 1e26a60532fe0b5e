package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/refdata"
)

func TestExitStatusAndMessages(t *testing.T) {
	dir := t.TempDir()
	module := func(name, body string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte("M DEFINITIONS AUTOMATIC TAGS ::= BEGIN\n"+body+"\nEND\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	out := filepath.Join(dir, "point")
	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{"-out", out, module("good.asn", "Point ::= SEQUENCE { x INTEGER (0..7) }")}, 0, ""},
		{[]string{"-out", out, module("bad.asn", "Point ::= SEQUENCE { x Missing }")}, 1, "bad.asn:2"},
		{[]string{"-out", out, t.TempDir()}, 1, "no .asn"},
		{[]string{"-out", out, "-import", "nosource", filepath.Join(dir, "good.asn")}, 1, "GOPATH=SOURCE"},
		{nil, 2, "usage"},
	} {
		var stderr bytes.Buffer
		if status := run(c.args, &stderr); status != c.status || !strings.Contains(stderr.String(), c.says) {
			t.Errorf("%v: status %d, %q; want %d, %q", c.args, status, &stderr, c.status, c.says)
		}
	}
	if types, err := os.ReadFile(filepath.Join(out, "types_gen.go")); !bytes.Contains(types, []byte("type Point struct")) {
		t.Errorf("no Point in %q, %v", types, err)
	}
}

// The arguments are those of "make generate".
func TestCommittedCodecsAreCurrent(t *testing.T) {
	if testing.Short() {
		t.Skip("generates every codec")
	}
	lpp := refdata.Path(t, "asn1", "lpp")
	t.Chdir(refdata.ModuleRoot())
	for pkg, args := range map[string][]string{
		"ulp":      nil,
		"lpp":      nil,
		"lpp/lppe": {"-names", "lpp/names.txt", "-import", "github.com/eslp/eslp/lpp=" + lpp},
		"rrlp":     {"-root", "PDU"},
	} {
		out := filepath.Join(t.TempDir(), pkg)
		var stderr bytes.Buffer
		if run(append(args, "-out", out, "-names", pkg+"/names.txt", refdata.Path(t, "asn1", filepath.Base(pkg))), &stderr) != 0 {
			t.Fatal(&stderr)
		}
		files, err := os.ReadDir(out)
		if err != nil || len(files) == 0 {
			t.Fatalf("%s: nothing was generated: %v", pkg, err)
		}
		for _, file := range files {
			generated, _ := os.ReadFile(filepath.Join(out, file.Name()))
			if committed, err := os.ReadFile(filepath.Join(pkg, file.Name())); err != nil || !bytes.Equal(committed, generated) {
				t.Errorf("%s/%s is not what the generator writes: run make generate", pkg, file.Name())
			}
		}
	}
}
