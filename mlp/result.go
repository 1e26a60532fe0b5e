package mlp

import (
	"errors"
	"fmt"
	"strconv"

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

var slogans = map[Code]string{
	OK:                         "OK",
	SystemFailure:              "SYSTEM FAILURE",
	UnspecifiedError:           "UNSPECIFIED ERROR",
	UnauthorizedApplication:    "UNAUTHORIZED APPLICATION",
	UnknownSubscriber:          "UNKNOWN SUBSCRIBER",
	AbsentSubscriber:           "ABSENT SUBSCRIBER",
	PositionMethodFailure:      "POSITION METHOD FAILURE",
	Congestion:                 "CONGESTION IN LOCATION SERVER",
	UnsupportedVersion:         "UNSUPPORTED VERSION",
	TooManyPositionItems:       "TOO MANY POSITION ITEMS",
	FormatError:                "FORMAT ERROR",
	SyntaxError:                "SYNTAX ERROR",
	ElementNotSupported:        "PROTOCOL ELEMENT NOT SUPPORTED",
	ServiceNotSupported:        "SERVICE NOT SUPPORTED",
	InvalidElementValue:        "INVALID PROTOCOL ELEMENT VALUE",
	InvalidAttributeValue:      "INVALID PROTOCOL ELEMENT ATTRIBUTE VALUE",
	ElementValueNotSupported:   "PROTOCOL ELEMENT VALUE NOT SUPPORTED",
	AttributeValueNotSupported: "PROTOCOL ELEMENT ATTRIBUTE VALUE NOT SUPPORTED",
	QoPNotAttainable:           "QOP NOT ATTAINABLE",
	PositioningNotAllowed:      "POSITIONING NOT ALLOWED",
	Misconfiguration:           "MISCONFIGURATION OF LOCATION SERVER",
}

// String returns the specification's slogan, such as "ABSENT SUBSCRIBER".
func (c Code) String() string {
	if slogan, ok := slogans[c]; ok {
		return slogan
	}
	return "RESULT " + strconv.Itoa(int(c))
}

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

func (e *Error) Error() string {
	text := fmt.Sprintf("result %d (%s)", e.Code, e.Code)
	if e.Info != "" {
		text += ": " + e.Info
	}
	return text
}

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

func (e *Error) write(w *xmlio.Writer) { pd.WriteResult(w, int(e.Code), e.Code.String(), e.Info) }

// readError reads the result and add_info children of e.
func readError(v *xmlio.Values, e *xmlio.Element) *Error {
	code, info := pd.ReadResult(v, e)
	return &Error{Code(code), info}
}
