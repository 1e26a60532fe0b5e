// Package ulp is the OMA SUPL UserPlane Location Protocol: every type of ULP 2.0
// and its later additions, which also covers SUPL 1.0, with framing, the SUPL
// INIT hash and BCD identities.
//
// [PDU] is the root. Package asn1per says how values are held and who owns them.
package ulp
