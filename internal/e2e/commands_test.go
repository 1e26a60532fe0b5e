//go:build unix

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/load"
	"github.com/eslp/eslp/internal/rig/process"
	"github.com/eslp/eslp/internal/setup"
)

func expectRun(t *testing.T, dir string, env []string, status int, text string, args ...string) {
	t.Helper()
	if out, got := run(t, dir, env, args...); got != status || !strings.Contains(out, text) {
		t.Errorf("eslp %s: exit status %d, want %d with %q:\n%s", strings.Join(args, " "), got, status, text, out)
	}
}

func TestDemoNeedsNoFilesAndLeavesNone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	expectRun(t, dir, []string{"TMPDIR=" + dir, "ESLP_MLP_LISTEN=not an address"}, 0, "The caller was located", "demo")
	if left := must(os.ReadDir(dir)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	expectRun(t, dir, nil, 2, "roaming", "demo", "--flow", "nonsense")
	expectRun(t, dir, nil, 2, "unknown command", "nonsense")
	expectRun(t, dir, nil, 2, "--rate", "load", "--rate", "-1")
	expectRun(t, dir, nil, 1, "eslp init", "serve")
	expectRun(t, dir, nil, 0, "complete", "completion", "bash")
	expectRun(t, dir, nil, 0, "eslp ", "version")
}

func TestInitThenCheck(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check := []string{"serve", "--check", "--config", filepath.Join("site", "eslp.yaml")}
	expectRun(t, dir, nil, 0, "eslp serve", "init", "site")
	expectRun(t, dir, nil, 1, "already exists", "init", "site")
	expectRun(t, dir, nil, 0, "valid", check...)
	for variable, want := range map[string]string{
		"ESLP_SLP_TLS_KEY=mlp.key":            "slp.tls: certificate",
		"ESLP_CELLS=missing.csv":              "missing.csv",
		"ESLP_SLP_FQDN=not a name":            "not a name",
		"ESLP_MLP_AGENTS=[{id: psap}]":        "mlp.agents",
		"ESLP_SLP_INIT_SIP_PROXY=127.0.0.1:1": "slp.init.sip",
		"ESLP_ADMIN_LISTEN=0.0.0.0:9290":      "beyond loopback",
		"ESLP_SLP_LISTEN_TCP=:7275":           "same port as slp.listen.tls",
		"ESLP_DATA_DIR=slp.key":               "not a folder",
	} {
		expectRun(t, dir, []string{variable}, 1, want, check...)
	}
	expectRun(t, dir, []string{"ESLP_SLP_TIMERS_REPLY=30s"}, 0, "give up first", check...)
	expectRun(t, dir, []string{"ESLP_SLP_TLS_PROFILE=legacy"}, 0, "no RSA certificate", check...)
	if _, err := os.Stat(filepath.Join(dir, "site", "data")); err == nil {
		t.Error("--check made the data folder")
	}
	for _, secret := range []string{"eslp.yaml", "slp.key", "mlp.key"} {
		if mode := must(os.Stat(filepath.Join(dir, "site", secret))).Mode(); mode&0o077 != 0 {
			t.Errorf("%s has mode %v", secret, mode)
		}
	}
}

func TestServeHandsetAndLocateWorkTogether(t *testing.T) {
	t.Parallel()
	s := newSite(t).serve()
	_ = s.inits.Close()
	handset := process.Start(t, s.dir, s.client(), eslp, "handset", "--once")
	expectRun(t, s.dir, s.client(), 0, "51.477", "locate", setup.Caller)
	if status := handset.Status(); status != 0 {
		t.Errorf("the handset exited with %d:\n%s", status, handset.Output())
	}
}

func TestLoadChecksEveryAnswer(t *testing.T) {
	t.Parallel()
	linuxOnly(t)
	s := newSite(t).serve()
	out, status := run(t, s.dir, s.client(), "load", "--config", "eslp.yaml", "--count", "60", "--rate", "200", "--json")
	var report load.Report
	if err := json.Unmarshal([]byte(out[max(0, strings.Index(out, "{")):]), &report); err != nil || status != 0 || report.Answered != 60 {
		t.Errorf("exit status %d: %s", status, out)
	}
	expectRun(t, s.dir, append(s.client(), "ESLP_MLP_LISTEN=192.0.2.1:9211"), 1, "stays on loopback", "load", "--config", "eslp.yaml")
	expectRun(t, s.dir, append(s.client(), "ESLP_MLP_AGENTS=[{id: psap, password: wrong}]"), 1, "UNAUTHORIZED", "load", "--config", "eslp.yaml")
}

func linuxOnly(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs all of 127.0.0.0/8")
	}
}
