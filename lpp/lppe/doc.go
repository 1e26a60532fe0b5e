// Package lppe is the OMA LPP Extensions 1.1, which travel in an LPP EPDU.
//
// [MessageExtension] is the root. Package asn1per says how values are held and
// who owns them.
package lppe
