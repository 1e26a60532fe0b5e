package compiler

import "strings"

const rootTemplate = `
var codec$S = asn1per.Codec{Name: "$P", Type: &type$S}

// root$S is what a decoded $T points into.
type root$S struct {
	strings asn1per.Storage
	$MEMFIELD
}

// UnmarshalPER sets v from its unaligned PER encoding. The result does not refer
// to data, and shows nothing of what v held before; after an error v is empty.
// Storage is reused, so whatever was reached through v, or through a copy of
// it, is overwritten. Errors are of type *asn1per.Error.
func (v *$T) UnmarshalPER(data []byte) error {
	s := v.storage
	if s == nil {
		s = new(root$S)
	}
	*v = $T{storage: s}
	var d asn1per.Decoder
	d.Reset(data, &s.strings)
	if d.Complete(decode$S(&d, 0, v$MEMARG)) {
		return nil
	}
	*v = $T{storage: s}
	return codec$S.DecodeError(data)
}

// AppendPER appends v's unaligned PER encoding to dst. It may write to seven
// octets of dst's capacity beyond the result, and allocates only if those are
// lacking. After an error, of type *asn1per.Error, it returns dst.
func (v *$T) AppendPER(dst []byte) ([]byte, error) {
	for out, again := dst, true; ; {
		var e asn1per.Encoder
		e.Reset(out)
		_, p := encode$S(&e, 0, 0, v)
		if e.Fits(p) {
			return out[:len(out)+int((p+7)/8)], nil
		}
		if out, again = e.Finish(out, p); out == nil {
			return dst, codec$S.EncodeError(v)
		} else if !again {
			return out, nil
		}
	}
}

// AppendJSON appends v's X.697 JSON form to dst.
func (v *$T) AppendJSON(dst []byte) ([]byte, error) { return codec$S.AppendJSON(dst, v) }

// MarshalJSON returns v's X.697 JSON form.
func (v $T) MarshalJSON() ([]byte, error) { return v.AppendJSON(nil) }

// UnmarshalJSON sets v from its X.697 JSON form. Ranges and sizes are checked
// when v is encoded.
func (v *$T) UnmarshalJSON(data []byte) error { return codec$S.ParseJSON(data, v) }

// Clone returns a copy that shares nothing with v.
func (v *$T) Clone() *$T { return asn1per.Clone(v) }
`

func emitRoots(g *goPackage) *source {
	var out source
	for _, n := range g.roots {
		field, arg := "", ""
		if n.storage > 0 {
			field, arg = "mem "+n.symbol("mem"), ", &s.mem"
		}
		out.WriteString(strings.NewReplacer("$MEMFIELD", field, "$MEMARG", arg, "$S", n.symbol(""), "$T", n.goName, "$P", g.name).Replace(rootTemplate))
	}
	if len(g.roots) > 0 {
		out.line("\n// codecs lists the root types, for tests that cover them all.\nvar codecs = []asn1per.Root{")
		for _, n := range g.roots {
			out.line("{Codec: &%s, New: func() asn1per.Value { return new(%s) }},", n.symbol("codec"), n.goName)
		}
		out.line("}")
	}
	return &out
}
