// Package supl3 codes the provisional SUPL 3.0 additions: the SLP's
// capabilities, the Location URI Request and the Location URI Set.
//
// A version 3 frame that has additions is a ULP-PDU, then the additions, then
// their size in two octets. The PDU's length field covers all three. Frames of
// versions 1 and 2 never have any.
package supl3

import (
	"encoding/binary"
	"fmt"

	"github.com/eslp/eslp/ulp"
)

//go:generate go run ../../cmd/asn1gen -out . -root Additions -names names.txt ESLP-SUPL3-Additions.asn

// Version is the major version whose frames can have additions.
const Version = 3

const sizeOctets = 2

// AppendFrame appends pdu and, if it is of version 3, more, which may be nil.
func AppendFrame(dst []byte, pdu *ulp.PDU, more *Additions) ([]byte, error) {
	out, err := pdu.AppendFrame(dst)
	if err != nil || more == nil || pdu.Version.Maj != Version {
		return out, err
	}
	start := len(out)
	if out, err = more.AppendPER(out); err != nil {
		return dst, err
	}
	out = binary.BigEndian.AppendUint16(out, uint16(len(out)-start))
	size := len(out) - len(dst)
	if size > ulp.MaxFrame {
		return dst, fmt.Errorf("%w: %d octets with the additions", ulp.ErrFrameLength, size)
	}
	binary.BigEndian.PutUint16(out[len(dst):], uint16(size))
	return out, nil
}

// Unmarshal decodes a frame of any version into pdu, and returns its additions,
// or nil if it has none.
func Unmarshal(frame []byte, pdu *ulp.PDU) (*Additions, error) {
	err := pdu.UnmarshalPER(frame)
	if err == nil || len(frame) < ulp.MinFrame || frame[2] != Version {
		return nil, err
	}
	end := len(frame) - sizeOctets
	start := end - int(binary.BigEndian.Uint16(frame[end:]))
	if start < ulp.MinFrame {
		return nil, err
	}
	more := new(Additions)
	if err := more.UnmarshalPER(frame[start:end]); err != nil {
		return nil, err
	}
	if err := pdu.UnmarshalPER(frame[:start]); err != nil {
		return nil, err
	}
	return more, nil
}
