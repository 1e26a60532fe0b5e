package config

import (
	"encoding"
	"reflect"
	"slices"
	"strings"
)

const tagName = "key"

// key is one setting: its name and the Go type it is read into.
type key struct {
	name string
	typ  reflect.Type
}

// isSection reports whether t is written as a YAML mapping.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !isText(t)
}

// isList reports whether t is written as a YAML sequence.
func isList(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && !isText(t)
}

func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// members returns the keys directly inside a section.
func members(section reflect.Type) []key {
	var keys []key
	for f := range section.Fields() {
		switch name, option, _ := strings.Cut(f.Tag.Get(tagName), ","); {
		case option == "squash":
			keys = append(keys, members(f.Type)...)
		case name != "" && name != "-":
			keys = append(keys, key{name, f.Type})
		}
	}
	return keys
}

// keysOf returns every setting beneath a section by its dotted name. A list
// counts as one setting.
func keysOf(section reflect.Type, prefix string) []key {
	var keys []key
	for _, m := range members(section) {
		m.name = join(prefix, m.name)
		if isSection(m.typ) {
			keys = append(keys, keysOf(m.typ, m.name)...)
		} else {
			keys = append(keys, m)
		}
	}
	return keys
}

func join(prefix, name string) string {
	if prefix == "" {
		return name
	}
	return prefix + "." + name
}

// closest returns the key that name is most likely a slip for, or "".
func closest(name string, keys []key) string {
	best, bestDistance := "", 1+min(2, len(name)/2)
	for _, k := range keys {
		if d := editDistance(name, k.name); d < bestDistance {
			best, bestDistance = k.name, d
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

func sectionsBeyondCommon[T any]() []string {
	var names []string
	common := members(reflect.TypeFor[Common]())
	for _, m := range members(reflect.TypeFor[T]()) {
		if !slices.Contains(common, m) {
			names = append(names, m.name)
		}
	}
	return names
}
