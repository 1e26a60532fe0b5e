package config

import (
	"reflect"
	"slices"
	"strings"
)

// reloadable lists the keys and sections that take effect on SIGHUP.
func reloadable() []string {
	return []string{
		"slp.tls.cert", "slp.tls.key", "slp.tls.ca", "slp.tls.certificates", "slp.tls.profile", "slp.dtls", "slp.bindings",
		"mlp.tls", "mlp.push_tls", "mlp.agents", "rlp.id", "rlp.tls", "rlp.peers", "admin.tls", "admin.users",
		"cells", "wifi", "gnss", "barometer", "trace",
	}
}

// NeedRestart returns the keys that differ, and that a running server cannot change.
func NeedRestart(running, loaded Config) []string {
	keys := Differing(running, loaded, reloadable())
	if running.RLP.InUse() != loaded.RLP.InUse() {
		keys = append(keys, "rlp")
	}
	return keys
}

// Differing returns the keys in which two configurations differ, but for some keys and sections.
func Differing[T any](a, b T, except []string) []string {
	return differing(reflect.ValueOf(a), reflect.ValueOf(b), "", except)
}

func differing(a, b reflect.Value, name string, except []string) []string {
	switch {
	case slices.Contains(except, name) || reflect.DeepEqual(a.Interface(), b.Interface()):
		return nil
	case !isSection(a.Type()):
		return []string{name}
	}
	var keys []string
	for i := range a.NumField() {
		member := name
		if tag, _, _ := strings.Cut(a.Type().Field(i).Tag.Get(tagName), ","); tag != "" {
			member = join(name, tag)
		}
		keys = append(keys, differing(a.Field(i), b.Field(i), member, except)...)
	}
	return keys
}
