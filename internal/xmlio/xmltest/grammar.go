package xmltest

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/refdata"
)

// ambiguousChoice is "A, or B, or both" as OMA's 3.1 schemas put it, in a form
// that xmllint does not compile.
var ambiguousChoice = regexp.MustCompile(`<xs:choice>\s*<xs:element (ref="\w+")/>\s*<xs:element (ref="\w+")/>` +
	`\s*<xs:sequence>\s*<xs:element ref="(?:client|vmscid)"/>[^/]*/>\s*</xs:sequence>`)

// plainModels rewrites the DTDs' ambiguous models, whose elements xmllint would not check.
var plainModels = strings.NewReplacer(
	"client | sessionid | (client , sessionid)", "(client, sessionid?) | sessionid",
	"shape | civicloc | (shape, civicloc)", "(shape, civicloc?) | civicloc",
	"(mcc, mnc, lte_ci)| (mcc, mnc, nr_ci)", "(mcc, mnc, (lte_ci | nr_ci))",
)

// MLPGrammar returns a copy of one of OMA's grammars, such as "3.5/MLP_v3_5.dtd",
// with its ambiguous choices put in an equivalent form.
func MLPGrammar(t *testing.T, name string) string {
	t.Helper()
	const plainChoice = `<xs:choice><xs:element $2/><xs:sequence><xs:element $1/><xs:element $2 minOccurs="0"/></xs:sequence>`
	dir := t.TempDir()
	// A DTD includes others from its folder.
	parts, _ := filepath.Glob(filepath.Join(refdata.Path(t, "xml", "mlp", filepath.Dir(name)), "*"))
	for _, part := range parts {
		text, err := os.ReadFile(part)
		plain := plainModels.Replace(ambiguousChoice.ReplaceAllString(string(text), plainChoice))
		if err := errors.Join(err, os.WriteFile(filepath.Join(dir, filepath.Base(part)), []byte(plain), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, filepath.Base(name))
}
