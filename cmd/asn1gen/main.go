// Command asn1gen compiles ASN.1 modules to a Go package with unaligned PER and
// JSON codecs.
//
//	asn1gen -out DIR [-package NAME] [-root TYPE]... [-names FILE]... [-import GOPATH=SOURCE]... SOURCE...
//
// A SOURCE is a module file, or a folder of .asn and .asn1 files.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/eslp/eslp/asn1per/compiler"
)

func main() { os.Exit(run(os.Args[1:], os.Stderr)) }

type repeated []string

func (r *repeated) String() string     { return strings.Join(*r, ",") }
func (r *repeated) Set(s string) error { *r = append(*r, s); return nil }

type options struct {
	out, pkg              string
	roots, names, imports repeated
	sources               []string
}

func run(args []string, stderr io.Writer) int {
	var o options
	flags := flag.NewFlagSet("asn1gen", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.out, "out", "", "the `folder` to write the *_gen.go files to")
	flags.StringVar(&o.pkg, "package", "", "the Go package's `name` (default: the folder's)")
	flags.Var(&o.roots, "root", "generate only this `type` and those it uses; may be repeated")
	flags.Var(&o.names, "names", "a `file` of Go names to use; may be repeated")
	flags.Var(&o.imports, "import", "`GOPATH=SOURCE`: use the types of an already generated package; may be repeated")
	flags.Usage = func() {
		fmt.Fprintln(stderr, "usage: asn1gen -out DIR [flags] SOURCE...\nA SOURCE is a module file, or a folder of .asn and .asn1 files.")
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if o.sources = flags.Args(); o.out == "" || len(o.sources) == 0 {
		flags.Usage()
		return 2
	}
	if err := generate(o); err != nil {
		fmt.Fprintln(stderr, "asn1gen:", err)
		return 1
	}
	return 0
}

func generate(o options) error {
	out, err := filepath.Abs(o.out)
	if err != nil {
		return err
	}
	cfg := compiler.Config{Package: o.pkg, Roots: o.roots}
	if cfg.Package == "" {
		cfg.Package = filepath.Base(out)
	}
	if cfg.Modules, err = read(o.sources...); err != nil {
		return err
	}
	if cfg.Names, err = read(o.names...); err != nil {
		return err
	}
	for _, spec := range o.imports {
		path, source, ok := strings.Cut(spec, "=")
		if !ok {
			return fmt.Errorf("-import %s: expected GOPATH=SOURCE", spec)
		}
		modules, err := read(source)
		if err != nil {
			return err
		}
		cfg.Imports = append(cfg.Imports, compiler.Import{Path: path, Modules: modules})
	}
	files, err := compiler.Generate(cfg)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	for _, file := range files {
		if err := os.WriteFile(filepath.Join(out, file.Name), file.Data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

func read(sources ...string) (files []compiler.File, err error) {
	for _, source := range sources {
		paths, err := expand(source)
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			files = append(files, compiler.File{Name: path, Data: data})
		}
	}
	return files, nil
}

func expand(source string) (paths []string, err error) {
	if info, err := os.Stat(source); err != nil || !info.IsDir() {
		return []string{source}, err
	}
	entries, err := os.ReadDir(source)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if ext := strings.ToLower(filepath.Ext(entry.Name())); ext == ".asn" || ext == ".asn1" {
			paths = append(paths, filepath.Join(source, entry.Name()))
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no .asn or .asn1 files", source)
	}
	return paths, nil
}
