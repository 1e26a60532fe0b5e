package ulp

import (
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
)

var root = asn1per.Root{Codec: &codecPDU, New: func() asn1per.Value { return new(PDU) }}

func TestReferenceVectors(t *testing.T) {
	codectest.CheckVectors(t, root, codectest.Reference(t, "ulp"))
}
