package pd

import (
	"strconv"

	"github.com/eslp/eslp/internal/xmlio"
)

// WriteResult appends a result element, and add_info if there is any.
func WriteResult(w *xmlio.Writer, code int, slogan, info string) {
	w.Text("result", slogan, xmlio.Attr{Name: "resid", Value: strconv.Itoa(code)})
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
