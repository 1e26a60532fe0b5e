package pdujson

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func codec(tb testing.TB, proto string) *Codec {
	tb.Helper()
	c, err := New(proto)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func ulpPOS(payload string) string {
	return `{"version":{"maj":2,"min":0,"servind":0},"sessionID":{},"message":{"msSUPLPOS":{"posPayLoad":` + payload + `}}}`
}

func lppWithEPDU(identifier, body string) string {
	return `{"endTransaction":false,"lpp-MessageBody":{"c1":{"requestCapabilities":{"criticalExtensions":{"c1":{"requestCapabilities-r9":` +
		`{"epdu-RequestCapabilities":[{"ePDU-Identifier":` + identifier + `,"ePDU-Body":` + body + `}]}}}}}}}`
}

const lppeRequest = `{"lppeCompatibilityLevel":0,"lppeVersion":{"majorVersion":1,"minorVersion":0},"lppeMode":"normal","messageExtensionBody":{"requestCapabilities":{}}}`

func openedPayloads(tb testing.TB) map[string]string {
	lppe, err := codec(tb, "lppe").AppendPER(nil, []byte(lppeRequest))
	if err != nil {
		tb.Fatal(err)
	}
	lpp := func(payloads string) string { return `{"ver2-PosPayLoad-extension":{"lPPPayload":[` + payloads + `]}}` }
	return map[string]string{
		"RRLP":                     `{"rrlpPayload":{"referenceNumber":1,"component":{"assistanceDataAck":null}}}`,
		"LPP beside a damaged one": lpp(`{"endTransaction":true},"FF",{"endTransaction":false}`),
		"LPPe":                     lpp(lppWithEPDU(`{"ePDU-ID":1}`, lppeRequest)),
		"LPPe named like a member": lpp(lppWithEPDU(`{"ePDU-ID":1,"ePDU-Name":"\"rrlpPayload\":"}`, lppeRequest)),
		"another body's EPDU":      lpp(lppWithEPDU(`{"ePDU-ID":10}`, fmt.Sprintf(`"%X"`, lppe))),
		"TIA-801":                  `{"tia801payload":"08"}`,
	}
}

func TestPayloadsOpenAndClose(t *testing.T) {
	c := codec(t, "ulp")
	for name, payload := range openedPayloads(t) {
		per, err := c.AppendPER(nil, []byte(ulpPOS(payload)))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		want := fmt.Sprintf(`{"length":%d,%s`, len(per), ulpPOS(payload)[1:])
		if got, err := c.AppendJSON(nil, per, true); string(got) != want {
			t.Errorf("%s: %v\n got %s\nwant %s", name, err, got, want)
		}
		if flat, err := c.AppendJSON(nil, per, false); err != nil || bytes.Contains(flat, []byte("endTransaction")) {
			t.Errorf("%s was opened unasked: %s, %v", name, flat, err)
		}
	}
}

func TestErrorInAPayloadNamesIt(t *testing.T) {
	_, err := codec(t, "ulp").AppendPER(nil, []byte(ulpPOS(`{"rrlpPayload" : {"referenceNumber":9,"component":{"assistanceDataAck":null}}}`)))
	if err == nil || !strings.HasPrefix(err.Error(), "rrlpPayload: rrlp: referenceNumber") {
		t.Error(err)
	}
}

func FuzzAppendPER(f *testing.F) {
	for _, payload := range openedPayloads(f) {
		f.Add([]byte(ulpPOS(payload)))
	}
	c := codec(f, "ulp")
	f.Fuzz(func(t *testing.T, value []byte) {
		per, err := c.AppendPER(nil, value)
		if err != nil {
			return
		}
		flat, err := c.AppendJSON(nil, per, false)
		if err != nil {
			t.Fatalf("our own %x: %v", per, err)
		}
		if again, err := c.AppendPER(nil, flat); !bytes.Equal(again, per) {
			t.Fatalf("%x became %x, %v", per, again, err)
		}
		if _, err := c.AppendJSON(nil, per, true); err != nil {
			t.Fatalf("opening %x: %v", per, err)
		}
	})
}
