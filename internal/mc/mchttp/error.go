// Package mchttp holds what the HTTP services of mcx share: bearer tokens,
// limits, error bodies, long polls, and a client that is careful with its token.
package mchttp

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// Code says why a request was refused.
type Code string

// The codes.
const (
	BadRequest         Code = "bad-request"
	ProtectionFailed   Code = "protection-failed"
	InvalidToken       Code = "invalid_token"      // as RFC 6750 spells it
	InsufficientScope  Code = "insufficient_scope" // likewise
	ProtectionRequired Code = "protection-required"
	Forbidden          Code = "forbidden"
	NotFound           Code = "not-found"
	TooManyContexts    Code = "too-many-contexts"
	TooLarge           Code = "too-large"
	TooManyRequests    Code = "too-many-requests"
	Internal           Code = "internal"
	Unavailable        Code = "unavailable"
)

var statuses = map[Code]int{
	BadRequest:         http.StatusBadRequest,
	ProtectionFailed:   http.StatusBadRequest,
	InvalidToken:       http.StatusUnauthorized,
	InsufficientScope:  http.StatusForbidden,
	ProtectionRequired: http.StatusForbidden,
	Forbidden:          http.StatusForbidden,
	NotFound:           http.StatusNotFound,
	TooManyContexts:    http.StatusConflict,
	TooLarge:           http.StatusRequestEntityTooLarge,
	TooManyRequests:    http.StatusTooManyRequests,
	Internal:           http.StatusInternalServerError,
	Unavailable:        http.StatusServiceUnavailable,
}

// Error is a refusal, and its body. It is never protected, so its text holds
// no identity or position.
type Error struct {
	Status int
	Code   Code   `xml:"code"`
	Text   string `xml:"text"`
}

// Root implements mcxml.Body.
func (*Error) Root() string { return "error" }

func (e *Error) Error() string {
	return fmt.Sprintf("%d %s: %s", e.Status, cmp.Or(string(e.Code), "error"), e.Text)
}

// Refuse returns the error that a handler answers with.
func Refuse(code Code, format string, args ...any) error {
	text := fmt.Sprintf(format, args...)
	return &Error{Status: statuses[code], Code: code, Text: strings.ToValidUTF8(text[:min(len(text), mcxml.MaxText)], "")}
}

// CodeOf returns the code of a refusal, or "" for any other error.
func CodeOf(err error) Code {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Code
	}
	return ""
}
