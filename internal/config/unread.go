package config

import (
	"reflect"
	"slices"
	"strings"
)

// UnreadVariables names the variables of environ that begin as one of the
// E-SLP's keys does, but set none. They deserve a warning and not an error:
// Kubernetes makes such names from those of services.
func UnreadVariables(environ []string) (names []string) {
	schema := reflect.TypeFor[Config]()
	sections, keys := members(schema), keysOf(schema, "")
	for _, entry := range environ {
		name, _, _ := strings.Cut(entry, "=")
		begins := func(k key) bool { return strings.HasPrefix(name, EnvName(k.name)) }
		sets := func(k key) bool { return name == EnvName(k.name) }
		if slices.ContainsFunc(sections, begins) && !slices.ContainsFunc(keys, sets) {
			names = append(names, name)
		}
	}
	return names
}
