package pd

import (
	"fmt"
	"strconv"

	"github.com/eslp/eslp/internal/xmlio"
)

var slogans = map[int]string{
	0:   "OK",
	1:   "SYSTEM FAILURE",
	2:   "UNSPECIFIED ERROR",
	3:   "UNAUTHORIZED APPLICATION",
	4:   "UNKNOWN SUBSCRIBER",
	5:   "ABSENT SUBSCRIBER",
	6:   "POSITION METHOD FAILURE",
	101: "CONGESTION IN LOCATION SERVER",
	103: "UNSUPPORTED VERSION",
	104: "TOO MANY POSITION ITEMS",
	105: "FORMAT ERROR",
	106: "SYNTAX ERROR",
	107: "PROTOCOL ELEMENT NOT SUPPORTED",
	108: "SERVICE NOT SUPPORTED",
	110: "INVALID PROTOCOL ELEMENT VALUE",
	111: "INVALID PROTOCOL ELEMENT ATTRIBUTE VALUE",
	112: "PROTOCOL ELEMENT VALUE NOT SUPPORTED",
	113: "PROTOCOL ELEMENT ATTRIBUTE VALUE NOT SUPPORTED",
	201: "QOP NOT ATTAINABLE",
	202: "POSITIONING NOT ALLOWED",
	207: "MISCONFIGURATION OF LOCATION SERVER",
}

// Slogan returns the text that goes with a result code.
func Slogan(code int) string {
	if slogan, ok := slogans[code]; ok {
		return slogan
	}
	return "RESULT " + strconv.Itoa(code)
}

// DescribeResult returns a result as an error message.
func DescribeResult(code int, info string) string {
	text := fmt.Sprintf("result %d (%s)", code, Slogan(code))
	if info != "" {
		text += ": " + info
	}
	return text
}

// WriteResult appends a result element, and add_info if there is any.
func WriteResult(w *xmlio.Writer, code int, info string) {
	w.Text("result", Slogan(code), xmlio.Attr{Name: "resid", Value: strconv.Itoa(code)})
	w.OptionalText("add_info", info)
}

// ReadResult reads the result and add_info children of e.
func ReadResult(v *xmlio.Values, e *xmlio.Element) (code int, info string) {
	resid := e.Child("result").Attr("resid")
	code, err := strconv.Atoi(resid)
	if err != nil {
		v.Fail("result", resid, "a number in resid")
	}
	return code, e.Child("add_info").Text()
}
