// Package rlp asks a visited network's location platform where its cells and
// access points are, in the OMA Roaming Location Protocol.
//
// [Client] is the E-SLP's side and [Handler] the V-SLP's. The package is
// provisional: its envelope is that of RLP 1.0, but the message bodies are
// modelled on MLP's. The file rlp.dtd, beside this source, defines them.
package rlp

import (
	"errors"
	"fmt"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// Limits on a message. A sender leaves out the measurements beyond the limit,
// and a receiver refuses them.
const (
	MaxBytes = 256 << 10
	// MaxMeasurements applies to each of cells, access points and time differences.
	MaxMeasurements = 128
)

// Request is an erlir or an srlir.
type Request struct {
	// Server is the id of the platform that asks.
	Server string
	// Emergency chooses erlir.
	Emergency bool
	Target    MSID
	// Radio is sent without its Pressure, and QoP without its MaxAge.
	Radio geo.Observations
	QoP   geo.QoP
}

// MSID names a handset. Type is one of MLP's, such as "MSISDN" or "IMSI".
type MSID struct{ Type, Value string }

// Code is a result code. The numbers are those of MLP.
type Code int

// The results that this package and its users send.
const (
	SystemFailure           Code = 1
	UnauthorizedApplication Code = 3
	PositionMethodFailure   Code = 6
	Congestion              Code = 101
	UnsupportedVersion      Code = 103
	SyntaxError             Code = 106
	ServiceNotSupported     Code = 108
	InvalidElementValue     Code = 110
)

// String returns the code's slogan, such as "SYSTEM FAILURE".
func (c Code) String() string { return pd.Slogan(int(c)) }

// Error is a result in place of a position.
type Error struct {
	Code Code
	// Info is the cause, for a person to read.
	Info string
}

func (e *Error) Error() string { return pd.DescribeResult(int(e.Code), e.Info) }

// asError tells the other end nothing of an error that was not meant for it.
func asError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return &Error{Code: SystemFailure}
}

func errorf(code Code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

var version = xmlio.Attr{Name: "ver", Value: "1.0.0"}

func (r *Request) names() (request, answer string) {
	if r.Emergency {
		return "erlir", "erlia"
	}
	return "srlir", "srlia"
}

func (id MSID) write(w *xmlio.Writer) {
	w.Text("msid", id.Value, xmlio.Attr{Name: "type", Value: id.Type})
}
