package compiler

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/eslp/eslp/asn1per"
)

const runtimePath = "github.com/eslp/eslp/asn1per"

// goPackage is everything that one Go package is emitted from.
type goPackage struct {
	name        string
	imports     []string
	definitions []*definition // its own
	roots       []*node
	reached     []*node // from its definitions, imported ones included, each after those it uses
	alphabets   []string
}

func build(cfg Config) (*goPackage, error) {
	r := &resolver{modules: map[string]*module{}, definitions: map[*assignment]*definition{}}
	names := newNamer(cfg.Names)
	pkg := &goPackage{name: cfg.Package, imports: []string{runtimePath}}
	for _, imported := range cfg.Imports {
		modules := r.load(imported.Modules, imported.Path)
		if err := r.resolveFrom(modules, nil); err != nil {
			return nil, err
		}
		names.name(r.resolved(modules))
		pkg.imports = append(pkg.imports, imported.Path)
	}
	modules := r.load(cfg.Modules, "")
	if err := r.resolveFrom(modules, cfg.Roots); err != nil {
		return nil, err
	}
	pkg.definitions = r.resolved(modules)
	names.name(pkg.definitions)
	for _, d := range pkg.definitions {
		wanted := slices.Contains(cfg.Roots, d.name)
		canBeRoot := d.typ.isStruct() && d.declares()
		if wanted && !canBeRoot {
			d.syntax.failf("%s cannot be a root: it must be written as a SEQUENCE or CHOICE", d.name)
		}
		if wanted || canBeRoot && !d.used {
			d.typ.isRoot, pkg.roots = true, append(pkg.roots, d.typ)
		}
		d.typ.measure()
	}
	seen := map[*node]bool{}
	for _, d := range pkg.definitions {
		pkg.reach(d.typ, seen)
	}
	return pkg, nil
}

func (r *resolver) load(files []File, goPath string) (modules []*module) {
	for _, file := range files {
		for _, m := range parse(file) {
			if other := r.modules[m.name]; other != nil {
				m.failf("module %s is also defined in %s", m.name, other.file)
			}
			m.goPath, r.modules[m.name], modules = goPath, m, append(modules, m)
		}
	}
	slices.SortFunc(modules, func(a, b *module) int { return cmp.Compare(a.name, b.name) })
	return modules
}

// resolveFrom resolves the named types, or all if none is named.
func (r *resolver) resolveFrom(modules []*module, roots []string) error {
	found := map[string]bool{}
	for _, m := range modules {
		for _, a := range m.order {
			if len(roots) == 0 || slices.Contains(roots, a.name) {
				r.definition(a, a.syntax.position)
				found[a.name] = true
			}
		}
	}
	for _, root := range roots {
		if !found[root] {
			return fmt.Errorf("no module defines the root type %s", root)
		}
	}
	return nil
}

func (r *resolver) resolved(modules []*module) (definitions []*definition) {
	for _, m := range modules {
		for _, a := range m.order {
			if d := r.definitions[a]; d != nil {
				definitions = append(definitions, d)
			}
		}
	}
	return definitions
}

// declares reports whether d is where its type is written, not another name for it.
func (d *definition) declares() bool { return d.typ.path == d.name && d.typ.module == d.module }

func (g *goPackage) reach(n *node, seen map[*node]bool) {
	if seen[n] {
		return
	}
	seen[n] = true
	if n.elem != nil {
		g.reach(n.elem, seen)
	}
	for _, m := range n.members {
		g.reach(m.typ, seen)
	}
	if n.kind == asn1per.KindText && !slices.Contains(g.alphabets, n.alphabet) {
		g.alphabets = append(g.alphabets, n.alphabet)
	}
	g.reached = append(g.reached, n)
}

func (g *goPackage) alphabetVar(n *node) string {
	return "alphabet" + strconv.Itoa(slices.Index(g.alphabets, n.alphabet))
}

func qualified(m *module, name string) string {
	if m.goPath == "" {
		return name
	}
	return path.Base(m.goPath) + "." + name
}

// symbol names the unexported function, table or storage that belongs to n.
func (n *node) symbol(prefix string) string {
	return prefix + strings.ReplaceAll(qualified(n.module, n.goName), ".", "_")
}

// goType spells n out, using no alias.
func (n *node) goType() string {
	switch n.kind {
	case asn1per.KindNull:
		return "struct{}"
	case asn1per.KindBool:
		return "bool"
	case asn1per.KindInteger, asn1per.KindFixedBits:
		if n.signed() {
			return "int" + strconv.Itoa(n.integerBits())
		}
		return "uint" + strconv.Itoa(n.integerBits())
	case asn1per.KindOctets:
		if n.isArray() {
			return fmt.Sprintf("[%d]byte", n.bounds.Max)
		}
		return "[]byte"
	case asn1per.KindList:
		return "[]" + n.elem.goType()
	case asn1per.KindBits, asn1per.KindBitString, asn1per.KindText, asn1per.KindUTCTime, asn1per.KindOID:
		return "asn1per." + kindNames[n.kind]
	}
	return qualified(n.module, n.goName)
}

var kindNames = map[asn1per.Kind]string{
	asn1per.KindNull: "Null", asn1per.KindBool: "Bool", asn1per.KindInteger: "Integer", asn1per.KindEnum: "Enum",
	asn1per.KindFixedBits: "FixedBits", asn1per.KindBits: "Bits", asn1per.KindBitString: "BitString",
	asn1per.KindOctets: "Octets", asn1per.KindText: "Text", asn1per.KindUTCTime: "UTCTime", asn1per.KindOID: "OID",
	asn1per.KindList: "List", asn1per.KindSequence: "Sequence", asn1per.KindChoice: "Choice",
}

func rangeLiteral(r asn1per.Range) string {
	var fields []string
	add := func(wanted bool, field string) {
		if wanted {
			fields = append(fields, field)
		}
	}
	add(r.Min != 0, fmt.Sprint("Min: ", r.Min))
	add(r.Max != 0, fmt.Sprint("Max: ", r.Max))
	add(r.NoMin, "NoMin: true")
	add(r.NoMax, "NoMax: true")
	add(r.Extensible, "Extensible: true")
	return "asn1per.Range{" + strings.Join(fields, ", ") + "}"
}

// source is Go code under construction; gofmt indents it later.
type source struct{ bytes.Buffer }

func (s *source) line(format string, args ...any) { fmt.Fprintf(s, format+"\n", args...) }

// file adds the header, and the imports that body uses.
func (g *goPackage) file(body *source) []byte {
	var out source
	out.line("// Code generated by asn1gen. DO NOT EDIT.\n\npackage %s\n\nimport (", g.name)
	code := regexp.MustCompile(`(?m)//.*$`).ReplaceAll(body.Bytes(), nil)
	for _, importPath := range append([]string{"encoding/binary"}, g.imports...) {
		if regexp.MustCompile(`[^\w.]` + regexp.QuoteMeta(path.Base(importPath)) + `\.[A-Z]`).Match(code) {
			out.line("%q", importPath)
		}
	}
	out.line(")\n")
	return append(bytes.Replace(out.Bytes(), []byte("import (\n)\n"), nil, 1), body.Bytes()...)
}

// worklist collects the types that need a function of their own.
type worklist struct {
	queue []*node
	seen  map[*node]bool
}

func (w *worklist) add(n *node) {
	if w.seen == nil {
		w.seen = map[*node]bool{}
	}
	if !w.seen[n] {
		w.seen[n], w.queue = true, append(w.queue, n)
	}
}

// each visits the roots, and whatever the visits add.
func (w *worklist) each(roots []*node, visit func(*node)) {
	for _, n := range roots {
		w.add(n)
	}
	for i := 0; i < len(w.queue); i++ {
		visit(w.queue[i])
	}
}
