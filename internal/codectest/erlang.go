package codectest

import (
	"bytes"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/refdata"
)

//go:embed reencode.escript
var reencodeScript []byte

// CheckWithErlang has Erlang/OTP's codec, built in dir, decode each vector as
// the named type and encode it again. It must give the same bytes.
func CheckWithErlang(t *testing.T, dir, module, typeName string, vectors []Vector) {
	t.Helper()
	script := filepath.Join(t.TempDir(), "reencode.escript")
	if err := os.WriteFile(script, reencodeScript, 0o600); err != nil {
		t.Fatal(err)
	}
	var input bytes.Buffer
	for _, v := range vectors {
		fmt.Fprintf(&input, "%X\n", []byte(v.Hex))
	}
	cmd := exec.CommandContext(t.Context(), refdata.Tool(t, "escript"), script, dir, module, typeName)
	cmd.Stdin = &input
	out, err := cmd.CombinedOutput()
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	if err != nil || len(lines) != len(vectors) {
		t.Fatalf("escript: %v\n%.2000s", err, out)
	}
	for i, v := range vectors {
		if want := fmt.Sprintf("%X", []byte(v.Canonical)); lines[i] != want {
			t.Fatalf("vector %d %s: Erlang/OTP gives\n%.400s\nand we\n%.400s\nfor %.600s", i, v.Name, lines[i], want, v.JER)
		}
	}
}
