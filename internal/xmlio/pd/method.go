package pd

import "github.com/eslp/eslp/geo"

// Vocabulary is the set of pos_method values that a protocol version has.
type Vocabulary uint8

// The vocabularies, each a superset of the one before.
const (
	NoMethods Vocabulary = iota
	// BasicMethods are those of RLP 1.0.
	BasicMethods
	// GNSSMethods are those of MLP 3.4.
	GNSSMethods
	// IndoorMethods are those of MLP 3.5.
	IndoorMethods
)

// Name returns the nearest pos_method for m, or "" to leave the attribute out.
func (v Vocabulary) Name(m geo.Method) string {
	since := func(first Vocabulary, name, before string) string {
		if v >= first {
			return name
		}
		return before
	}
	if v == NoMethods {
		return ""
	}
	switch m {
	case geo.MethodCell:
		return "CELL"
	case geo.MethodECID:
		return since(GNSSMethods, "E-CID", "CELL")
	case geo.MethodOTDOA:
		return "OTDOA"
	case geo.MethodWiFi, geo.MethodWiFiRTT:
		return since(IndoorMethods, "WLAN", "OTHER")
	case geo.MethodGNSS:
		return since(GNSSMethods, "GNSS", "GPS")
	case geo.MethodAssistedGNSS:
		return since(GNSSMethods, "A-GNSS", "A-GPS")
	case geo.MethodHybrid:
		return "OTHER"
	}
	return since(GNSSMethods, "UNKNOWN", "")
}

// Method returns the method that a pos_method names, if there is one.
func Method(name string) geo.Method {
	switch name {
	case "CELL":
		return geo.MethodCell
	case "E-CID", "NR_E-CID":
		return geo.MethodECID
	case "OTDOA":
		return geo.MethodOTDOA
	case "WLAN":
		return geo.MethodWiFi
	case "GPS", "GNSS":
		return geo.MethodGNSS
	case "A-GPS", "A-GNSS":
		return geo.MethodAssistedGNSS
	}
	return geo.MethodUnknown
}
