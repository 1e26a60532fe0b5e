package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxValues bounds what aliases can expand to.
const maxValues = 1 << 20

// parseYAML returns the document's top node, or nil if it is empty.
func parseYAML(data []byte) (*yaml.Node, error) {
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	var root *yaml.Node
	for dec := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var doc yaml.Node
		switch err := dec.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, withLikelyCause(err, text)
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second YAML document; remove the ---", doc.Line)
		default:
			root = doc.Content[0]
		}
	}
}

// pastingFaults are what editors and web pages put in a file. The parser's own
// error names neither them nor, always, their line.
var pastingFaults = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`(?m)^[^#\n]*\x{a0}`), "has a no-break space; use a plain one"},
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
}

func withLikelyCause(err error, text []byte) error {
	for _, fault := range pastingFaults {
		if at := fault.pattern.FindIndex(text); at != nil {
			return fmt.Errorf("%w (line %d %s)", err, 1+bytes.Count(text[:at[0]], []byte("\n")), fault.advice)
		}
	}
	return err
}

// toUTF8 decodes what a byte-order mark declares, and guesses nothing else.
func toUTF8(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(xunicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, err
	}
	n := 0
	for line := range bytes.Lines(text) {
		n++
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d: not UTF-8; save the file as UTF-8", n)
		}
	}
	return text, nil
}

// envNode reads an environment variable as a value of type t. Lists are YAML,
// or plain items between commas or spaces.
func envNode(text string, t reflect.Type) (*yaml.Node, error) {
	if !isList(t) {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}, nil
	}
	text = strings.TrimSpace(text)
	if text != "" && (isSection(t.Elem()) || text[0] == '[') {
		if node, err := parseYAML([]byte(text)); node != nil || err != nil {
			return node, err
		}
	}
	separates := unicode.IsSpace
	if strings.Contains(text, ",") {
		separates = func(r rune) bool { return r == ',' }
	}
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for item := range strings.FieldsFuncSeq(text, separates) {
		list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.TrimSpace(item)})
	}
	return list, nil
}

// reader turns YAML nodes into the typed values that viper merges. It reads
// each scalar's text as the key's type asks, not as YAML would guess: the
// password 0123 is not the number 83.
type reader struct {
	source  string
	lines   bool // whether line numbers mean anything to the user
	foreign []string
	values  int
	errs    []error
}

func (r *reader) failf(n *yaml.Node, format string, args ...any) {
	where := r.source
	if r.lines {
		where = fmt.Sprintf("%s:%d", r.source, n.Line)
	}
	r.errs = append(r.errs, fmt.Errorf("%s: %s", where, fmt.Sprintf(format, args...)))
}

// visit follows an alias, and returns nil once too many values have been read.
func (r *reader) visit(n *yaml.Node) *yaml.Node {
	r.values++
	if r.values == maxValues {
		r.failf(n, "more than %d values", maxValues)
	}
	switch {
	case r.values >= maxValues:
		return nil
	case n.Kind == yaml.AliasNode:
		return n.Alias
	}
	return n
}

// value returns nil for a null, which leaves the default, and after an error.
func (r *reader) value(n *yaml.Node, t reflect.Type, name string) any {
	n = r.visit(n)
	switch {
	case n == nil || isNull(n):
		return nil
	case isSection(t):
		settings := map[string]any{}
		r.section(n, t, name, settings, 0)
		return settings
	case isList(t):
		return r.list(n, t.Elem(), name)
	case n.Kind != yaml.ScalarNode:
		r.failf(n, "%s takes a single value (quote it if it starts with [ or {)", name)
		return nil
	}
	v, err := parseScalar(n.Value, t)
	if err != nil {
		r.failf(n, "%s: %v", name, err)
		return nil
	}
	return v
}

func (r *reader) list(n *yaml.Node, elem reflect.Type, name string) []any {
	items := n.Content
	if n.Kind != yaml.SequenceNode {
		items = []*yaml.Node{n} // one item needs no brackets
	}
	list := []any{}
	for i, item := range items {
		if v := r.value(item, elem, fmt.Sprintf("%s[%d]", name, i)); v != nil {
			list = append(list, v)
		}
	}
	return list
}

// maxMergeDepth bounds chains of YAML's << key, which can refer to themselves.
const maxMergeDepth = 16

func (r *reader) section(n *yaml.Node, t reflect.Type, name string, settings map[string]any, depth int) {
	if n.Kind != yaml.MappingNode {
		r.failf(n, "%s takes keys and values, as in \"key: value\"", orFile(name))
		return
	}
	for pair := range slices.Chunk(n.Content, 2) {
		if pair[0].Tag == "!!merge" {
			r.merge(pair[1], t, name, settings, depth+1)
		}
	}
	known, seen := members(t), map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		word := strings.ToLower(strings.TrimSpace(pair[0].Value))
		i := slices.IndexFunc(known, func(k key) bool { return k.name == word })
		switch {
		case pair[0].Tag == "!!merge", name == "" && i < 0 && slices.Contains(r.foreign, word):
		case i < 0:
			r.unknown(pair[0], name, known)
		case seen[word]:
			r.failf(pair[0], "%s is set twice", join(name, word))
		default:
			seen[word] = true
			if v := r.value(pair[1], known[i].typ, join(name, word)); v != nil {
				settings[word] = v
			}
		}
	}
}

func (r *reader) merge(n *yaml.Node, t reflect.Type, name string, settings map[string]any, depth int) {
	switch n = r.visit(n); {
	case n == nil:
	case depth > maxMergeDepth:
		r.failf(n, "%s: << is nested more than %d deep", orFile(name), maxMergeDepth)
		r.values = maxValues
	case n.Kind == yaml.SequenceNode:
		for _, item := range slices.Backward(n.Content) { // the first one wins
			r.merge(item, t, name, settings, depth+1)
		}
	default:
		r.section(n, t, name, settings, depth)
	}
}

func (r *reader) unknown(n *yaml.Node, section string, known []key) {
	hint := ""
	if near := closest(strings.ToLower(n.Value), known); near != "" {
		hint = fmt.Sprintf(" (did you mean %s?)", join(section, near))
	}
	r.failf(n, "unknown key %s%s", join(section, n.Value), hint)
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func orFile(name string) string {
	if name == "" {
		return "the file"
	}
	return name
}
