package xmlio

import (
	"fmt"
	"strconv"
	"strings"
)

// ValueError says that an element's text is missing or wrong.
type ValueError struct {
	Element, Text string
	// Want describes a right value, as in "a number from 0 to 63".
	Want string
}

func (e *ValueError) Error() string {
	if e.Text == "" {
		return fmt.Sprintf("%s is missing or empty: want %s", Clip(e.Element), e.Want)
	}
	return fmt.Sprintf("%s: %q is not %s", Clip(e.Element), Clip(e.Text), e.Want)
}

// Decimal reads digits with an optional sign and decimal point. It refuses a
// comma, which may divide thousands or decimals, and the other forms that Go
// would take: exponents, hexadecimal, infinity and NaN.
func Decimal(text string) (float64, bool) {
	if strings.Trim(text, "+-.0123456789") != "" || strings.ContainsAny(text, "eExXpP_") {
		return 0, false
	}
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil
}

// Values reads the values of elements and keeps the first error, so that a run
// of them needs one check.
type Values struct{ Err error }

// Fail notes that text, found under a name, is not what was wanted.
func (v *Values) Fail(name, text, want string) {
	if v.Err == nil {
		v.Err = &ValueError{Element: name, Text: text, Want: want}
	}
}

// Number returns the number, from low to high, in a child that must be there.
func (v *Values) Number(parent *Element, name string, low, high float64) float64 {
	text := parent.Child(name).Text()
	n, ok := Decimal(text)
	if !ok || n < low || n > high {
		v.Fail(name, text, fmt.Sprintf("a number from %.0f to %.0f", low, high))
		return 0
	}
	return n
}

// OptionalNumber is Number for a child that may be absent or empty.
func (v *Values) OptionalNumber(parent *Element, name string, low, high float64) (n float64, given bool) {
	if parent.Child(name).Text() == "" {
		return 0, false
	}
	return v.Number(parent, name, low, high), true
}

// Whole returns the whole number, at most high, in a child that must be there.
func (v *Values) Whole(parent *Element, name string, high uint64) uint64 {
	text := parent.Child(name).Text()
	n, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	if err != nil || n > high {
		v.Fail(name, text, fmt.Sprintf("a whole number from 0 to %d", high))
		return 0
	}
	return n
}
