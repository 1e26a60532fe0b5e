package mlp

import (
	"errors"
	"fmt"

	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// Code is a result code, the resid of a result element.
type Code int

// The result codes of the immediate services.
const (
	OK                         Code = 0
	SystemFailure              Code = 1
	UnspecifiedError           Code = 2
	UnauthorizedApplication    Code = 3
	UnknownSubscriber          Code = 4
	AbsentSubscriber           Code = 5
	PositionMethodFailure      Code = 6
	Congestion                 Code = 101
	UnsupportedVersion         Code = 103
	TooManyPositionItems       Code = 104
	FormatError                Code = 105
	SyntaxError                Code = 106
	ElementNotSupported        Code = 107
	ServiceNotSupported        Code = 108
	InvalidElementValue        Code = 110
	InvalidAttributeValue      Code = 111
	ElementValueNotSupported   Code = 112
	AttributeValueNotSupported Code = 113
	QoPNotAttainable           Code = 201
	PositioningNotAllowed      Code = 202
	Misconfiguration           Code = 207
)

// String returns the specification's slogan, such as "ABSENT SUBSCRIBER".
func (c Code) String() string { return pd.Slogan(int(c)) }

// Error is a result other than OK, for a whole request or for one target.
type Error struct {
	Code Code
	// Info is the add_info: the cause, for a person to read.
	Info string
}

// Errorf returns an Error with a formatted Info.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return pd.DescribeResult(int(e.Code), e.Info) }

// AsError returns the Error that err is or wraps. Any other error becomes a
// SystemFailure, which tells the other end nothing of it.
func AsError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*xmlio.ValueError](err); ok {
		return &Error{InvalidElementValue, e.Error()}
	}
	return &Error{Code: SystemFailure}
}

func (e *Error) write(w *xmlio.Writer) { pd.WriteResult(w, int(e.Code), e.Info) }

// readError reads the result and add_info children of e.
func readError(v *xmlio.Values, e *xmlio.Element) *Error {
	code, info := pd.ReadResult(v, e)
	return &Error{Code(code), info}
}
