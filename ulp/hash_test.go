package ulp_test

import (
	"testing"

	"github.com/eslp/eslp/ulp"
)

// The values are those of: printf 'a SUPL INIT' | openssl dgst -sha256 -hmac e-slp.example.net
func TestInitHashes(t *testing.T) {
	if got := ulp.InitHashSHA256("e-slp.example.net", []byte("a SUPL INIT")); got != 0x2dff082db6c7985a {
		t.Errorf("SHA-256: %x", got)
	}
	if got := ulp.InitHashSHA1("e-slp.example.net", []byte("a SUPL INIT")); got != 0xeb60d9ec0a7b33e1 {
		t.Errorf("SHA-1: %x", got)
	}
}
