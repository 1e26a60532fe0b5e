// Package lpp is the LTE Positioning Protocol: every type of 3GPP TS 37.355
// V18.4.0.
//
// [Message] is the root; the broadcast elements are roots too. Package asn1per
// says how values are held and who owns them.
package lpp
