package ulp

import (
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata/erlang"
)

var rootType = asn1per.Root{Codec: &codecPDU, New: func() asn1per.Value { return new(PDU) }}

func TestReferenceVectors(t *testing.T) {
	codectest.CheckVectors(t, rootType, codectest.Reference(t, "ulp"))
}

func TestEveryType(t *testing.T) { codectest.CheckProperties(t, codecs) }

func TestErlangAgreesOnEveryType(t *testing.T) {
	codectest.CheckWithErlang(t, erlang.Codec(t, "ulp"), "ulp", "ULP-PDU", codectest.Random(t, rootType, 7, 100))
}

func FuzzUnmarshalPER(f *testing.F) { codectest.FuzzPER(f, rootType) }
