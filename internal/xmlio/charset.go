package xmlio

import (
	"bytes"
	"cmp"
	"fmt"
	"mime"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode returns the document as UTF-8. The bytes outrank any label, because
// an editor that changes a file's encoding leaves its declaration alone.
func Decode(data []byte, contentType string) (string, error) {
	enc := wideEncoding(data)
	if enc == nil {
		rest, marked := bytes.CutPrefix(data, []byte("\xef\xbb\xbf"))
		if marked || isASCII(rest) {
			return mendUTF8(rest), nil
		}
		var err error
		if enc, err = labelledEncoding(data, contentType); enc == nil {
			return mendUTF8(data), err
		}
	}
	text, err := enc.NewDecoder().Bytes(data)
	return string(text), err
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark or by the
// zero bytes of the first character, which is ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		return nil
	}
	switch start := string(data[:4]); {
	case start == "\xff\xfe\x00\x00" || start[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case start[:2] == "\xff\xfe" || start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[:2] == "\xfe\xff" || start[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// labelledEncoding takes the XML declaration's word, then the Content-Type's.
// It returns nil for what is labelled Unicode or ASCII, or not at all.
func labelledEncoding(data []byte, contentType string) (encoding.Encoding, error) {
	_, params, _ := mime.ParseMediaType(contentType)
	label := strings.ToLower(cmp.Or(declaredEncoding(data), params["charset"]))
	switch {
	case label == "" || strings.HasPrefix(label, "utf") || strings.HasSuffix(label, "ascii"):
		return nil, nil
	case label == "latin-1" || label == "latin_1":
		return charmap.Windows1252, nil
	}
	enc, err := htmlindex.Get(label)
	if err != nil {
		return nil, fmt.Errorf("encoding %q is not supported: send UTF-8", Clip(label))
	}
	return enc, nil
}

// mendUTF8 reads each byte that is not UTF-8 as Latin-1. That suits a whole
// document in Latin-1, and keeps one stray byte from garbling the rest.
func mendUTF8(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

func declaredEncoding(data []byte) string {
	head := strings.TrimSpace(string(data[:min(len(data), 200)]))
	declaration, _, _ := strings.Cut(head, "?>")
	_, rest, ok := strings.Cut(declaration, "encoding")
	if !ok || !strings.HasPrefix(declaration, "<?xml") {
		return ""
	}
	rest = strings.TrimLeft(rest, " \t\r\n=\"'")
	if end := strings.IndexAny(rest, "\"' "); end >= 0 {
		return rest[:end]
	}
	return rest
}

func isASCII(data []byte) bool {
	var all byte
	for _, c := range data {
		all |= c
	}
	return all < utf8.RuneSelf
}
