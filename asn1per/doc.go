// Package asn1per is the runtime of codecs that asn1gen generates: ITU-T X.691
// unaligned PER, and X.697 JSON for the same values.
//
// Programs use its value types ([Opt], [Text], [Bits], [BitString], [UTCTime],
// [OID], [Extension]) and its [Error]. [Decoder], [Encoder] and [Type] are for
// generated code.
//
// # How generated code runs
//
// The bit position travels in a register, as an argument and a result. A fault
// moves it to [Failed], where reads give zeros and writes are dropped, so there
// is no error to test after a call, and one comparison at the end judges the
// message. Only then does a second, table-driven walk over the [Type] find the
// field path and bit offset.
//
// # Ownership
//
// A decoded value never refers to its input. What it points to belongs to the
// root value and is overwritten by the next decode into that root or into a
// copy of it; Clone gives an independent value. For the same reason the input
// must not be a part of the value it is decoded into.
package asn1per
