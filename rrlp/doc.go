// Package rrlp is the Radio Resource LCS Protocol of 3GPP TS 44.031.
//
// [PDU] is the root. Package asn1per says how values are held and who owns them.
package rrlp
