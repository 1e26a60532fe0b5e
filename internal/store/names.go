package store

import (
	"fmt"
	"net/url"
	"strings"
)

// MaxKeySize is the longest key or topic, in bytes.
const MaxKeySize = 1024

func checkName(what, name string) error {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r > 127 || !plain(byte(r)) }) {
		return fmt.Errorf("store: %s %q must be letters, digits and hyphens", what, name)
	}
	return nil
}

func plain(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-'
}

func checkKey(key string) error {
	if len(key) > MaxKeySize {
		return fmt.Errorf("store: a key of %d bytes is over the limit of %d", len(key), MaxKeySize)
	}
	return nil
}

// escapeToken makes any text one token of a NATS subject, with no wildcard.
func escapeToken(text string) string {
	if text == "" {
		return "_"
	}
	const digits = "0123456789ABCDEF"
	var out strings.Builder
	out.Grow(len(text) + 8)
	for i := range len(text) {
		if c := text[i]; plain(c) {
			out.WriteByte(c)
		} else {
			out.Write([]byte{'%', digits[c>>4], digits[c&15]})
		}
	}
	return out.String()
}

// escapeKey turns each slash-separated part of a key into a subject token.
func escapeKey(key string) string {
	parts := strings.Split(key, "/")
	for i, part := range parts {
		parts[i] = escapeToken(part)
	}
	return strings.Join(parts, ".")
}

func unescapeKey(subject string) string {
	parts := strings.Split(subject, ".")
	for i, part := range parts {
		if part == "_" {
			parts[i] = ""
		} else if text, err := url.PathUnescape(part); err == nil {
			parts[i] = text
		}
	}
	return strings.Join(parts, "/")
}

// prefixFilter returns the narrowest wildcard that covers keys with a prefix.
func prefixFilter(prefix string) string {
	if i := strings.LastIndexByte(prefix, '/'); i >= 0 {
		return escapeKey(prefix[:i]) + ".>"
	}
	return ">"
}
