package probe

import "github.com/eslp/eslp/asn1per"

// Roots returns the module's root types by name.
func Roots() map[string]asn1per.Root {
	return map[string]asn1per.Root{"Sampler": codecs[0], "Old": codecs[1], "New": codecs[2], "Bulk": codecs[3], "Reordered": codecs[4]}
}
