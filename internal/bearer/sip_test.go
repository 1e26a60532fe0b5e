package bearer

import (
	"strings"
	"testing"
)

func FuzzSIPURI(f *testing.F) {
	for _, seed := range []string{"sip:+1555@ims.example.net:5060;user=phone", "tel:+1-555", "sips:[2001:db8::1]", "sip:a@b\r\nVia: x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if uri, ok := parseSIPURI(text); ok && strings.ContainsAny(uri.String(), "\r\n\x00 <>\",?") {
			t.Errorf("%q can escape its header", uri.String())
		}
	})
}
