package cli_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
)

func TestExitStatus(t *testing.T) {
	for _, tc := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"version", 0, "tool devel go", ""},
		{"--version", 0, "tool devel", ""},
		{"completion bash", 0, "bash completion", ""},
		{"fail", 1, "", "tool: broken"},
		{"misuse", 2, "", "Run 'tool misuse --help'"},
		{"fail --nonsense", 2, "", "unknown flag"},
		{"nonsense", 2, "", "unknown command"},
		{"help fail", 0, "tool fail", ""},
		{"help nonsense", 2, "", "unknown command"},
		{"completion nonsense", 2, "", "unknown command"},
		{"version extra", 2, "", "extra"},
	} {
		root := &cobra.Command{Use: "tool"}
		root.AddCommand(
			&cobra.Command{Use: "fail", RunE: func(*cobra.Command, []string) error { return errors.New("broken") }},
			&cobra.Command{Use: "misuse", RunE: func(*cobra.Command, []string) error { return cli.Usagef("no") }},
		)
		var stdout, stderr strings.Builder
		status := cli.Run(t.Context(), root, strings.Fields(tc.args), nil, &stdout, &stderr)
		if status != tc.status || !strings.Contains(stdout.String(), tc.stdout) || !strings.Contains(stderr.String(), tc.stderr) {
			t.Errorf("%s: status %d, stdout %.80q, stderr %q", tc.args, status, stdout.String(), stderr.String())
		}
	}
}
