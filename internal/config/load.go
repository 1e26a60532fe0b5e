// Package config reads the YAML configuration and its ESLP_* environment
// overrides, strictly: a key that nothing would read is an error.
package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"
)

const (
	envPrefix = "ESLP_"
	// maxFileSize is far above a national list of agents.
	maxFileSize = 16 << 20
)

// Decode fills target, a pointer to a struct that holds the defaults, from the
// file at path and then from the environment. An empty path reads the
// environment alone.
//
// Fields are named by `key:"name"` tags; an embedded struct tagged
// `key:",squash"` adds its keys to its parent's. A field may be a string, bool,
// number, time.Duration, [Path], encoding.TextUnmarshaler, struct, or a slice
// of these. Top-level sections named in foreign belong to another program that
// shares the file, and are skipped.
func Decode(path string, target any, foreign ...string) error {
	return decode(path, target, os.LookupEnv, foreign)
}

// DecodeFile is Decode without the environment.
func DecodeFile(path string, target any, foreign ...string) error {
	return decode(path, target, noEnvironment, foreign)
}

func noEnvironment(string) (string, bool) { return "", false }

// environment looks a variable up, as os.LookupEnv does.
type environment func(name string) (string, bool)

func decode(path string, target any, env environment, foreign []string) error {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	schema := reflect.TypeOf(target).Elem()
	v := viper.New()
	if path != "" {
		settings, err := readFile(path, schema, foreign)
		if err != nil {
			return err
		}
		if err := v.MergeConfigMap(settings); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	if err := applyEnvironment(v, schema, env); err != nil {
		return err
	}
	return v.Unmarshal(target, func(c *mapstructure.DecoderConfig) {
		c.TagName = tagName
		c.ZeroFields = true // a list replaces its default
		c.DecodeHook = func(_, to reflect.Type, value any) (any, error) {
			if p, ok := value.(Path); ok && to == reflect.TypeFor[Path]() {
				return p.from(dir), nil
			}
			return value, nil
		}
	})
}

func readFile(path string, schema reflect.Type, foreign []string) (map[string]any, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s: larger than %d MiB", path, maxFileSize>>20)
	}
	root, err := parseYAML(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if root == nil {
		return nil, nil
	}
	r := reader{source: path, lines: true, foreign: foreign}
	settings, _ := r.value(root, schema, "").(map[string]any)
	return settings, errors.Join(r.errs...)
}

func applyEnvironment(v *viper.Viper, schema reflect.Type, env environment) error {
	var errs []error
	for _, k := range keysOf(schema, "") {
		name := EnvName(k.name)
		text, ok := env(name)
		if !ok {
			continue
		}
		node, err := envNode(text, k.typ)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
			continue
		}
		r := reader{source: name}
		v.Set(k.name, r.value(node, k.typ, k.name))
		errs = append(errs, r.errs...)
	}
	return errors.Join(errs...)
}

// EnvName returns the environment variable that overrides a key.
func EnvName(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// Path is a file or folder. A relative one counts from the configuration file.
type Path string

func (p Path) from(dir string) Path {
	if p == "" || filepath.IsAbs(string(p)) {
		return p
	}
	return Path(filepath.Join(dir, string(p)))
}

// Strings returns the paths as plain strings.
func Strings(paths []Path) []string {
	out := make([]string, len(paths))
	for i, p := range paths {
		out[i] = string(p)
	}
	return out
}
