package node_test

import (
	"bytes"
	"log/slog"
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

func must[T any](value T, err error) T { return mctest.Must(value, err) }

func rewrite(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEachMistakeIsNamed(t *testing.T) {
	path := filepath.Join(mctest.New(t).Dir, trial.ConfigFile)
	good := string(must(os.ReadFile(path)))
	for _, c := range [][3]string{
		{"cancellers", "cancelers", "cancelers"},
		{`csk: "`, `csk: "0`, "mc.users[0]: a key needs"},
		{"@mcptt.", "@voice.", "domain starts with the service"},
		{"- id: sip:dispatcher", "- id: sip:responder", "mc.users[1] needs an id of its own"},
		{`- {id: "sip:engine-2`, `- {id: "sip:engine-3`, "not in mc.gateways"},
		{`notify: ["sip:dispatcher`, `notify: ["sip:despatcher`, "mc.users[0].notify[0] is not in mc.users"},
		{"15555550100", "1-555-555-0100", "mc.gateways[0].handset: msisdn must be"},
		{"  users:", "  location: {normal: {period: 500ms}}\n  users:", "normal.period"},
		{"  users:", "  location: {min_distance: 30000000}\n  users:", "a distance must be"},
		{"backup_password: ", "backup_password: short # ", "at least 16"},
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
	must(setup.Write(dir))
	path := filepath.Join(dir, config.DefaultFile)
	rewrite(t, path, string(must(os.ReadFile(path)))+string(must(os.ReadFile(filepath.Join(dir, trial.ConfigFile)))))
	if eslp, mcx := must(config.LoadFile(path)), must(node.LoadFile(path)); eslp.DataDir != mcx.DataDir || eslp.Admin.Listen == mcx.MC.AdminListen {
		t.Errorf("%+v\n%+v", eslp.Common, mcx.Common)
	}
}

func TestAReloadNamesWhatItCannotChange(t *testing.T) {
	var log bytes.Buffer
	c := mctest.New(t).Config
	c.MC.Listen, c.MC.AdminListen, c.MC.Priority.Listen.TCP, c.MC.Priority.Listen.UDP = "127.0.0.1:0", "", "", ""
	n := must(node.Start(c, slog.New(slog.NewTextHandler(&log, nil))))
	c.MC.Users, c.MC.ESLP.Password = c.MC.Users[1:], "another"
	err := n.Reload(c)
	if n.Close(); err != nil || strings.Count(log.String(), "after a restart") != 1 || !strings.Contains(log.String(), "key=mc.eslp.password") {
		t.Errorf("%v\n%s", err, &log)
	}
}
