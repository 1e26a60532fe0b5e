package ladder

import (
	"strings"

	"github.com/eslp/eslp/ulp"
)

// IdentityMatcher returns a test for an identity as an operator types it. A
// bare number matches that number of any kind.
func IdentityMatcher(text string) func(ulp.Identity) bool {
	want, err := ulp.ParseIdentity(text)
	anyKind := want.Kind == ulp.KindMSISDN && !strings.Contains(text, ":")
	return func(id ulp.Identity) bool {
		if err != nil {
			return id.Value == strings.TrimSpace(text)
		}
		return id == want || anyKind && id.Value == want.Value
	}
}
