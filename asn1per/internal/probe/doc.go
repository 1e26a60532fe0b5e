// Package probe is generated from a module that uses every construct asn1gen
// supports, so that the compiler and runtime are tested on all of them.
package probe

//go:generate go run ../../../cmd/asn1gen -out . Probe.asn
