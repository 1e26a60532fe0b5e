// Package refdata lets tests find the reference data and the outside tools
// they are judged by. What is missing skips the test, or fails it under CI.
package refdata

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// ModuleRoot returns the folder that holds go.mod, or "." outside a checkout.
func ModuleRoot() string {
	dir, err := os.Getwd()
	if err != nil {
		return "."
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "."
		}
		dir = parent
	}
}

// Dir returns $ESLP_REFERENCE_DATA, by default ../shared. A relative path
// counts from the module root, whichever package is under test.
func Dir() string {
	dir := os.Getenv("ESLP_REFERENCE_DATA")
	if dir == "" {
		dir = filepath.Join("..", "shared")
	}
	if filepath.IsAbs(dir) {
		return dir
	}
	return filepath.Join(ModuleRoot(), dir)
}

// Path returns the path of a file or folder of the reference data.
func Path(tb testing.TB, elem ...string) string {
	tb.Helper()
	path := filepath.Join(Dir(), filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		missing(tb, "reference data "+path+" is missing; set ESLP_REFERENCE_DATA")
	}
	return path
}

// Tool returns the path of an outside program.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(tb, name+" is not installed")
	}
	return path
}

func missing(tb testing.TB, why string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatal(why)
	}
	tb.Skip(why)
}
