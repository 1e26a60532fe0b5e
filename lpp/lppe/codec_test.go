package lppe

import (
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata/erlang"
)

var rootType = asn1per.Root{Codec: &codecMessageExtension, New: func() asn1per.Value { return new(MessageExtension) }}

func TestEveryType(t *testing.T) { codectest.CheckProperties(t, codecs) }

func TestErlangAgreesOnEveryType(t *testing.T) {
	codectest.CheckWithErlang(t, erlang.Codec(t, "lppe"), "lppe", "OMA-LPPe-MessageExtension", codectest.Random(t, rootType, 7, 100))
}

func FuzzUnmarshalPER(f *testing.F) { codectest.FuzzPER(f, rootType) }
