package asn1per

import (
	"errors"
	"strconv"
	"strings"
)

// The causes that an [Error] wraps.
var (
	ErrTruncated  = errors.New("truncated")
	ErrConstraint = errors.New("constraint violated")
	ErrMalformed  = errors.New("malformed")
	ErrTrailing   = errors.New("data after the end of the value")
)

// Error says where in a value decoding or encoding failed.
type Error struct {
	Codec string // the generated package, such as "ulp"
	Path  string // ASN.1 identifiers from the root, such as "message.list[2].id"
	Bit   int    // where the field starts in the encoding; -1 for JSON
	Err   error
}

func (e *Error) Error() string {
	text := e.Codec + ": "
	if e.Path != "" {
		text += e.Path + ": "
	}
	if e.Bit >= 0 {
		text += "bit " + strconv.Itoa(e.Bit) + ": "
	}
	return text + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// The walks return *Error, and build its path as they unwind.

func faultAt(bit uint, err error) *Error { return &Error{Bit: int(bit), Err: err} }

func jsonFault(err error) *Error { return &Error{Bit: -1, Err: err} }

func (e *Error) in(step string) *Error {
	if e == nil {
		return nil
	}
	if e.Path != "" && !strings.HasPrefix(e.Path, "[") {
		step += "."
	}
	e.Path = step + e.Path
	return e
}

func (e *Error) inElement(i int) *Error {
	if e == nil {
		return nil
	}
	return e.in("[" + strconv.Itoa(i) + "]")
}

func (e *Error) from(codec string) error {
	if e == nil {
		return nil
	}
	e.Codec = codec
	return e
}
