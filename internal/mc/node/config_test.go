package node_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/setup"
)

func rewrite(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEachMistakeIsNamed(t *testing.T) {
	path := filepath.Join(mctest.New(t).Dir, trial.ConfigFile)
	good := string(mctest.Must(os.ReadFile(path)))
	for _, c := range [][3]string{
		{"cancellers", "cancelers", "cancelers"},
		{`csk: "`, `csk: "0`, "mc.users[0]: a key needs"},
		{"@mcptt.", "@voice.", "domain starts with the service"},
		{"- id: sip:dispatcher", "- id: sip:responder", "mc.users[1] needs an id of its own"},
		{`- {id: "sip:engine-2`, `- {id: "sip:engine-3`, "not in mc.gateways"},
		{"reach: 50, ", "", "its reach"},
		{"jwks_file: jwks.json", "jwks_url: http://idms.example.org/", "must be https"},
		{"jwks.json", "mcx.pem", "not a JSON web key set"},
		{"service: mcptt", "service: voice", "must be mcptt"},
		{"key: mcx.key", "key: missing.key", "missing.key"},
	} {
		rewrite(t, path, strings.Replace(good, c[0], c[1], 1))
		loaded, err := node.LoadFile(path)
		if err == nil {
			err = node.Check(loaded)
		}
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s as %s: %v", c[0], c[1], err)
		}
	}
}

func TestBothProgramsReadOneFile(t *testing.T) {
	dir := mctest.New(t).Dir
	mctest.Must(setup.Write(dir))
	path := filepath.Join(dir, config.DefaultFile)
	rewrite(t, path, string(mctest.Must(os.ReadFile(path)))+string(mctest.Must(os.ReadFile(filepath.Join(dir, trial.ConfigFile)))))
	if eslp, mcx := mctest.Must(config.LoadFile(path)), mctest.Must(node.LoadFile(path)); eslp.DataDir != mcx.DataDir || eslp.Admin.Listen == mcx.MC.AdminListen {
		t.Errorf("%+v\n%+v", eslp.Common, mcx.Common)
	}
}
