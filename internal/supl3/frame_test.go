package supl3

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/codectest"
	"github.com/eslp/eslp/internal/refdata/erlang"
	"github.com/eslp/eslp/ulp"
)

func frameOf(tb testing.TB, version uint8, more *Additions) []byte {
	frame, err := AppendFrame(nil, &ulp.PDU{Version: ulp.Version{Maj: version}, Message: ulp.Message{SUPLEND: &ulp.SUPLEND{}}}, more)
	if err != nil {
		tb.Fatal(err)
	}
	return frame
}

var uriSet = &Additions{LocationURISet: &LocationURISet{URIs: []asn1per.Text{[]byte("https://lis.example.net/held/X")}, Expires: []byte("260304050607Z")}}

func TestOnlyVersion3HasAdditions(t *testing.T) {
	for _, version := range []uint8{1, 2} {
		if got := frameOf(t, version, uriSet); !bytes.Equal(got, frameOf(t, version, nil)) {
			t.Errorf("version %d changed: %X", version, got)
		}
	}
	var pdu ulp.PDU
	frame := frameOf(t, Version, uriSet)
	more, err := Unmarshal(frame, &pdu)
	if err != nil || pdu.Message.SUPLEND == nil || int(binary.BigEndian.Uint16(frame)) != len(frame) {
		t.Fatalf("%X: %v", frame, err)
	}
	if diff := codectest.DiffJSON(t, codectest.JSON(t, uriSet), codectest.JSON(t, more)); diff != "" {
		t.Error(diff)
	}
	if more, err := Unmarshal(frameOf(t, Version, nil), &pdu); more != nil || err != nil {
		t.Errorf("with no additions: %v, %v", more, err)
	}
	frame[2] = 2
	if _, err := Unmarshal(frame, &pdu); err == nil {
		t.Error("additions were read in version 2")
	}
}

func TestEveryType(t *testing.T) { codectest.CheckProperties(t, codecs) }

func TestErlangAgrees(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Erlang/OTP")
	}
	dir := erlang.Build(t, "supl3", []string{"ESLP-SUPL3-Additions.asn"})
	codectest.CheckWithErlang(t, dir, "supl3", "Additions", codectest.Random(t, codecs[0], 7, 50))
}

func FuzzUnmarshal(f *testing.F) {
	f.Add(frameOf(f, Version, uriSet))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if more, err := Unmarshal(frame, new(ulp.PDU)); more != nil && (err != nil || frame[2] != Version) {
			t.Errorf("additions beside %v", err)
		}
	})
}
