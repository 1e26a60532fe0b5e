// Package compiler turns ASN.1 modules into Go types with unaligned PER and
// JSON codecs that run on package asn1per.
//
// It reads the part of X.680 that telecom protocols use. What it cannot encode
// correctly (SET, REAL, parameterised or recursive types) is an error that gives
// the file and line.
package compiler

import (
	"fmt"
	"go/format"
	"go/token"
)

// File is a named piece of source: ASN.1 going in, Go coming out.
type File struct {
	Name string
	Data []byte
}

// Config says what to generate.
type Config struct {
	// Package is the name of the Go package.
	Package string
	// Modules hold the types to generate.
	Modules []File
	// Roots, if any, limit the output to these types and those they use. Roots
	// get the codec methods; by default they are the types that no other uses.
	Roots []string
	// Imports are generated packages whose types the modules import.
	Imports []Import
	// Names overrides derived Go names. Each line of a file is one of:
	//
	//	trim PREFIX         drop PREFIX from type names
	//	Type GoName         name a type
	//	Type.member GoName  name a member, enumeration value or named bit
	//	Type.* GoPrefix     start the type's constants with GoPrefix
	//
	// A # starts a comment. Include the files that Imports were generated with.
	Names []File
}

// Import is a package generated, without Roots, from the given modules.
type Import struct {
	Path    string
	Modules []File
}

// Error is a fault in the input.
type Error struct {
	File    string
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message) }

type position struct {
	file string
	line int
}

// failf abandons compilation; catch turns that into Generate's error.
func (p position) failf(format string, args ...any) {
	panic(&Error{File: p.file, Line: p.line, Message: fmt.Sprintf(format, args...)})
}

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Error:
		*err = r
	default:
		panic(r)
	}
}

// Generate returns the package's files. The same input gives the same bytes,
// in whatever order the modules are listed.
func Generate(cfg Config) (files []File, err error) {
	if !token.IsIdentifier(cfg.Package) {
		return nil, fmt.Errorf("%q is not a Go package name", cfg.Package)
	}
	defer catch(&err)
	pkg, err := build(cfg)
	if err != nil {
		return nil, err
	}
	for _, out := range []struct {
		name string
		emit func(*goPackage) *source
	}{
		{"types_gen.go", emitTypes},
		{"enums_gen.go", emitEnums},
		{"roots_gen.go", emitRoots},
		{"decode_gen.go", emitDecoders},
		{"encode_gen.go", emitEncoders},
		{"schema_gen.go", emitSchema},
	} {
		code, err := format.Source(pkg.file(out.emit(pkg)))
		if err != nil {
			return nil, fmt.Errorf("formatting %s: %w", out.name, err)
		}
		files = append(files, File{Name: out.name, Data: code})
	}
	return files, nil
}
