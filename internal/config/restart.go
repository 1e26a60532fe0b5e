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
	keys := differing(reflect.ValueOf(running), reflect.ValueOf(loaded), "")
	if running.RLP.InUse() != loaded.RLP.InUse() {
		keys = append(keys, "rlp")
	}
	return keys
}

func differing(a, b reflect.Value, name string) []string {
	switch {
	case slices.Contains(reloadable(), name) || reflect.DeepEqual(a.Interface(), b.Interface()):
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
		keys = append(keys, differing(a.Field(i), b.Field(i), member)...)
	}
	return keys
}
