package compiler

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/refdata"
)

func inModule(body string) File {
	return File{Name: "m.asn", Data: []byte("M DEFINITIONS AUTOMATIC TAGS ::= BEGIN\n" + body + "\nEND\n")}
}

func TestErrorsGiveFileAndLine(t *testing.T) {
	for body, want := range map[string]string{
		"A ::= SEQUENCE {\n a B }":                      "m.asn:3: B is not defined in module M",
		"A ::= SEQUENCE {\n a NULL\n b NULL }":          `m.asn:4: expected "," or "}", found "b"`,
		"A ::= NULL\n\nA ::= NULL":                      "m.asn:4: A is defined twice",
		"A ::= SEQUENCE { a NULL,\n a NULL }":           "m.asn:3: A has two members called a",
		"A ::= SEQUENCE { a A OPTIONAL }":               "m.asn:2: A is recursive",
		"A ::= INTEGER (5..1)":                          "m.asn:2: the range 5..1 is empty",
		"A ::= INTEGER (1 | 3)":                         "m.asn:2: a set of values with gaps",
		"A ::= INTEGER (0..top)":                        "m.asn:2: top is not defined",
		"A ::= INTEGER (0..99999999999999999999)":       "m.asn:2: expected a number of up to 64 bits",
		"A ::= INTEGER (0..a)\na INTEGER ::= a":         "m.asn:2: a is defined in a circle",
		"A ::= REAL":                                    "m.asn:2: REAL is not supported",
		"A ::= SET { a NULL }":                          "m.asn:2: SET is not supported",
		"A {T} ::= SEQUENCE { a T }":                    "m.asn:2: parameterised",
		"A ::= ENUMERATED { a (1), b (1) }":             "m.asn:2: b repeats a name or number",
		"A ::= CHOICE { ... }":                          "m.asn:2: a CHOICE needs an alternative",
		"A ::= SEQUENCE { [[ a NULL ]] }":               "m.asn:2: a [[ ]] group must follow",
		"A ::= SEQUENCE OF NULL":                        "m.asn:2: a list of elements that take no bits",
		"A ::= SEQUENCE { a INTEGER (0..1) DEFAULT 2 }": "m.asn:2: DEFAULT 2 is outside",
		"A ::= BOOLEAN (FROM (\"ab\"))":                 "m.asn:2: this constraint is not supported",
		"IMPORTS B FROM N;\nA ::= B":                    "m.asn:2: module N, which has B, was not given",
		"/* one\n/* two */\n":                           "m.asn:2: unterminated comment",
		"-- note -- A ::= §":                            "m.asn:2: unexpected character '§'",
		"A ::= " + strings.Repeat("SEQUENCE OF ", 200):  "m.asn:2: nested more than 100 deep",
	} {
		_, err := Generate(Config{Package: "p", Modules: []File{inModule(body)}})
		if _, ok := errors.AsType[*Error](err); !ok || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v\nwant %s", body, err, want)
		}
	}
}

func TestGoNames(t *testing.T) {
	for name, want := range map[string]string{
		"gnss-SignalIDs-r15": "GNSSSignalIDsR15", "sETCapabilities": "SETCapabilities", "locationId": "LocationID",
		"ipv4Address": "IPv4Address", "ri0-25": "Ri0_25", "e-SLPAddress": "ESLPAddress",
	} {
		if got := exported(name); got != want {
			t.Errorf("%s became %s, want %s", name, got, want)
		}
	}
}

func TestNamesFileAndRoots(t *testing.T) {
	files, err := Generate(Config{
		Package: "p", Roots: []string{"X-Top"},
		Modules: []File{inModule("X-Top ::= SEQUENCE { a-b Code }\nCode ::= ENUMERATED { v1, v-1, odd }\nUnused ::= REAL")},
		Names:   []File{{Name: "names", Data: []byte("trim X- # why\r\nX-Top.a-b Field\nCode.* Is\nCode.odd Strange\n")}},
	})
	if err != nil {
		t.Fatal(err)
	}
	code := string(files[0].Data) + string(files[1].Data)
	for _, want := range []string{"type Top struct", "Field Code", "IsV1 ", "IsVMinus1 ", "IsStrange "} {
		if !strings.Contains(code, want) {
			t.Errorf("no %q in\n%s", want, code)
		}
	}
}

func readFiles(tb testing.TB, pattern string) (files []File) {
	tb.Helper()
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		files = append(files, File{Name: path, Data: data})
	}
	return files
}

func checkCommitted(t *testing.T, dir string, cfg Config) {
	t.Helper()
	cfg.Package = filepath.Base(dir)
	cfg.Names = append(cfg.Names, readFiles(t, dir+"/names.txt")...)
	slices.Reverse(cfg.Modules) // their order must not matter
	files, err := Generate(cfg)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if committed, err := os.ReadFile(filepath.Join(dir, file.Name)); err != nil || !bytes.Equal(committed, file.Data) {
			t.Errorf("%s/%s is stale: run make generate (%v)", dir, file.Name, err)
		}
	}
}

func TestCommittedProbeIsCurrent(t *testing.T) {
	checkCommitted(t, "../internal/probe", Config{Modules: readFiles(t, "../internal/probe/*.asn")})
}

func TestCommittedSUPL3AdditionsAreCurrent(t *testing.T) {
	checkCommitted(t, "../../internal/supl3", Config{Modules: readFiles(t, "../../internal/supl3/*.asn"), Roots: []string{"Additions"}})
}

func TestCommittedCodecsAreCurrent(t *testing.T) {
	modules := func(proto string) []File { return readFiles(t, refdata.Path(t, "asn1", proto)+"/*.asn") }
	checkCommitted(t, "../../ulp", Config{Modules: modules("ulp")})
	checkCommitted(t, "../../rrlp", Config{Modules: modules("rrlp"), Roots: []string{"PDU"}})
	checkCommitted(t, "../../lpp", Config{Modules: modules("lpp")})
	checkCommitted(t, "../../lpp/lppe", Config{
		Modules: modules("lppe"), Names: readFiles(t, "../../lpp/names.txt"),
		Imports: []Import{{Path: "github.com/eslp/eslp/lpp", Modules: modules("lpp")}},
	})
}

// Any text gives either Go that parses or an error with its line.
func FuzzGenerate(f *testing.F) {
	f.Add(readFiles(f, "../internal/probe/*.asn")[0].Data)
	f.Add(inModule("C ::= CLASS { &T OPTIONAL, &id INTEGER }\nA ::= SEQUENCE { id C.&id ({S}), v C.&T ({S}{@id}) }").Data)
	f.Add(inModule("A ::= CHOICE { a [1] ENUMERATED { x, ... }, b [0] SEQUENCE SIZE (1..2) OF IA5String (FROM (\"ab\")), ... }").Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, err := Generate(Config{Package: "p", Modules: []File{{Name: "f", Data: data}}})
		if fault, ok := errors.AsType[*Error](err); err != nil && (!ok || fault.Line < 1) {
			t.Fatal(err)
		}
	})
}
