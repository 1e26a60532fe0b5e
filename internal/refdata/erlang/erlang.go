// Package erlang builds Erlang/OTP's codecs, the outside judge and speed peer of
// ours. Builds are kept in the user's cache folder, since LPP takes a minute.
package erlang

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/refdata"
)

// Codec returns the folder that holds the Erlang module called proto: "ulp",
// "lpp", "lppe" or "rrlp". Its values are records; for example
// ulp:decode('ULP-PDU', Bytes).
func Codec(tb testing.TB, proto string) string {
	tb.Helper()
	return reference(tb, proto, unoptimised()...)
}

// OptimisedCodec is Codec as it would be deployed, for benchmarks.
func OptimisedCodec(tb testing.TB, proto string) string {
	tb.Helper()
	return reference(tb, proto)
}

// unoptimised options save most of the time that a large module takes to build.
func unoptimised() []string {
	return []string{"+no_copt", "+no_ssa_opt", "+no_bool_opt", "+no_share_opt", "+no_recv_opt", "+no_bsm_opt", "+no_throw_opt", "+no_postopt"}
}

// MapCodec is Codec with values as maps, which are easier to write by hand.
func MapCodec(tb testing.TB, proto string) string {
	tb.Helper()
	return reference(tb, proto, append(unoptimised(), "+maps")...)
}

func reference(tb testing.TB, proto string, options ...string) string {
	tb.Helper()
	sources, _ := filepath.Glob(filepath.Join(refdata.Path(tb, "asn1", proto), "*.asn"))
	if proto == "lppe" {
		sources = append(sources, refdata.Path(tb, "asn1", "lpp", "LPP-PDU-Definitions.asn"))
	}
	return Build(tb, proto, sources, options...)
}

// Build compiles ASN.1 files, each named after its module, to one Erlang module
// for unaligned PER. It returns the folder with the .beam and .hrl files.
func Build(tb testing.TB, module string, sources []string, options ...string) string {
	tb.Helper()
	erlc := refdata.Tool(tb, "erlc")
	files := map[string][]byte{}
	sum := sha256.New()
	installed, _ := os.ReadFile(erlc) // a new release builds anew
	fmt.Fprintln(sum, string(installed), options)
	var names []string
	for _, source := range sources {
		data, err := os.ReadFile(source)
		if err != nil {
			tb.Fatal(err)
		}
		sum.Write(data)
		files[filepath.Base(source)], names = data, append(names, filepath.Base(source))
	}
	files[module+".set.asn"] = []byte(strings.Join(names, "\n") + "\n")

	cache, err := os.UserCacheDir()
	if err != nil {
		cache = tb.TempDir()
	}
	dir := filepath.Join(cache, "eslp", fmt.Sprintf("erlang-%s-%x", module, sum.Sum(nil)[:8]))
	if _, err := os.Stat(dir); err != nil {
		if err := compile(dir, files, exec.Command(erlc, append(append([]string{"-buper"}, options...), module+".set.asn")...)); err != nil {
			tb.Fatal(err)
		}
	}
	return dir
}

// compile builds beside dir and renames, so that dir is never seen half done.
func compile(dir string, files map[string][]byte, erlc *exec.Cmd) (err error) {
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return err
	}
	if erlc.Dir, err = os.MkdirTemp(filepath.Dir(dir), "building-"); err != nil {
		return err
	}
	defer os.RemoveAll(erlc.Dir)
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(erlc.Dir, name), data, 0o644); err != nil {
			return err
		}
	}
	if out, err := erlc.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", erlc, err, out)
	}
	err = os.Rename(erlc.Dir, dir)
	if _, statErr := os.Stat(dir); statErr == nil {
		return nil // ours, or that of a test that ran beside us
	}
	return err
}
