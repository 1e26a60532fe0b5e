package rlp

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// appendAnswer appends the answer to r: failure if there is one, or else fix.
func (r *Request) appendAnswer(b []byte, fix geo.Fix, failure *Error) []byte {
	w := &xmlio.Writer{Buf: b}
	_, name := r.names()
	w.Raw(xmlio.Declaration)
	w.Open("rlp_svc_result", version)
	w.Open(name, version)
	if failure != nil && failure.Code != PositionMethodFailure {
		pd.WriteResult(w, int(failure.Code), failure.Info)
	} else {
		r.writePosition(w, fix, failure)
	}
	w.Close(name)
	w.Close("rlp_svc_result")
	return w.Buf
}

func (r *Request) writePosition(w *xmlio.Writer, fix geo.Fix, failure *Error) {
	w.Open("pos", xmlio.Attr{Name: "pos_method", Value: pd.BasicMethods.Name(fix.Method)})
	r.Target.write(w)
	if failure != nil {
		w.Open("poserr")
		pd.WriteResult(w, int(failure.Code), failure.Info)
		pd.WriteTime(w, time.Now())
		w.Close("poserr")
	} else {
		pd.Write(w, fix.AtConfidence(geo.DeliveryConfidence), pd.Style{})
	}
	w.Close("pos")
}

// ParseAnswer reads an rlp_svc_result document. If that holds a result in place
// of a position, the error is an [*Error].
func ParseAnswer(doc []byte) (geo.Fix, error) { return readAnswer(xmlio.Parse(doc, "")) }

func readAnswer(root *xmlio.Element, parseErr error) (geo.Fix, error) {
	body := cmp.Or(root.Child("erlia"), root.Child("srlia"))
	pos := cmp.Or(body.Child("pos"), body.Child("eme_pos"))
	var (
		v       = xmlio.Values{Err: parseErr}
		fix     geo.Fix
		failure error
	)
	switch result := cmp.Or(pos.Child("poserr"), body); {
	case pos.Child("pd") != nil:
		fix = pd.Read(&v, pos.Child("pd"))
		fix.Method = pd.Method(pos.Attr("pos_method"))
	case result.Child("result") != nil:
		code, info := pd.ReadResult(&v, result)
		failure = &Error{Code(code), info}
	default:
		v.Err = cmp.Or(v.Err, errors.New("no erlia or srlia with a position or a result"))
	}
	if v.Err != nil {
		return geo.Fix{}, fmt.Errorf("rlp: unreadable answer: %w", v.Err)
	}
	return fix, failure
}
