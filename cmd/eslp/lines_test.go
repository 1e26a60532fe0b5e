package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func runOnLines(t *testing.T, input string, args ...string) (stdout, stderr string, status int) {
	var out, errs bytes.Buffer
	status = run(t.Context(), args, strings.NewReader(input), &out, &errs)
	return out.String(), errs.String(), status
}

const (
	lppEnds   = `{"endTransaction":true}` + "\n"
	lppGoesOn = `{"endTransaction":false,"sequenceNumber":171}` + "\n"
)

func TestDecodeReadsLinesAsPeopleSaveThem(t *testing.T) {
	for name, input := range map[string]string{
		"clean":              "08\n4558\n",
		"no final newline":   "08\n4558",
		"BOM and CR LF":      "\ufeff08\r\n4558\r\n",
		"CR":                 "08\r4558\r",
		"UTF-16":             "\xff\xfe0\x008\x00\n\x004\x005\x005\x008\x00",
		"blanks and remarks": "# two PDUs\n\n 08\t\n\n45:58\n",
		"from .NET":          "08\n45-58\n",
		"from a debugger":    "0X08\n0x45, 0x58\n",
	} {
		if out, errs, status := runOnLines(t, input, "decode", "--proto", "lpp"); out != lppEnds+lppGoesOn || status != 0 {
			t.Errorf("%s: status %d, %q, %q", name, status, out, errs)
		}
	}
}

func TestABadLineIsReportedInItsPlace(t *testing.T) {
	for bad, says := range map[string]string{
		"4g":                           `not hex: 'g'`,
		"4 558":                        "odd number",
		"45":                           "lpp: sequenceNumber: bit 5: truncated",
		strings.Repeat("0", maxLine+1): "over 16 MiB",
	} {
		out, errs, status := runOnLines(t, "08\n"+bad+"\n4558\n", "decode", "--proto", "lpp")
		if !strings.HasPrefix(out, lppEnds+`{"error":"`) || !strings.Contains(out, says) || !strings.HasSuffix(out, "\"}\n"+lppGoesOn) ||
			status != 1 || !strings.Contains(errs, "line 2") {
			t.Errorf("%.10s: status %d, %q, %q", bad, status, out, errs)
		}
	}
}

func TestEncodeReadsAFileAndFillsInTheLength(t *testing.T) {
	const rest = `"version":{"maj":2,"min":0,"servind":0},"sessionID":{},"message":{"msSUPLEND":{}}}` + "\n"
	path := filepath.Join(t.TempDir(), "pdus.jsonl")
	if err := os.WriteFile(path, []byte(`{"length":999,`+rest+"{"+rest+"{\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	out, _, status := runOnLines(t, "", "encode", "--proto", "ulp", path)
	if !strings.HasPrefix(out, "00070200001400\n00070200001400\n"+`{"error":"ulp: `) || status != 1 {
		t.Errorf("status %d, %q", status, out)
	}
}

func TestConvertingWithWrongUsage(t *testing.T) {
	if _, errs, status := runOnLines(t, "", "decode", "--proto", "rrc"); status != 2 || !strings.Contains(errs, "ulp, lpp, rrlp, lppe") {
		t.Errorf("status %d, %q", status, errs)
	}
	if _, errs, status := runOnLines(t, "", "encode", "no-such-file"); status != 1 || !strings.Contains(errs, "no-such-file") {
		t.Errorf("status %d, %q", status, errs)
	}
}

func FuzzDecodeLines(f *testing.F) {
	f.Add("\ufeff08\r\n0x45:58\n#\nzz")
	f.Fuzz(func(t *testing.T, input string) {
		out, _, status := runOnLines(t, input, "decode", "--proto", "lpp", "--nested")
		if failed := strings.Contains("\n"+out, "\n"+`{"error":`); failed != (status == 1) {
			t.Fatalf("status %d with %q", status, out)
		}
	})
}
